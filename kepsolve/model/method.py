"""How a plan is to be found."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral

from kepsolve.errors import InputError
from kepsolve.support.text import check_choice, show

ALGORITHMS = ("branch-and-cut", "row-generation")
TIES = ("internal", "shared", "random")

# One line registers a mechanism: its name, and the module whose ``Solver`` finds its plans.
MECHANISMS = {
    "maxrp": "kepsolve.mechanisms.maxrp.solver",
    "maxint": "kepsolve.mechanisms.maxint",
    "social": "kepsolve.mechanisms.social",
}
# Those that comparisons and simulations show, in their order.
MAX_ALTERNATIVES = 100
COMPARED = ("social", "maxint", "maxrp")


@dataclass(frozen=True)
class Method:
    """A mechanism and, for ``maxrp``, its algorithm (None picks the fastest for the pool).

    ``tiebreak`` is the paper's preference for internal exchanges in ``row-generation``. ``ties`` picks among
    the optimal plans, at random by ``seed`` or by the transplants in internal or shared exchanges.
    ``seed`` also seeds the search of ``maxrp``, so it can change which of the optimal plans comes out.
    With ``stop_on_time``, a time limit holds even if no plan is yet known to be safe. Without ``insist``,
    as many required recipients are served as can be, and no result is ``infeasible`` for their sake.
    ``parameters`` tune the mechanism's solver, in a dataclass of its own.
    """

    mechanism: str = "maxrp"
    algorithm: str | None = None
    tiebreak: bool = True
    ties: str | None = None
    seed: int = 0
    threads: int = 1
    stop_on_time: bool = False
    insist: bool = True
    parameters: Hashable = None

    def __post_init__(self) -> None:
        check_choice("mechanism", self.mechanism, MECHANISMS)
        for flag in ("tiebreak", "stop_on_time"):
            object.__setattr__(self, flag, bool(getattr(self, flag)))
        if self.algorithm is not None:
            check_choice("algorithm", self.algorithm, ALGORITHMS)
        if self.ties is not None:
            check_choice("ties", self.ties, TIES)
        for name, value, least in (("seed", self.seed, 0), ("threads", self.threads, 1)):
            if not isinstance(value, Integral) or value < least:
                raise InputError(f"{name} must be a whole number, {least} or more, not {show(value)}")
