"""Statistics of timed solves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from statistics import fmean, median

from kepsolve.model.objectives import sense
from kepsolve.model.rules import Rules

from ...studies.solves.columns import PROVEN
from ..document import Record
from ..statistics import Estimate, geometric_mean, shifted_geometric_mean
from .families import by_set
from .reducer import Series, Solve

SHIFT = 1.0
MEANS = ("seconds", "master_seconds", "separation_seconds", "constraints", "iterations")
LABELS = ("set", "family", "agent_value", "split", "algorithm", "tiebreak")
INSTANCE_FIELDS = (*LABELS, "instance", *Solve._fields)


@dataclass(frozen=True)
class Times:
    """The solves of one method, on one set or on several."""

    series: Sequence[Series]

    @property
    def planned(self) -> int:
        return sum(series.timing.instances for series in self.series)

    def having(self, *statuses: str) -> list[Solve]:
        return [
            solve for series in self.series for solve in series.solves.values() if solve.status in statuses
        ]

    @property
    def solved(self) -> list[Solve]:
        """A proof that no plan serves the required recipients counts too."""
        return self.having(*PROVEN)

    @property
    def ended(self) -> list[Solve]:
        """A failed solve has no running time that means anything."""
        return self.having(*PROVEN, "time_limit")

    @property
    def pending(self) -> int:
        return self.planned - sum(len(series.solves) for series in self.series)

    @property
    def limits(self) -> list[float]:
        """Those that the solves really had, for a retry can raise the study's."""
        planned = [series.timing.time_limit for series in self.series]
        return sorted({solve.time_limit for solve in self.ended} or set(planned))

    def mean(self, field: str) -> float | None:
        """Over the solved instances, as in the paper."""
        solved = self.solved
        return fmean(getattr(solve, field) for solve in solved) if solved else None

    @property
    def median(self) -> float | None:
        return median(solve.charged for solve in self.ended) if self.ended else None

    @property
    def median_is_bound(self) -> bool:
        """Whether the median could be higher, had the time-outs gone on."""
        times = [solve.charged if solve.status in PROVEN else float("inf") for solve in self.ended]
        return bool(times) and median(times) != self.median

    @property
    def shifted_mean(self) -> float | None:
        return shifted_geometric_mean([solve.charged for solve in self.ended], SHIFT) if self.ended else None

    @property
    def worst_plan(self) -> float | None:
        """Over the time-outs, the least fraction of its bound that a plan reached. No plan counts as 0."""
        stopped = self.having("time_limit")
        return min((_fraction(solve) for solve in stopped), default=None)


def _fraction(solve: Solve) -> float:
    if solve.value is None or solve.bound is None:
        return 0.0
    low, high = sorted((solve.value, solve.bound))  # An objective may be minimised.
    return low / high if high else 1.0


def limits_text(limits: Sequence[float]) -> str:
    return "–".join(dict.fromkeys(f"{limit:,.10g}" for limit in (min(limits), max(limits))))


def by_method(series: Sequence[Series]) -> dict[str, Times]:
    methods = sorted({one.method for one in series})
    return {method: Times([one for one in series if one.method == method]) for method in methods}


@dataclass(frozen=True)
class Speedup:
    """One method against a baseline, on the instances where both were solved or timed out."""

    set_name: str | None
    """None for all sets together."""
    method: str
    baseline: str
    pairs: Sequence[tuple[Solve, Solve]]
    estimate: Estimate

    def time_outs(self, side: int) -> int:
        return sum(pair[side].status == "time_limit" for pair in self.pairs)

    def limits(self, side: int) -> list[float]:
        return sorted({pair[side].time_limit for pair in self.pairs})

    @property
    def sign(self) -> str:
        """Time-outs on one side alone make the figure a bound on the true speed-up."""
        return {(False, True): "≥ ", (True, False): "≤ "}.get(
            (self.time_outs(0) > 0, self.time_outs(1) > 0), ""
        )


def _paired(series: Sequence[Series]) -> Iterator[tuple[Series, Series]]:
    # By name, branch-and-cut comes before row generation, and the tiebreak before its absence.
    for members in by_set(series).values():
        yield from combinations(sorted(members, key=lambda one: one.method), 2)


def speedups(series: Sequence[Series], seed: int) -> list[Speedup]:
    """For each pair of methods: each set, and then all sets together."""
    groups: dict[tuple[str, str], dict[str | None, list[tuple[Solve, Solve]]]] = {}
    for one, baseline in _paired(series):
        pairs = [(solve, baseline.solves[k]) for k, solve in one.solves.items() if k in baseline.solves]
        if pairs := [pair for pair in pairs if "failed" not in (pair[0].status, pair[1].status)]:
            groups.setdefault((one.method, baseline.method), {})[one.set.name] = pairs
    found = []
    for methods, sets in sorted(groups.items()):
        sets[None] = [pair for pairs in sets.values() for pair in pairs]
        for name, pairs in sets.items():
            if estimate := geometric_mean([theirs.charged / ours.charged for ours, theirs in pairs], seed):
                found.append(Speedup(name, *methods, pairs, estimate))
    return found


def tiebreak_pairs(series: Sequence[Series]) -> list[Series]:
    """Row generation with and without the tiebreak, each cut to the instances planned for both."""
    found = []
    for pair in _paired(series):
        if pair[0].timing.algorithm == pair[1].timing.algorithm:
            common = min(one.timing.instances for one in pair)
            for one in pair:
                solves = {index: solve for index, solve in one.solves.items() if index < common}
                found.append(Series(one.set, replace(one.timing, instances=common), solves))
    return found


def _contradict(both: Sequence[Solve], rules: Rules) -> bool:
    if {solve.status for solve in both} == set(PROVEN):
        return True
    sign = sense(rules.social_value)
    # At a time limit, a plan may still lack a required recipient.
    plans = [s.value for s in both if s.value is not None and (s.status == "optimal" or not rules.require)]
    bounds = [solve.bound for solve in both if solve.bound is not None]
    return any(sign * (value - bound) > 1e-9 * bound for value in plans for bound in bounds)


def contradictions(series: Sequence[Series]) -> list[str]:
    """The instances on which one method's plan beats another's proven bound. There must be none."""
    found: dict[str, None] = {}
    for one, other in _paired(series):
        for index in sorted(one.solves.keys() & other.solves.keys()):
            both = one.solves[index], other.solves[index]
            if _contradict(both, one.set.rules):
                found[f"{one.set.name}/{one.set.instance_name(index)}"] = None
    return list(found)


def labels(series: Series) -> Record:
    origin, timing = series.set, series.timing
    values = (origin.name, origin.family, origin.rules.agent_value, origin.split, timing.algorithm)
    return dict(zip(LABELS, (*values, timing.tiebreak), strict=True))


def instance_records(series: Sequence[Series]) -> list[Record]:
    """One for each planned solve, pending ones too."""
    pending = {"status": "pending"}
    return [
        {
            **labels(one),
            "instance": one.set.instance_name(index),
            **(one.solves[index]._asdict() if index in one.solves else pending),
        }
        for one in series
        for index in range(one.timing.instances)
    ]
