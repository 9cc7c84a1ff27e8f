"""What counts as an exchange and what it is worth, and how a plan is to be found."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral

from kepsolve.errors import InputError

VALUE_KINDS = ("count", "score")
ALGORITHMS = ("branch-and-cut", "row-generation")

# One line registers a mechanism: its name, and the module whose ``propose`` finds its plan.
MECHANISMS = {
    "maxrp": "kepsolve.mechanisms.maxrp",
    "maxint": "kepsolve.mechanisms.maxint",
    "social": "kepsolve.mechanisms.social",
}


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


@dataclass(frozen=True)
class Rules:
    """The paper's K and L, the two kinds of value, and whether chains may cross agents."""

    max_cycle: int = 3
    max_chain: int = 3
    agent_value: str = "count"
    social_value: str = "count"
    shared_chains: bool = False

    def __post_init__(self) -> None:
        for name in ("max_cycle", "max_chain"):
            limit = getattr(self, name)
            if isinstance(limit, bool) or not isinstance(limit, Integral) or int(limit) < 0:
                raise InputError(f"{name} must be a whole number, 0 or more, not {limit!r}")
        check_choice("agent_value", self.agent_value, VALUE_KINDS)
        check_choice("social_value", self.social_value, VALUE_KINDS)


@dataclass(frozen=True)
class Method:
    """A mechanism and, for ``maxrp``, its algorithm (None picks the fastest for the pool).

    ``tiebreak`` is the paper's preference for internal exchanges in ``row-generation``.
    """

    mechanism: str = "maxrp"
    algorithm: str | None = None
    tiebreak: bool = True

    def __post_init__(self) -> None:
        check_choice("mechanism", self.mechanism, MECHANISMS)
        if self.algorithm is not None:
            check_choice("algorithm", self.algorithm, ALGORITHMS)
