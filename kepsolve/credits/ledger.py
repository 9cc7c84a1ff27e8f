"""The credits that a programme carries from round to round, their file, and the sums of one round."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from kepsolve.credits.sharing import scaled
from kepsolve.errors import InputError
from kepsolve.formats.documents import load_json
from kepsolve.formats.source import Source
from kepsolve.model.pool import id_order
from kepsolve.support.files import write_atomic
from kepsolve.support.text import printable, show

FORMAT_VERSION = 1
MAX_CREDIT = 10**9
# An exponent of many digits would take for ever to spell out.
_NUMBER = re.compile(r"[+-]?[0-9]{1,4000}(/[1-9][0-9]{0,3999}|(\.[0-9]{1,99})?(e[+-]?[0-9]{1,2})?)")


def _exact(agent: str, credit: object) -> Fraction:
    """A number, or a fraction as text. 0.1 is read as the decimal that was typed."""
    text = str(credit).strip()
    if _NUMBER.fullmatch(text) and abs(number := Fraction(text)) <= MAX_CREDIT:
        return number
    raise InputError(
        f'the credit of {show(agent)} must be a number of transplants, such as 2, -0.5 or "7/3", '
        f"not {show(credit)}"
    )


@dataclass(frozen=True)
class Credits:
    """A programme's books. ``Credits()`` starts them.

    Attributes:
        balances: What each agent is owed, in transplants. They add up to zero.
        rounds: How many rounds have been booked.

    Raises:
        InputError: A balance is no number, or they do not add up to zero.
    """

    balances: Mapping[str, Fraction] = field(default_factory=dict)
    rounds: int = 0

    def __post_init__(self) -> None:
        if type(self.rounds) is not int or self.rounds < 0:
            raise InputError(f"rounds must be a whole number, 0 or more, not {show(self.rounds)}")
        if not isinstance(self.balances, Mapping) or not all(isinstance(name, str) for name in self.balances):
            raise InputError("the balances must give a credit for each agent's name")
        exact = {name: _exact(name, self.balances[name]) for name in sorted(self.balances, key=id_order)}
        if total := sum(exact.values()):
            raise InputError(
                f"the credits must add up to 0, but add up to {float(total):g}. "
                f"An agent that has left keeps its entry"
            )
        object.__setattr__(self, "balances", exact)

    def of(self, agents: Sequence[str]) -> list[Fraction]:
        """The credits of these agents. One that is new has none."""
        return [self.balances.get(agent, Fraction(0)) for agent in agents]

    @classmethod
    def read(cls, path: str | Path) -> "Credits":
        """Read a credits file, or raise an InputError that says what is wrong with it."""
        source = Source(path)
        data = load_json(source)
        version = data.get("format_version") if isinstance(data, dict) else None
        if type(version) is int and version > FORMAT_VERSION:
            raise source.error(
                f"the file has format version {version}, but this kepsolve reads {FORMAT_VERSION}: upgrade it"
            )
        if version != FORMAT_VERSION or "balances" not in data:
            raise source.error('this is no credits file, which has "format_version": 1 and "balances"')
        try:
            return cls(data["balances"], data.get("rounds", 0))
        except InputError as error:
            raise source.error(str(error)) from None

    def write(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the whole file or nothing. A file that exists is replaced only with ``overwrite``."""
        if os.path.isfile(path) and not overwrite:
            raise InputError(f"{printable(path)}: the file exists, and is replaced only when asked")
        balances = {agent: str(credit) for agent, credit in self.balances.items()}
        data = {"format_version": FORMAT_VERSION, "rounds": self.rounds, "balances": balances}
        write_atomic(path, json.dumps(data, indent=2) + "\n")


@dataclass(frozen=True)
class Settlement:
    """One round's sums: ``after`` is ``before``, plus ``shares``, minus the transplants ``received``.

    Attributes:
        before: The credits before the round.
        shares: Each agent's fair share of the transplants that took place.
        received: The transplants to each agent's recipients.
    """

    before: Credits
    shares: Mapping[str, Fraction]
    received: Mapping[str, int]

    @classmethod
    def of(
        cls, before: Credits, agents: Sequence[str], shares: Sequence[Fraction], received: Sequence[int]
    ) -> "Settlement":
        due = scaled(shares, sum(received))
        return cls(before, dict(zip(agents, due, strict=True)), dict(zip(agents, received, strict=True)))

    @property
    def targets(self) -> Mapping[str, Fraction]:
        """For each agent of the round, its share plus its credit."""
        return {agent: share + self.before.balances.get(agent, 0) for agent, share in self.shares.items()}

    @property
    def after(self) -> Credits:
        present = {agent: target - self.received[agent] for agent, target in self.targets.items()}
        return Credits({**self.before.balances, **present}, self.before.rounds + 1)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON. Its numbers are rounded, unlike those of the credits file."""

        def floats(values: Mapping[str, Fraction]) -> dict[str, float]:
            return {agent: float(value) for agent, value in values.items()}

        return {
            "round": self.before.rounds + 1,
            "before": floats(self.before.balances),
            "shares": floats(self.shares),
            "targets": floats(self.targets),
            "received": dict(self.received),
            "after": floats(self.after.balances),
        }
