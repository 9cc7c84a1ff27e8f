"""The ratio metrics, each as the two solves whose values it divides."""

from typing import NamedTuple

# Who acts strategically: nobody, the focal agent alone, or all agents.
STRATEGIES = ("none", "withhold", "withhold_all", "reject", "reject_all")
FOCAL_STRATEGIES = ("withhold", "reject")


class Play(NamedTuple):
    mechanism: str
    strategy: str = "none"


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
