"""How far the metrics depend on which optimum a mechanism takes, and where the paper's figures lie."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple, TypeVar

from kepsolve.support.text import listed

from ...studies.solves.sets import InstanceSet
from ..document import MISSING, Marked, Record, Section, Table
from ..sweeps import lines_of
from . import paper
from .checks import Agreement
from .families import source_label
from .meanings import distinct, legend, titled
from .ratio_tables import SIGNS
from .ratios import Ratio
from .reducer import Sample, Series

NOT_TRIED = (
    "Ties were broken only for the mechanisms that ties_for names, by default social. The figures of any "
    "other are given once: no tie-break was tried on them, and they may depend on ties all the same."
)
INTRODUCTION = (
    "Optima are rarely unique. With none the solver has no preference; internal and shared take an optimum "
    "with the most transplants in such exchanges; random takes one by lot. The pools are the same for each. "
    "The range is that of these figures, without their sampling error, and it bounds no other tie-break."
)


Item = TypeVar("Item", Sample, Series)


def _untied(origin: InstanceSet) -> InstanceSet:
    """The set as it would be without the key ``ties``."""
    value = dict(origin.sweep.values).get("ties")
    head, swept, tail = origin.name.rpartition(f"-ties_{value}")
    name = head + tail if swept else origin.name
    return replace(origin, name=name, ties=None, sweep=origin.sweep.without("ties"))


def apart_from_ties(items: Sequence[Item], taken: Iterable[str]) -> list[Item]:
    """The samples or series, with those on which ``ties`` has no effect moved to a set without that key.

    A sweep of ``ties`` repeats their solves unchanged, so only the most complete of the copies is kept.
    The new sets get none of the names that are ``taken`` by those of the study.
    """
    names = set(taken)
    kept: dict[tuple[str, str], Item] = {}
    for item in items:
        if not (isinstance(item, Sample) and item.has_tie_breaks):
            origin = _untied(item.set)
            clash = origin.name != item.set.name and origin.name in names
            item = replace(item, set=replace(origin, name=origin.name + " (2)" * clash))
        key = item.set.name, item.metric if isinstance(item, Sample) else item.method
        if key not in kept or _missing(item) < _missing(kept[key]):
            kept[key] = item
    return list(kept.values())


def _missing(item: Sample | Series) -> int:
    return item.unsolved if isinstance(item, Sample) else item.timing.instances - len(item.solves)


def not_tried(samples: Sequence[Sample], series: Sequence[Series]) -> list[str]:
    """A note, if a set with a tie-break has figures that it does not act on."""
    untried = [sample.set for sample in samples if not sample.has_tie_breaks] + [one.set for one in series]
    return [NOT_TRIED] * any(origin.ties for origin in untried)


class Spread(NamedTuple):
    """One metric under each tie-break: on one set, or as the mean over the sets of a line."""

    pools: str
    metric: str
    values: dict[str, float]
    paper: float | None
    signs: str
    tests: dict[str, list[paper.Comparison]]
    """Under each tie-break, its sets against the paper. Empty unless all can be compared."""
    parts: Sequence["Spread"] = ()

    @property
    def ends(self) -> tuple[float, float]:
        return min(self.values.values()), max(self.values.values())

    @property
    def inside(self) -> bool | None:
        low, high = self.ends
        return None if self.paper is None else low - paper.ROUNDING <= self.paper <= high + paper.ROUNDING

    @property
    def differs(self) -> bool | None:
        """Whether the paper's figure is outside by more than sampling explains. None if untested."""
        if self.inside or not self.tests:
            return False if self.inside else None
        return all(Agreement(self.pools, self.metric, cells).overall.differs for cells in self.tests.values())


def spreads(sets: Sequence[InstanceSet], ratios: Sequence[Ratio]) -> list[Spread]:
    known = {(ratio.set.name, ratio.metric): ratio for ratio in ratios if ratio.estimate}
    metrics = distinct(name for (_, name), ratio in known.items() if ratio.samples[0].has_tie_breaks)
    found = []
    for label, by_value in lines_of(sets, "ties", source_label):
        by_split: dict[str, dict[str, InstanceSet]] = {}
        for value, members in by_value.items():
            for origin in members:
                by_split.setdefault(origin.split, {})[value] = origin
        for metric in metrics:
            parts = [
                _of_set(
                    f"{label} {split}".strip(), {value: known[one.name, metric] for value, one in own.items()}
                )
                for split, own in by_split.items()
                if len(own) == len(by_value) and all((one.name, metric) in known for one in own.values())
            ]
            if parts:
                found.append(_of_line(label, parts))
    return found


