"""From result rows to samples: the numbers, instance by instance, behind each cell of the tables."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from kepsolve.model.objectives import sense

from ...studies.solves.columns import PROVEN
from ...studies.solves.metrics import Play, in_order, metric_of
from ...studies.solves.sets import InstanceSet, Timing

# One numerator and denominator: of an instance, or of an instance and its focal agent. ``top`` over
# ``bottom`` is the least that the ratio can be, and the other two give the most. Time-outs part them.
TRIAL = np.dtype(
    [("instance", int), ("focal", int)]
    + [(name, float) for name in ("top", "bottom", "top_max", "bottom_min")]
)

Key = tuple[Any, ...]

# An instance takes the last of these that any of its tasks has.
STATES = ("optimal", "time_limit", "pending", "failed", "infeasible")
# The user's mechanism is done when it has given its plan.
DONE = {"feasible": "optimal"}


class Outcome(NamedTuple):
    status: str
    value: float | None = None
    bound: float | None = None
    agent_values: Sequence[float] = ()
    unserved: Sequence[str] | None = None
    rejection_proof: bool | None = None


class Solve(NamedTuple):
    """A timed solve that has a row."""

    status: str
    time_limit: float
    seconds: float
    master_seconds: float | None
    separation_seconds: float | None
    constraints: int | None
    iterations: int | None
    value: float | None
    bound: float | None

    @property
    def charged(self) -> float:
        """Its time, where a time-out counts as its limit. Never 0, so that it has a logarithm."""
        return max(self.seconds if self.status in PROVEN else self.time_limit, 1e-6)


@dataclass(frozen=True)
class Sample:
    """One metric on one set."""

    set: InstanceSet
    metric: str
    trials: NDArray[np.void]
    states: Counter[str]
    """How many of the set's instances are in each of ``STATES``."""
    audits: Counter[bool | None] = field(default_factory=Counter)
    """For a mechanism's plans, how many are rejection-proof, are not, and are not known to be."""

    @property
    def has_tie_breaks(self) -> bool:
        """Whether the set's ``ties`` acts on this metric."""
        return metric_of(self.metric).numerator.mechanism in self.set.ties_for

    @property
    def unsolved(self) -> int:
        return self.set.instances - self.states["optimal"] - self.infeasible

    @property
    def infeasible(self) -> int:
        return self.states["infeasible"]

    def by_instance(self, name: str) -> NDArray[np.float64]:
        """A field summed within each instance, for instances are independent and their agents are not."""
        _, instance = np.unique(self.trials["instance"], return_inverse=True)
        return np.bincount(instance, self.trials[name]).astype(float)


@dataclass(frozen=True)
class Series:
    """One algorithm timed on one set."""

    set: InstanceSet
    timing: Timing
    solves: dict[int, Solve]
    """By the instance's index, in order. Pending instances are absent."""

    @property
    def method(self) -> str:
        return self.timing.algorithm + ("" if self.timing.tiebreak else ", no tiebreak")


def reduce_rows(sets: Sequence[InstanceSet], rows: pa.Table) -> tuple[list[Sample], list[Series]]:
    """Samples and series in the study's order, whatever the order of the rows."""
    samples, series = [], []
    rows = rows.drop_columns(
        ["plan", "agent_names", "objectives", "rules", "task", "versions", "machine"]
    ).combine_chunks()
    numbered = pa.table({"set": rows["set"], "row": np.arange(len(rows))})
    grouped = numbered.group_by("set").aggregate([("row", "list")])
    positions = dict(zip(grouped["set"].to_pylist(), grouped["row_list"], strict=True))
    # One set at a time becomes Python objects, which keeps a large run small in memory.
    for origin in sets:
        own = rows.take(positions[origin.name].values) if origin.name in positions else rows.slice(0, 0)
        timed = own["timed"].to_numpy()
        plays = ("instance", "mechanism", "strategy", "focal")
        outcomes = {key: Outcome(*row) for key, row in _keyed(own.filter(~timed), plays, Outcome._fields)}
        samples += [_sample(origin, name, outcomes) for name in in_order(origin.metrics)]
        methods = ("instance", "algorithm", "tiebreak")
        solves = {key: Solve(*row) for key, row in _keyed(own.filter(timed), methods, Solve._fields)}
        series += [_series(origin, timing, solves) for timing in origin.timings]
    return samples, series


def _keyed(rows: pa.Table, keys: Sequence[str], fields: Sequence[str]) -> Iterator[tuple[Key, Key]]:
    left, right = (zip(*(rows[name].to_pylist() for name in names), strict=True) for names in (keys, fields))
    return zip(left, right, strict=True)


def _series(origin: InstanceSet, timing: Timing, solves: dict[Key, Solve]) -> Series:
    keys = ((origin.instance_name(k), timing.algorithm, timing.tiebreak) for k in range(timing.instances))
    return Series(origin, timing, {index: solves[key] for index, key in enumerate(keys) if key in solves})


def _sample(origin: InstanceSet, name: str, outcomes: dict[Key, Outcome]) -> Sample:
    metric = metric_of(name)
    maximised = sense(origin.rules.social_value) > 0
    pending = Outcome("pending")
    trials: list[tuple[float, ...]] = []
    states: Counter[str] = Counter()
    audits: Counter[bool | None] = Counter()
    for index in range(origin.instances):
        instance = origin.instance_name(index)
        base = outcomes.get((instance, *metric.denominator, None), pending)
        focals: Sequence[int | None] = origin.focals(index) if metric.focal else [None]
        played = {focal: outcomes.get((instance, *metric.numerator, focal), pending) for focal in focals}
        state = max((DONE.get(one.status, one.status) for one in (base, *played.values())), key=STATES.index)
        states[state] += 1
        planned = (one for one in played.values() if one.value is not None and one.status != "failed")
        audits.update(one.rejection_proof for one in planned)
        if state == "optimal":
            trials += [(index, focal or 0, *_exact(top, base, focal)) for focal, top in played.items()]
        elif state == "time_limit" and metric.numerator == Play(metric.numerator.mechanism) and maximised:
            trials += [(index, 0, *ends) for ends in _bounded(played[None], base)]
    return Sample(origin, name, np.array(trials, TRIAL), states, audits)


def _exact(top: Outcome, bottom: Outcome, focal: int | None) -> list[float]:
    return [side.value or 0.0 if focal is None else side.agent_values[focal] for side in (top, bottom)] * 2


def _bounded(mechanism: Outcome, social: Outcome) -> Iterator[tuple[float, ...]]:
    """The range of a mechanism's fraction of the optimum, if both solves left a plan and a bound.

    A game has no such range: its outcome on a plan that is not the mechanism's says nothing.
    """
    if mechanism.value is None or mechanism.bound is None or social.value is None or social.bound is None:
        return
    if mechanism.unserved or social.unserved:
        return  # Such a plan is none of the mechanism's, so its value bounds nothing.
    # No mechanism beats the social optimum, which is therefore at least what the mechanism can reach.
    most = min(mechanism.bound, social.bound)
    yield mechanism.value, social.bound, most, max(social.value, most)
