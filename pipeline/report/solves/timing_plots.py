"""Instances solved against time."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.transforms import offset_copy

from ..document import Figure
from ..figures import COLOURS, DASHES
from .families import by_family, by_set
from .reducer import Series
from .timings import Times, by_method, limits_text

PANELS = 16
METHODS = ("branch-and-cut", "row-generation", "row-generation, no tiebreak")
CAPTION = (
    "The share of a line's planned instances that were proven optimal within each time. A line ends at its "
    "limit. Lines may rest on different numbers of instances: the legends say how many."
)


def solved_figures(series: Sequence[Series]) -> list[Figure]:
    """The sets of each family together, where that says something new, and then set by set."""
    families = _with_curves(by_family(series))
    sets = list(
        _with_curves(by_set(one for members in by_family(series).values() for one in members)).items()
    )
    title = "The best rejection-proof plan (MaxRP): instances solved against time"
    pools_sets = any(len(by_set(members)) > 1 for members in families.values())
    figures = [_figure("solved", title, families, 2)] if pools_sets else []
    for page, first in enumerate(range(0, len(sets), PANELS), 1):
        name = "solved-by-set" + (f"-{page}" if page > 1 else "")
        panels = dict(sets[first : first + PANELS])
        figures.append(_figure(name, f"{title}, by set", panels, 4 if len(panels) > 4 else 2))
    return figures


def _with_curves(panels: Mapping[str, Sequence[Series]]) -> dict[str, list[Series]]:
    """One instance makes no curve, and a panel needs one."""
    kept = {
        label: [one for times in by_method(members).values() if len(times.ended) > 1 for one in times.series]
        for label, members in panels.items()
    }
    return {label: members for label, members in kept.items() if members}


def _figure(name: str, title: str, panels: Mapping[str, Sequence[Series]], columns: int) -> Figure:
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    times = Times([one for members in panels.values() for one in members])
    first = math.floor(math.log10(min([solve.charged for solve in times.ended] + times.limits)))
    last = max([solve.charged for solve in times.ended] + times.limits)
    # Powers of ten, which are spaced out where the panels are narrow.
    powers = range(first, math.floor(math.log10(last)) + 1)
    ticks = [10.0**power for power in powers[:: math.ceil(len(powers) * columns / 20)]]

    def draw(canvas: Canvas) -> None:
        for k, (label, members) in enumerate(panels.items()):
            axes = canvas.add_subplot(rows, columns, k + 1)
            axes.set(
                title=textwrap.fill(label, 104 // columns),
                xscale="log",
                xlim=(10.0**first, 1.3 * last),
                xlabel="seconds",
            )
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            axes.minorticks_off()
            for method, own in by_method(members).items():
                _draw_curve(axes, method, own, 10.0**first, narrow=columns > 2)
            axes.set(ylim=(-3, 103), yticks=(0, 50, 100), ylabel="" if k % columns else "solved (%)")
            size = 7.5 if columns > 2 else 9
            # Below the axis label, the legend hides no curve.
            below = offset_copy(axes.transAxes, canvas, x=-25, y=-30, units="points")
            axes.legend(
                handlelength=1.8,
                handletextpad=0.5,
                loc="upper left",
                bbox_to_anchor=(0, 0),
                bbox_transform=below,
                borderaxespad=0,
                fontsize=size,
            )

    return Figure(name, title, CAPTION, draw, (11 if columns > 2 else 10, 0.4 + 3 * rows))


def _draw_curve(axes: Axes, method: str, times: Times, start: float, narrow: bool) -> None:
    solved = sorted(solve.charged for solve in times.solved)
    x = np.array([start, *solved, max(solved + times.limits)])
    y = 100 * np.array([*range(len(solved) + 1), len(solved)]) / times.planned
    name = method.removeprefix("row-generation, ") if narrow else method
    label = f"{name}: {len(solved)} of {times.planned}, limit {limits_text(times.limits)} s"
    if absent := times.planned - len(times.ended):
        label += f"\n({absent} failed or pending)"
    k = METHODS.index(method) if method in METHODS else len(METHODS)
    axes.step(x, y, where="post", color=COLOURS[k], linestyle=DASHES[k], linewidth=1.6, label=label)
