"""Checks on the experiment itself: agreement with the paper, and no favour by an agent's position."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...studies.solves.metrics import in_order, metric_of
from ..document import Marked, Record, Table
from ..statistics import Estimate, mean
from . import paper
from .families import by_family
from .meanings import distinct
from .reducer import Sample

Positions = NDArray[np.int64]

# Both groups of a contrast take the same share of each set, so that the sets' own differences cancel.
CONTRASTS: dict[str, Callable[[Positions, int], NDArray[np.bool_]]] = {
    "first and last agent": lambda position, agents: position == 0,
    "first and second half": lambda position, agents: position < agents // 2,
}


def comparisons(samples: Sequence[Sample]) -> list[paper.Comparison]:
    """One for each cell that can be compared. WT and AllWithhold are one cell."""
    cells = {(sample.set.name, metric_of(sample.metric)): sample for sample in samples}
    return [found for sample in cells.values() if (found := paper.compare(sample))]


class Agreement(NamedTuple):
    """One metric against the paper, over the sets of a family."""

    family: str
    metric: str
    cells: list[paper.Comparison]

    @property
    def overall(self) -> paper.Comparison:
        # Sets are independent, so their margins add in squares.
        sampling = math.hypot(*(cell.margin for cell in self.cells)) / len(self.cells)
        return paper.Comparison(float(np.mean([cell.difference for cell in self.cells])), sampling)


def agreements(samples: Sequence[Sample]) -> list[Agreement]:
    return [
        Agreement(label, metric, found)
        for label, members in by_family(samples).items()
        for metric in in_order(sample.metric for sample in members)
        if (found := comparisons([sample for sample in members if sample.metric == metric]))
    ]


def agreement_table(lines: Sequence[Agreement]) -> list[Table]:
    rows: list[list[str]] = []
    records: list[Record] = []
    shown = distinct(line.metric for line in lines)
    for line in lines:
        (label, metric, found), overall = line, line.overall
        margin = overall.margin + paper.ROUNDING
        distance = float(np.mean([abs(cell.difference) for cell in found]))
        marks = sum(cell.differs for cell in found)
        signed = _marked(f"{overall.difference:+z.3f}", overall.differs)
        if metric in shown:
            rows.append(
                [label, metric, str(len(found)), str(marks), f"{distance:.3f}", signed, f"{margin:.3f}"]
            )
        counts: Record = {"family": label, "metric": metric, "sets": len(found), "marked": marks}
        numbers = {"mean_absolute_difference": distance, "mean_difference": overall.difference}
        records.append({**counts, **numbers, "margin": margin, "differs": overall.differs})
    caption = (
        "Ours less the paper's, averaged over sets. The margin is what sampling and the paper's rounding "
        "explain of the mean difference. † Beyond it: a systematic difference, even where no single set is "
        "marked."
    )
    headings = ["family", "metric", "sets", "marked", "mean absolute difference", "mean difference", "margin"]
    return (
        [Table("agreement", "Agreement with the paper", caption, headings, rows, 2, records)] if rows else []
    )


def _marked(text: str, marked: bool) -> str:
    return Marked(text + "†") if marked else text


class Contrast(NamedTuple):
    instances: int
    early: float
    late: float
    difference: Estimate


def _contrast(samples: Sequence[Sample], name: str, seed: int) -> Contrast | None:
    """The metric for focal agents early in the order, and for their mirror images at its end."""
    sums = []
    for sample in samples:
        trials, agents = sample.trials, len(sample.set.sizes)
        groups = [CONTRASTS[name](at, agents) for at in (trials["focal"], agents - 1 - trials["focal"])]
        weights = [trials[field] * group for group in groups for field in ("top", "bottom")]
        columns = [np.bincount(trials["instance"], weight) for weight in weights]
        sums.append(np.column_stack(columns)[np.unique(trials["instance"][groups[0] | groups[1]])])
    top, bottom, late_top, late_bottom = np.concatenate(sums).T
    if min(np.count_nonzero(bottom), np.count_nonzero(late_bottom)) < paper.FEWEST_COMPARED:
        return None
    early, late = top.sum() / bottom.sum(), late_top.sum() / late_bottom.sum()
    # To first order, the difference of two ratios is the mean of one term for each instance.
    terms = (top - early * bottom) / bottom.mean() - (late_top - late * late_bottom) / late_bottom.mean()
    difference = mean(terms + early - late, seed)
    return difference and Contrast(len(top), float(early), float(late), difference)


def position_table(samples: Sequence[Sample], seed: int) -> list[Table]:
    """Only where agents are alike: pools of one profile, with several agents of one size."""
    alike = [sample for sample in samples if sample.set.has_like_agents]
    rows: list[list[str]] = []
    records: list[Record] = []
    for label, members in by_family(alike).items():
        for metric, name in ((metric, name) for metric in ("WA", "RA") for name in CONTRASTS):
            own = [sample for sample in members if sample.metric == metric]
            if not own or not (found := _contrast(own, name, seed)):
                continue
            value, low, high = found.difference
            differs = low is not None and high is not None and not round(low, 9) <= 0 <= round(high, 9)
            ratios = [f"{found.early:.3f}", f"{found.late:.3f}", _marked(f"{value:+z.3f}", differs)]
            rows.append(
                [label, metric, name, str(found.instances), *ratios, found.difference.interval("+z.3f")]
            )
            labels: Record = {
                "family": label,
                "metric": metric,
                "contrast": name,
                "instances": found.instances,
            }
            numbers = {
                "early": found.early,
                "late": found.late,
                "difference": value,
                "low": low,
                "high": high,
            }
            records.append({**labels, **numbers, "differs": differs})
    caption = (
        "Ties between optima must not favour an agent for its place in the order. Each line compares early "
        "with late focal agents, over the sets whose agents are of one size. † The interval excludes 0, "
        "which chance alone does in about one line of 20."
    )
    headings = [
        "family",
        "metric",
        "focal agents",
        "instances",
        "early",
        "late",
        "difference",
        "95% interval",
    ]
    title = "Does the focal agent's position matter?"
    return [Table("position", title, caption, headings, rows, 3, records)] if rows else []