def _of_set(label: str, ratios: dict[str, Ratio]) -> Spread:
    first = next(iter(ratios.values()))
    values = {value: ratio.estimate.value for value, ratio in ratios.items() if ratio.estimate}
    signs = _signs(ratio.signs for ratio in ratios.values())
    tests = {value: [found] for value, ratio in ratios.items() if (found := paper.compare(ratio.samples[0]))}
    theirs = paper.published_ratio(first.set, first.metric)
    return Spread(label, first.metric, values, theirs, signs, tests if len(tests) == len(ratios) else {})


def _of_line(label: str, parts: Sequence[Spread]) -> Spread:
    values = {value: fmean(part.values[value] for part in parts) for value in parts[0].values}
    theirs = [part.paper for part in parts if part.paper is not None]
    mean = fmean(theirs) if len(theirs) == len(parts) else None
    tested = values if all(part.tests for part in parts) else ()
    tests = {value: [cell for part in parts for cell in part.tests[value]] for value in tested}
    return Spread(label, parts[0].metric, values, mean, _signs(part.signs for part in parts), tests, parts)


def _signs(signs: Iterable[str]) -> str:
    return "".join(sorted(set("".join(signs))))


def section(lines: Sequence[Spread]) -> Section:
    if not lines:
        return Section("Ties", [])
    by_set = [part for line in lines for part in line.parts]
    tables = [_table("ties", "Each metric over the tie-breaks", "Means of the sets' ratios.", lines)]
    if len(by_set) > len(lines):
        tables.append(_table("ties-by-set", "The same, set by set", "Ratios of sums.", by_set))
    return Section("Ties", [INTRODUCTION, *tables])


def _table(name: str, title: str, caption: str, lines: Sequence[Spread]) -> Table:
    ties = list(dict.fromkeys(value for line in lines for value in line.values))
    beside = any(line.paper is not None for line in lines)
    rows: list[list[str]] = []
    records: list[Record] = []
    for line in lines:
        low, high = line.ends
        cells = [f"{line.values[value]:.3f}" if value in line.values else MISSING for value in ties]
        theirs = [MISSING] * 2
        if line.paper is not None:
            theirs = [f"{line.paper:.3f}", "yes" if line.inside else Marked("no†") if line.differs else "no"]
        sets = [str(len(line.parts))] * bool(line.parts)
        rows.append(
            [line.pools, line.metric, *sets, *cells, f"{low:.3f}–{high:.3f}{line.signs}", *theirs * beside]
        )
        labels: Record = {"pools": line.pools, "metric": line.metric, "sets": len(line.parts) or 1}
        records.append(
            {
                **labels,
                **line.values,
                "low": low,
                "high": high,
                "paper": line.paper,
                "inside": line.inside,
                "differs": line.differs,
            }
        )
    headings = [
        "pools",
        "metric",
        *["sets"] * bool(lines[0].parts),
        *ties,
        "range",
        *["paper", "inside"] * beside,
    ]
    notes = [note for sign, note in SIGNS.items() if any(sign in cell for row in rows for cell in row[2:])]
    caption = " ".join([caption, legend(dict.fromkeys(line.metric for line in lines)), *notes])
    return Table(name, title, caption, headings, rows, 2, records)


def findings(lines: Sequence[Spread]) -> Iterator[str]:
    if not (compared := [line for line in lines if line.paper is not None]):
        return
    inside = sum(bool(line.inside) for line in compared)
    share = f"{inside} of {len(compared)} ratios"
    yield f"The paper's figure lies inside the range that the tie-breaks give for {share}."
    for differs, how in (
        (True, ", by more than sampling explains,"),
        (False, ", within sampling error,"),
        (None, ""),
    ):
        if outside := [line for line in compared if not line.inside and line.differs is differs]:
            names = [f'"{titled(line.metric)}" in {line.pools}' for line in outside]
            yield f"It lies outside{how} for {listed(names)}."
