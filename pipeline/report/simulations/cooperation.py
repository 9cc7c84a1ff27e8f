"""What each agent gains from cooperating: its transplants under a policy, against those that it has alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure as Canvas

from ...studies.simulations.scenario import Scenario
from ..document import Figure, Section
from ..figures import shared_legend
from ..statistics import Estimate, mean, ratio_of_sums
from ..wording import span
from .findings import FEWEST_SEEDS, each_setting
from .histories import Arm, Histories, arms_of
from .plots import colour_of
from .tables import Line, table_of

MEANING = (
    "An agent's gain from cooperating is its transplants over all rounds, minus those that it has on the "
    "same arrivals if there is no joint programme and it carries out its best plan alone in every round. "
    "Every agent is truthful."
)


class Gain(NamedTuple):
    """One agent under one policy. ``together`` and ``alone`` are its transplants, seed by seed."""

    set: Scenario
    arm: Arm
    agent: int
    together: list[float]
    alone: list[int]
    estimate: Estimate


def _gains(data: Histories) -> Iterator[Gain]:
    for s in data.sets:
        for arm in arms_of([s]):
            seeds = [(one.by_agent[-1], one.alone) for (one,) in data.sample([s], arm).seeds if one.alone]
            for agent in range(len(s.sizes)):
                together, alone = [own[agent] for own, _ in seeds], [own[agent] for _, own in seeds]
                if estimate := mean(np.subtract(together, alone), data.study.seed):
                    yield Gain(s, arm, agent, together, alone, estimate)


def _line(gain: Gain, seed: int) -> Line:
    changes = np.subtract(gain.together, gain.alone)
    return {
        "set": gain.set.name,
        "mechanism": gain.arm.mechanism,
        "credits": "yes" if gain.arm.credits else "no",
        "agent": gain.agent + 1,
        "size": gain.set.sizes[gain.agent],
        "seeds": len(changes),
        "alone": mean(gain.alone, seed),
        "gain": gain.estimate,
        "gain, %": ratio_of_sums(100 * changes, gain.alone, seed),
        "seeds lost": int((changes < 0).sum()),
    }


def _figure(data: Histories, gains: list[Gain]) -> Figure:
    sets = list(dict.fromkeys(gain.set for gain in gains))
    rows, columns = (len(sets) + 1) // 2, min(2, len(sets))

    def draw(canvas: Canvas) -> None:
        for place, s in enumerate(sets, 1):
            axes, arms = canvas.add_subplot(rows, columns, place), arms_of([s])
            for k, arm in enumerate(arms):
                if own := [gain for gain in gains if gain.set is s and gain.arm == arm]:
                    x = np.array([gain.agent for gain in own]) + 0.7 * (k - (len(arms) - 1) / 2) / len(arms)
                    value, low, high = np.array([gain.estimate for gain in own], float).T
                    colour = colour_of(data, arm)
                    axes.vlines(x, low, high, colour, linewidth=1)
                    fill = colour if arm.credits else "white"
                    axes.plot(x, value, "o", ms=4.5, color=colour, mfc=fill, label=arm.label)
            axes.axhline(0, color="#888888", linewidth=0.8)
            axes.set_xticks(range(len(s.sizes)), [f"{k}\n({size})" for k, size in enumerate(s.sizes, 1)])
            axes.set(title=s.name, xlabel="agent (its size)", ylabel="gain in transplants")
            axes.grid(False, axis="x")
        shared_legend(canvas, 3)

    caption = "Means over the seeds after the last round, with 95% intervals."
    return Figure("cooperation-gain", "Each agent's gain from cooperating", caption, draw, (10, 1 + 3 * rows))


def section(data: Histories) -> Section:
    gains = list(_gains(data))
    caption = "Alone: the agent's transplants without cooperation. Seeds lost: those on which it has fewer."
    lines = (_line(gain, data.study.seed) for gain in gains)
    tables = table_of("cooperation", "Each agent's gain from cooperating", caption, lines, 3)
    return Section("Does cooperating pay?", [MEANING, _figure(data, gains), *tables] if gains else [])


def findings(data: Histories) -> list[str]:
    return each_setting(data, _finding)


def _finding(data: Histories) -> Iterator[str]:
    if not (gains := list(_gains(data))):
        return
    text = (
        "Compared with working alone, cooperating changes an agent's transplants over all rounds by "
        f"{span([gain.estimate.value for gain in gains], '+z.1f')}, depending on the agent and the policy."
    )
    if any(len(gain.alone) < FEWEST_SEEDS for gain in gains):
        yield f"{text} There are too few seeds to be sure who gains."
        return
    gaining = sum((gain.estimate.low or 0) > 0 for gain in gains)
    losing = sum((gain.estimate.high or 0) < 0 for gain in gains)
    if gaining == len(gains):
        yield f"{text} Every agent gains under every policy."
    else:
        yield (
            f"{text} Of the {len(gains):,} cases of an agent under a policy, {gaining:,} show a clear "
            f"gain and {losing or 'none'} a clear loss."
        )
