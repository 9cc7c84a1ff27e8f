"""The figures of a study of simulations: one panel a set, with the rounds from left to right."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import MaxNLocator

from kepsolve.model.method import COMPARED

from ...studies.simulations.scenario import Scenario
from ..document import Figure
from ..figures import COLOURS, DASHES, shared_legend
from . import histories as h
from .histories import Arm, Histories, Measure, arms_of
from .tables import PLAYS

BANDS = "Means over the seeds, with 95% intervals. Solid lines are with credits, and dashed ones without."
MOST_POINTS = 60


def colour_of(data: Histories, arm: Arm) -> str:
    names = list(dict.fromkeys([*COMPARED, *(name for s in data.sets for name in s.mechanisms)]))
    return COLOURS[names.index(arm.mechanism) % len(COLOURS)]


def _rounds(scenario: Scenario) -> list[int]:
    return sorted(set(np.linspace(0, scenario.rounds - 1, MOST_POINTS).round().astype(int).tolist()))


def _over_time(
    data: Histories,
    texts: tuple[str, str, str, str],
    measure: Measure,
    behaviour: str = "truthful",
    against: Callable[[Arm], Arm] | None = None,
) -> list[Figure]:
    """``texts`` are the name, title, axis label and caption. With ``against``, lines are differences."""
    name, title, label, caption = texts

    def sample(s: Scenario, arm: Arm) -> h.Sample:
        return data.sample([s], arm, against(arm)) if against else data.sample([s], arm)

    def panel(ax: Axes, s: Scenario) -> None:
        x = np.add(_rounds(s), 1)
        for arm in arms_of([s], behaviour):
            if found := sample(s, arm):
                means = [found.mean(measure, (1, -1), at) for at in _rounds(s)]
                value, low, high = np.array(means, dtype=float).T
                colour, marker = colour_of(data, arm), "o" if len(x) == 1 else ""
                ax.plot(
                    x, value, color=colour, ls="-" if arm.credits else "--", marker=marker, label=arm.label
                )
                ax.fill_between(x, low, high, color=colour, alpha=0.12, lw=0)
        ax.set(title=s.name, xlabel="round", ylabel=label)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))

    sets = [s for s in data.sets if any(sample(s, arm) for arm in arms_of([s], behaviour))]
    rows = math.ceil(len(sets) / 2)

    def draw(canvas: Canvas) -> None:
        for place, s in enumerate(sets, 1):
            panel(canvas.add_subplot(rows, min(2, len(sets)), place), s)
        shared_legend(canvas, 3)

    return [Figure(name, title, f"{caption} {BANDS}", draw, (10, 1 + 2.8 * rows))] if sets else []


def distance(data: Histories) -> list[Figure]:
    caption = "The mean over the agents of |fair shares so far − transplants so far|."
    texts = "distance", "Distance from the fair share", "transplants", caption
    return _over_time(data, texts, h.distance)


def transplants(data: Histories) -> list[Figure]:
    total = "transplants", "Transplants so far", "transplants", "Every agent is truthful."
    caption = "Transplants so far, minus those of social without credits on the same arrivals."
    gap = "transplants-gap", "Transplants against social", "difference in transplants", caption
    return _over_time(data, total, h.transplants) + _over_time(
        data, gap, h.transplants, against=lambda arm: Arm("social", False)
    )


def waiting(data: Histories) -> list[Figure]:
    caption = "The mean time from arrival to transplant, of those who have had one so far."
    return _over_time(data, ("waiting", "Waiting time", "rounds", caption), h.waiting_time)


def gains(data: Histories, behaviour: str) -> list[Figure]:
    caption = "The agent's transplants so far, minus those that it has when it is truthful."
    texts = f"{behaviour}-gain", f"One agent's gain by {PLAYS[behaviour]}", "gain in transplants", caption
    return _over_time(data, texts, h.own, behaviour, lambda arm: arm.truthful)


def agents(data: Histories) -> list[Figure]:
    samples = {s: {arm: found for arm in arms_of([s]) if (found := data.sample([s], arm))} for s in data.sets}
    sets = [s for s in data.sets if samples[s]]

    def panel(ax: Axes, s: Scenario, seeds: Sequence[tuple[h.History, ...]]) -> None:
        means = np.mean([abs(history.balances) for (history,) in seeds], axis=0)
        for agent, line in enumerate(means.T):
            dash = DASHES[agent // len(COLOURS) % len(DASHES)]
            ax.plot(range(1, s.rounds + 1), line, ls=dash, lw=1, label=f"agent {agent + 1}")

    def draw(canvas: Canvas) -> None:
        grid = canvas.add_gridspec(len(sets), max(map(len, samples.values())))
        for row, s in enumerate(sets):
            first = canvas.add_subplot(grid[row, 0], ylabel=f"{s.name}\ntransplants")
            for column, (arm, sample) in enumerate(samples[s].items()):
                ax = canvas.add_subplot(grid[row, column], sharex=first, sharey=first) if column else first
                panel(ax, s, sample.seeds)
                ax.set(title=arm.label, xlabel="round" if s is sets[-1] else "")
                ax.tick_params(labelleft=not column)
            first.set_ylim(0, None)
            first.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        shared_legend(canvas, 8)

    caption = "One line an agent: its mean over the seeds. The table below gives the intervals at the end."
    title = "Each agent's distance from its fair share, by round"
    return [Figure("agents-distance", title, caption, draw, (10, 1.3 + 1.8 * len(sets)))] if sets else []
