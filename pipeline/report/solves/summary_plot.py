"""The figure that opens the report: every metric, over all the sets of each family."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D

from ...studies.solves.metrics import metric_of
from ..document import Figure
from ..figures import marks
from . import paper
from .meanings import distinct, titled
from .ratios import Families, Ratio

FIRST = ("MaxRP", "MaxInt", "RT", "WT", "AllWithhold", "RA", "WA")


def summary_figure(families: Families) -> list[Figure]:
    known = {
        label: found
        for label, pooled in families.items()
        if (found := {name: ratio for name, ratio in pooled.items() if ratio.estimate})
    }
    names = distinct(name for found in known.values() for name in found)
    names.sort(key=lambda name: (*FIRST, name).index(name))
    sides = {
        focal: own for focal in (False, True) if (own := [n for n in names if metric_of(n).focal == focal])
    }
    if not sides:
        return []
    ratios = [ratio for found in known.values() for ratio in found.values()]
    beside = any(map(_theirs, ratios))

    def draw(canvas: Canvas) -> None:
        for axes, (focal, own) in zip(
            canvas.subplots(1, len(sides), squeeze=False)[0], sides.items(), strict=True
        ):
            _draw(axes, known, own, focal)
        handles = [Line2D([], [], ls="", label=label, **marks(k)) for k, label in enumerate(known)]
        handles += [
            Line2D([], [], ls="", color="grey", marker="o", mfc="none", label="hollow: the paper")
        ] * beside
        canvas.legend(handles=handles, loc="outside lower center", ncols=min(3, len(handles)))

    caption = "Each point pools all the instances of one source of pools. Bars are 95% intervals."
    if beside:
        caption += " The paper's figures for the same sets are weighted as ours are."
    if any(ratio.signs for ratio in ratios):
        caption += " Some instances are unsolved or infeasible: the tables say which figures that affects."
    title = "What " + ", and what ".join(
        "an agent can gain" if focal else "the pool keeps" for focal in sides
    )
    height = 1.3 + 0.07 * len(known) + max(map(len, sides.values())) * (0.35 + 0.1 * min(len(known), 12))
    return [Figure("summary", title, caption, draw, (10, height))]


def _theirs(ratio: Ratio) -> float | None:
    values = [paper.published_ratio(sample.set, sample.metric) for sample in ratio.samples]
    weights = [sample.trials["bottom"].sum() for sample in ratio.samples]
    return None if None in values else float(np.average(np.array(values, float), weights=weights))


def _draw(axes: Axes, families: Mapping[str, Mapping[str, Ratio]], names: Sequence[str], focal: bool) -> None:
    for k, found in enumerate(families.values()):
        style = marks(k)
        for place, name in enumerate(names):
            ratio = found.get(name) or found.get("AllWithhold" if name == "WT" else name)
            if ratio and ratio.estimate:
                y = place + 0.7 * (k - (len(families) - 1) / 2) / len(families)
                value, low, high, theirs = 100 * (np.array([*ratio.estimate, _theirs(ratio)], float) - focal)
                axes.plot([low, high], [y, y], color=style["color"], linewidth=1)
                axes.plot(value, y, markersize=5, **style)
                axes.plot(theirs, y, markersize=8, mfc="none", mew=0.8, **style)
    axes.axvline(0 if focal else 100, color="#888888", linewidth=0.8, zorder=1)
    axes.set_yticks(range(len(names)), [titled(name).replace(", ", ",\n") for name in names])
    axes.set(
        ylim=(len(names) - 0.5, -0.5), xlabel="the agent's own gain (%)" if focal else "of the optimum (%)"
    )
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    for place in range(1, len(names), 2):
        axes.axhspan(place - 0.5, place + 0.5, color="#f5f5f5", linewidth=0, zorder=0)
