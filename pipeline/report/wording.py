"""Figures in a sentence."""

from collections.abc import Iterable, Sequence

from .statistics import Estimate

MAXRP = "the best plan that no agent, acting alone, would reject"
MAXINT = "the best plan in which each agent's internal exchanges are worth as much as its best plan alone"
CLEAR = "A gain or loss is called clear only if its 95% interval excludes 0."


def span(values: Iterable[float], spec: str) -> str:
    """From the least to the most, or one figure if they print alike."""
    ends = sorted(values)
    return " to ".join(dict.fromkeys(format(end, spec) for end in (ends[0], ends[-1])))


def gain(changes: Sequence[float], spec: str) -> str:
    """A verb and its figures, for changes of either sign."""
    if not any(changes):
        return "gains nothing"
    if min(changes) >= 0:
        return f"gains {span(changes, spec)}"
    if max(changes) <= 0:
        return f"loses {span(map(abs, changes), spec)}"
    return f"ends between {-min(changes):{spec}} down and {max(changes):{spec}} up"


def no_clear_change(changes: Sequence[float]) -> str:
    return f"has no clear gain or loss ({span(changes, '+z.1%')})"


def change(estimate: Estimate) -> str:
    """A verb and its figure for a relative change. If the interval includes 0, it claims no direction."""
    if estimate.includes(0) and estimate.low != estimate.high:
        return no_clear_change([estimate.value])
    return gain([estimate.value], ".1%")
