"""The figures of the ratio metrics."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from kepsolve.support.text import counted

from ..document import Figure
from ..figures import COLOURS, marks
from . import paper
from .families import agents_count, by_family, by_set
from .ratios import Families, Ratio, percent

MOST_LEVEL_LABELS = 18
MOST_BARS = 31
STRATEGIES = {
    "WA": "withholding",
    "RA": "rejection",
    "WA_MaxRP": "withholding under MaxRP",
    "WA_MaxInt": "withholding under MaxInt",
}


def fractions_figure(ratios: Sequence[Ratio]) -> list[Figure]:
    legend = {"MaxRP": "MaxRP", "MaxInt": "MaxInt", "AllWithhold": "all withhold"}
    legend |= {function.name: function.name for ratio in ratios for function in ratio.set.functions}
    title = "Fraction of the social optimum, by set and mechanism"
    return _by_set_figure("fractions", title, "fraction of the optimum", legend, ratios)


def gains_figure(ratios: Sequence[Ratio]) -> list[Figure]:
    legend = {"WA": "withholding (WA)", "RA": "rejection (RA)"}
    title = "What one agent gains by a strategy, under the social optimum"
    return _by_set_figure("gains", title, "with strategy / without", legend, ratios)


def _by_set_figure(
    name: str, title: str, axis: str, legend: Mapping[str, str], ratios: Sequence[Ratio]
) -> list[Figure]:
    ratios = [ratio for ratio in ratios if ratio.metric in legend]
    families = {label: own for label, own in by_family(ratios).items() if any(r.estimate for r in own)}
    if not families:
        return []

    def draw(canvas: Canvas) -> None:
        panels = canvas.subplots(len(families), squeeze=False, sharey=True)[:, 0]
        for axes, (label, members) in zip(panels, families.items(), strict=True):
            _draw_sets(axes, members, list(legend))
            axes.set(title=label, ylabel=axis)
        handles = _handles(legend, ratios)
        canvas.legend(
            handles=handles,
            loc="outside lower center",
            ncols=min(6 if max(map(len, legend.values())) < 20 else 4, len(handles)),
            columnspacing=1,
            handletextpad=0.2,
        )

    caption = "Ratios of sums over each set's instances, with 95% intervals."
    if any(ratio.unsolved for ratio in ratios):
        caption += " * Some instances are unsolved."
    if any(ratio.infeasible for ratio in ratios):
        caption += " ‡ Some instances are infeasible, and left out."
    return [Figure(name, title, caption, draw, (10, 0.9 + 2.8 * len(families)))]


def _handles(legend: Mapping[str, str], ratios: Sequence[Ratio]) -> list[Line2D]:
    key = partial(Line2D, [], [], linestyle="none")
    handles = [
        key(label=label, **marks(k))
        for k, (metric, label) in enumerate(legend.items())
        if any(ratio.metric == metric for ratio in ratios)
    ]
    handles.append(key(color="grey", marker="|", markersize=11, label="95% interval"))
    if any(paper.published_ratio(ratio.set, ratio.metric) for ratio in ratios):
        handles.append(key(color="grey", marker="o", markerfacecolor="none", label="hollow: Blom et al."))
    if any(ratio.unsolved for ratio in ratios):
        handles.append(key(label="* some instances unsolved"))
    if any(ratio.infeasible for ratio in ratios):
        handles.append(key(label="‡ some infeasible"))
    if any(ratio.estimate and ratio.value_max != ratio.estimate.value for ratio in ratios):
        handles.append(key(color="grey", marker="|", markersize=11, mew=4, label="plan to bound"))
    return handles


def _draw_sets(axes: Axes, ratios: Sequence[Ratio], metrics: Sequence[str]) -> None:
    sets = by_set(ratios)
    place = {name: k for k, name in enumerate(sets)}
    for k, metric in enumerate(metrics):
        colour = marks(k)["color"]
        shift = min(0.25, 0.8 / len(metrics)) * (k - (len(metrics) - 1) / 2)
        own = [ratio for ratio in ratios if ratio.metric == metric]
        x = np.array([place[ratio.set.name] + shift for ratio in own])
        numbers = [[*(ratio.estimate or (None,) * 3), ratio.value_max] for ratio in own]
        value, low, high, most = np.array(numbers, float).reshape(-1, 4).T
        theirs = np.array([paper.published_ratio(ratio.set, metric) for ratio in own], float)
        axes.vlines(x, low, high, colour, linewidth=1)
        axes.vlines(*(side[most > value] for side in (x, value, most)), color=colour, linewidth=4)
        axes.plot(x, value, ls="", **marks(k), markersize=4.5)
        axes.plot(x, theirs, ls="", **marks(k), markersize=7, mfc="none", mew=0.8)
    axes.axhline(1, color="#888888", linewidth=0.8, zorder=1)
    _label_sets(axes, list(sets.values()))


def _label_sets(axes: Axes, sets: Sequence[Sequence[Ratio]]) -> None:
    origins = [members[0].set for members in sets]
    names = [origin.split for origin in origins]
    if not all(names) or len(set(names)) < len(names):
        names = [origin.name for origin in origins]
    labels = [
        (name if len(name) <= 25 else f"{name[:12]}…{name[-12:]}")
        + "".join(sorted({sign for ratio in members for sign in ratio.signs}))
        for name, members in zip(names, sets, strict=True)
    ]
    crowded = max(map(len, labels)) * len(labels) > 6 * MOST_LEVEL_LABELS
    axes.set_xticks(range(len(labels)), labels, rotation=35 * crowded, ha="right" if crowded else "center")
    regular = all(origin.split == f"{origin.pairs_per_agent}x{len(origin.sizes)}" for origin in origins)
    axes.set(xlim=(-0.5, len(labels) - 0.5), xlabel="pairs per agent x agents" if regular else "set")
    axes.grid(False, axis="x")
    for k in range(1, len(labels), 2):
        axes.axvspan(k - 0.5, k + 0.5, color="#f5f5f5", linewidth=0, zorder=0)


def spread_figure(families: Families) -> list[Figure]:
    """A panel for each family and strategy that ever changed anything."""
    tried = [
        (label, ratio)
        for label, pooled in families.items()
        for name, ratio in pooled.items()
        if name in STRATEGIES and ratio.instances
    ]
    shown: dict[str, list[Ratio]] = {}
    for label, ratio in tried:
        if ratio.changes.any():
            shown.setdefault(label, []).append(ratio)
    if not shown:
        return []
    columns = max(map(len, shown.values()))

    def draw(canvas: Canvas) -> None:
        grid = canvas.add_gridspec(len(shown), columns)
        for row, (label, ratios) in enumerate(shown.items()):
            reach = max(1.0, *(abs(ratio.changes).max() for ratio in ratios))
            for column, ratio in enumerate(ratios):
                axes = canvas.add_subplot(grid[row, column], sharey=next(iter(canvas.axes), None))
                _draw_spread(axes, ratio, reach)
                axes.set_ylabel("" if column else f"{textwrap.fill(label, 30)}\nshare of instances")

    title = "An agent's gains and losses when it alone is strategic"
    caption = (
        "The change for the focal agent over all sets of a family, under the social optimum unless "
        "another mechanism is named. Instances without a change have no bar."
    )
    if still := [f"{STRATEGIES[r.metric]} in {label}" for label, r in tried if not r.changes.any()]:
        caption += f" No instance changes by {'; '.join(still)}."
    return [Figure("spread", title, caption, draw, (10, 0.5 + 2.8 * len(shown)))]


def _draw_spread(axes: Axes, ratio: Ratio, reach: float) -> None:
    changes = ratio.changes
    whole = agents_count(ratio.set.rules)
    width = reach / (MOST_BARS // 2)
    width = float(np.ceil(width)) if whole else width
    # Rounding away from 0 keeps a small loss a loss.
    bars, counts = np.unique(np.sign(changes) * np.ceil(abs(changes) / width), return_counts=True)
    for side, colour in ((bars < 0, COLOURS[1]), (bars > 0, COLOURS[0])):
        axes.bar(bars[side] * width, counts[side] / len(changes), 0.85 * width, color=colour)
    axes.axvline(0, color="#888888", linewidth=0.8)
    shares = f"loses in {percent(ratio.share(-1))}, gains in {percent(ratio.share(1))}"
    basis = f"of {counted(ratio.instances, 'instance')}" + (
        f", {ratio.unsolved:,} unsolved" if ratio.unsolved else ""
    )
    axes.set_title(f"{STRATEGIES[ratio.metric]}\n{shares}\n{basis}", fontsize=9)
    axes.set(xlim=(-reach - width, reach + width), xlabel=f"change in {'transplants' if whole else 'value'}")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=whole, symmetric=True))
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    axes.grid(False, axis="x")
