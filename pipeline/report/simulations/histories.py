"""The stored rounds as arrays, and paired estimates from them. Seeds are what the bootstrap resamples."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kepsolve.support.arrays import Floats
from kepsolve.support.text import counted

from ...store import Run
from ...studies.simulations.scenario import Scenario
from ...studies.simulations.study import SimulationStudy
from .. import settings
from ..statistics import Estimate, ratio_of_sums


class Arm(NamedTuple):
    """A policy of the programme, and how the agents behave under it."""

    mechanism: str
    credits: bool
    behaviour: str = "truthful"

    @property
    def label(self) -> str:
        return self.mechanism + " with credits" * self.credits

    @property
    def truthful(self) -> "Arm":
        return self._replace(behaviour="truthful")


@dataclass(frozen=True)
class History:
    """One arm on one seed. The arrays have a row for each round, and hold totals up to that round."""

    focal: int
    focal_size: int
    by_agent: Floats
    balances: Floats
    waited: Floats
    left: Floats
    planned: Floats
    """The transplants in the mechanism's first plans. It is NaN where they are not recorded."""
    unserved: int
    """Required recipients without a transplant at the end."""
    alone: Sequence[int] | None
    """By agent, its transplants at the end without any cooperation. None where they are not recorded."""


Measure = Callable[[History], Floats]
"""A figure for each round."""


def transplants(history: History) -> Floats:
    total: Floats = history.by_agent.sum(axis=1)
    return total


def planned(history: History) -> Floats:
    return history.planned


def own(history: History) -> Floats:
    return history.by_agent[:, history.focal]


def others(history: History) -> Floats:
    return transplants(history) - own(history)


def waited(history: History) -> Floats:
    return history.waited


def left(history: History) -> Floats:
    return history.left


def unserved(history: History) -> Floats:
    return np.full(len(history.left), float(history.unserved))


def distance(history: History) -> Floats:
    mean: Floats = abs(history.balances).mean(axis=1)
    return mean


def largest_distance(history: History) -> Floats:
    largest: Floats = abs(history.balances).max(axis=1)
    return largest


def deviation(history: History) -> Floats:
    """The measure of Benedek and others: the sum of the distances, in percent of all transplants."""
    percent: Floats = 100 * abs(history.balances).sum(axis=1) / np.maximum(transplants(history), 1)
    return percent


def distance_of(agent: int) -> Measure:
    return lambda history: abs(history.balances[:, agent])


def one(history: History) -> Floats:
    return np.ones(len(history.left))


def waiting_time(history: History) -> Floats:
    return history.waited / np.maximum(transplants(history), 1)


@dataclass(frozen=True)
class Sample:
    """For each seed that has them all, the histories of some arms. Estimates are at the last round."""

    seeds: Sequence[tuple[History, ...]]
    seed: int

    def __len__(self) -> int:
        return len(self.seeds)

    def values(self, measure: Measure, signs: Sequence[int] = (1,), at: int = -1) -> list[float]:
        """For each seed, the sum of the first arms' measures with these signs."""
        return [sum(s * measure(h)[at] for s, h in zip(signs, arms, strict=False)) for arms in self.seeds]

    def mean(self, measure: Measure, signs: Sequence[int] = (1,), at: int = -1) -> Estimate | None:
        return ratio_of_sums(self.values(measure, signs, at), self.values(one), self.seed)

    def change(self, measure: Measure, at: int = -1) -> Estimate | None:
        """The first arm minus the second."""
        return self.mean(measure, (1, -1), at)

    def percent(self, measure: Measure) -> Estimate | None:
        """The change as a percentage of the second arm."""
        changes = np.multiply(100, self.values(measure, (1, -1)))
        return ratio_of_sums(changes, self.values(measure, (0, 1)), self.seed)


def _count(objectives: Iterable[Mapping[str, Any]]) -> float:
    return next((each["value"] for each in objectives if each["name"] == "count"), math.nan)


def procedure(scenario: Scenario) -> dict[str, str]:
    """In words, how a set's rounds are run, beyond its rules."""
    return {
        "shares": f"{scenario.shares} shares",
        "repairs": counted(scenario.repairs, "repair") if scenario.repairs else "no repair",
        "bridge_donors": "bridge donors" if scenario.bridge_donors else "no bridge donors",
    }


def _notes(scenario: Scenario) -> tuple[str, ...]:
    return *settings.unusual(scenario.rules, scenario.sweep, scenario.ties), *procedure(scenario).values()


class Histories:
    """The tasks of a run that finished every round, with proof unless the mechanism is the user's."""

    def __init__(self, run: Run) -> None:
        assert isinstance(run.study, SimulationStudy)
        self.study = run.study
        self.sets = [one for one in run.study.sets if one.name not in run.left_out]
        self.found: dict[tuple[str, int, Arm], History] = {}
        for row in run.rows.drop_columns(["exchanges"]).to_pylist():
            if row["status"] in ("optimal", "feasible"):
                arm = Arm(row["mechanism"], row["credits"], row["behaviour"])
                self.found[row["set"], row["instance"], arm] = History(
                    row["focal"],
                    row["sizes"][row["focal"]],
                    np.cumsum(row["transplants"], axis=0, dtype=float),
                    np.array(row["balances"]),
                    np.cumsum(row["waited"], dtype=float),
                    np.cumsum(row["left"], dtype=float),
                    np.cumsum([_count(objectives) for objectives in row["objectives"] or [()]]),
                    len(row["unserved"] or ()),
                    row["alone"],
                )

    def by_setting(self) -> dict[str, "Histories"]:
        """The run, split into the sets that have the same rules, under a name for those rules."""
        groups = settings.grouped(self.sets, _notes)
        return {name: self._of(sets) for name, sets in groups.items()}

    def _of(self, sets: list[Scenario]) -> "Histories":
        part, names = copy(self), {s.name for s in sets}
        part.sets, part.found = sets, {key: found for key, found in self.found.items() if key[0] in names}
        return part

    def sample(self, sets: Iterable[Scenario], *arms: Arm) -> Sample:
        return self.across([(s, arm) for arm in arms] for s in sets)

    def across(self, comparisons: Iterable[Sequence[tuple[Scenario, Arm]]]) -> Sample:
        """Each comparison lists arms of sets that have the same people. Their seeds are pooled."""
        keys = (
            [(s.name, index, arm) for s, arm in runs]
            for runs in comparisons
            for index in range(min(s.instances for s, _ in runs))
        )
        whole = (seed for seed in keys if all(key in self.found for key in seed))
        return Sample([tuple(self.found[key] for key in seed) for seed in whole], self.study.seed)


def arms_of(sets: Iterable[Scenario], behaviour: str = "truthful") -> list[Arm]:
    """The planned arms with this behaviour."""
    planned = (s for s in sets if behaviour in s.behaviours)
    return list(dict.fromkeys(Arm(m, c, behaviour) for s in planned for m, c in s.policies))
