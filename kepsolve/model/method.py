"""How a plan is to be found."""

from dataclasses import dataclass

from kepsolve.support.text import check_choice

ALGORITHMS = ("branch-and-cut", "row-generation")

# One line registers a mechanism: its name, and the module whose ``propose`` finds its plan.
MECHANISMS = {
    "maxrp": "kepsolve.mechanisms.maxrp",
    "maxint": "kepsolve.mechanisms.maxint",
    "social": "kepsolve.mechanisms.social",
}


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
