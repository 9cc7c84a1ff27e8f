"""Limits on a plan's totals, such as a cap on a country's net exports, and what a plan makes of them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any

from kepsolve.errors import KepsolveError

EACH = "each"
ALONE = "alone"
SIDES = {"received": "received by", "given": "given by", "net": "given less received by"}


@dataclass(frozen=True)
class Limit:
    """One entry of the rules' ``limits``. In a result, an entry for each agent is split into one per agent.

    Attributes:
        sum: ``count``, or the column that is summed.
        agent: The agent whose transplants are summed, or None for all transplants.
        side: With an agent: ``received``, ``given`` or ``net``.
        at_least: The least that the total may be, ``alone``, or None.
        at_most: The most that it may be, or None.
        alone: In a result, the total that ``alone`` stands for: the most that the agent can have by itself.
    """

    sum: str
    agent: str | None = None
    side: str | None = None
    at_least: float | str | None = None
    at_most: float | None = None
    alone: Fraction | None = field(default=None, repr=False)

    @classmethod
    def split(cls, entry: Mapping[str, Any], agents: tuple[str, ...]) -> list["Limit"]:
        names = agents if entry.get("agent") == EACH else [entry.get("agent")]
        return [cls(**{**entry, "agent": name}) for name in names]

    @property
    def subject(self) -> str:
        """Such as "transplants received by north"."""
        what = "transplants" if self.sum == "count" else self.sum
        agent = "each agent" if self.agent == EACH else self.agent
        return f"{what} {SIDES[self.side]} {agent}" if self.side else f"{what} in all"

    @property
    def range(self) -> str:
        """Such as "at most 3"."""
        alone = "what it can have alone" if self.alone is None else f"{float(self.alone):.15g} (as alone)"
        ends = {"at least": self.at_least, "at most": self.at_most}
        return " and ".join(
            f"{words} {alone if end == ALONE else f'{end:.15g}'}"
            for words, end in ends.items()
            if end is not None
        )

    @property
    def ends(self) -> tuple[Fraction | None, Fraction | None]:
        """``at_least`` and ``at_most``, as the decimals that were typed."""
        high = None if self.at_most is None else Fraction(repr(self.at_most))
        if self.at_least != ALONE:
            return None if self.at_least is None else Fraction(repr(self.at_least)), high
        if self.alone is None:
            raise KepsolveError("internal error: what an agent can have alone was not worked out")
        return self.alone, high

    def to_dict(self) -> dict[str, Any]:
        data = asdict(self)
        if (alone := data.pop("alone")) is not None:
            data["alone"] = int(alone) if alone.denominator == 1 else float(alone)
        return data

    def __str__(self) -> str:
        return f"{self.subject}: {self.range}"


@dataclass(frozen=True)
class LimitValue:
    """A plan's total under one limit.

    Attributes:
        limit: The limit.
        value: The plan's total.
        met: Whether the total is within the limit.
        binding: Whether it equals ``at_least`` or ``at_most``.
    """

    limit: Limit
    value: float
    met: bool
    binding: bool

    def to_dict(self) -> dict[str, Any]:
        return {**self.limit.to_dict(), "value": self.value, "met": self.met, "binding": self.binding}

    def __str__(self) -> str:
        return f"{self.limit.subject} must be {self.limit.range}, and the plan has {self.value:.15g}"
