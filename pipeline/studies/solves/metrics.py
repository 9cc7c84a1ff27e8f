"""The ratio metrics, each as the two solves whose values it divides."""

from collections.abc import Iterable
from typing import NamedTuple

# Who acts strategically: nobody, the focal agent alone, or all agents.
STRATEGIES = ("none", "withhold", "withhold_all", "reject", "reject_all")
FOCAL_STRATEGIES = ("withhold", "reject")


class Play(NamedTuple):
    mechanism: str
    strategy: str = "none"


SINGLE_AGENTS = Play("maxrp", "single_agents")
"""Where coalitions count: the plan of ``maxrp`` with sets of one agent, audited for side deals."""


class Metric(NamedTuple):
    numerator: Play
    denominator: Play

    @property
    def focal(self) -> bool:
        """Whether it counts the focal agent's value, rather than everyone's."""
        return self.numerator.strategy in FOCAL_STRATEGIES


METRICS = {
    "WA": Metric(Play("social", "withhold"), Play("social")),
    "RA": Metric(Play("social", "reject"), Play("social")),
    "WT": Metric(Play("social", "withhold_all"), Play("social")),
    "RT": Metric(Play("social", "reject_all"), Play("social")),
    "MaxRP": Metric(Play("maxrp"), Play("social")),
    "MaxInt": Metric(Play("maxint"), Play("social")),
    "AllWithhold": Metric(Play("social", "withhold_all"), Play("social")),
    "WA_MaxRP": Metric(Play("maxrp", "withhold"), Play("maxrp")),
    "WA_MaxInt": Metric(Play("maxint", "withhold"), Play("maxint")),
}

OF_MECHANISM = {"social": ("WA", "RA"), "maxint": ("MaxInt", "WA_MaxInt"), "maxrp": ("MaxRP", "WA_MaxRP")}
"""What a built-in name in ``mechanisms`` adds: the figures of `own_metrics` that are not always 1."""


def own_metrics(mechanism: str) -> tuple[str, ...]:
    """Those of a ``module:function``: its fraction of the optimum, and one agent's gains under it."""
    return mechanism, f"WA {mechanism}", f"RA {mechanism}"


def metric_of(name: str) -> Metric:
    if name in METRICS:
        return METRICS[name]
    kind, _, mechanism = name.partition(" ")
    if kind not in METRICS:
        return Metric(Play(name), Play("social"))
    return Metric(Play(mechanism, METRICS[kind].numerator.strategy), Play(mechanism))


def in_order(names: Iterable[str]) -> list[str]:
    """Once each: ours as in the table, and then the user's as they come."""
    given = dict.fromkeys(names)
    return [name for name in METRICS if name in given] + [name for name in given if name not in METRICS]
