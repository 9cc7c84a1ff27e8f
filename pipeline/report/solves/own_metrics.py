"""The user's own metrics: their means under each mechanism, and their differences from ``social``."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib.figure import Figure as Canvas

from kepsolve.model.method import COMPARED
from kepsolve.support.text import counted, listed

from ...studies.solves.metrics import metric_of
from ...studies.solves.sets import InstanceSet
from ..document import MISSING, DataFile, Figure, Record, Section, Table
from ..figures import marks, shared_legend
from ..settings import MOST_NAMED, grouped
from ..statistics import Estimate, mean
from .families import family_label, notes_of, source_label

CAPTION = (
    "Means over the instances when all agents are truthful, with 95% intervals. The change is from social on "
    "the same instances. An instance is missing where the mechanism has no finished plan, or the metric has "
    "not been computed or returned None. Optima are rarely unique, so a figure also reflects which optimum "
    "the mechanism took."
)
FIELDS = ("metric", "set", "instance", "mechanism", "value")


def _mechanisms(origin: InstanceSet) -> list[str]:
    """Those whose truthful plans the set solves."""
    solved = {
        play.mechanism for name in origin.metrics for play in metric_of(name) if play.strategy == "none"
    }
    return [name for name in (*COMPARED, *(one.name for one in origin.functions)) if name in solved]


class Figures:
    """The stored values of the user's metrics."""

    def __init__(self, sets: Sequence[InstanceSet], rows: pa.Table, seed: int) -> None:
        self.sets, self._seed = [origin for origin in sets if origin.measures], seed
        is_sound = pc.field("status") != "failed"
        done = rows.filter(pc.field("metric").is_valid() & pc.field("value").is_valid() & is_sound)
        self.records = done.select(FIELDS).to_pylist()
        self._values: dict[tuple[str, str, str], dict[str, float]] = {}
        for row in self.records:
            key = row["set"], row["metric"], row["mechanism"]
            self._values.setdefault(key, {})[row["instance"]] = row["value"]

    def pairs(self, sets: Sequence[InstanceSet]) -> list[tuple[str, str]]:
        """Each metric of these sets with each mechanism."""
        found = (
            (one.name, name) for origin in sets for one in origin.measures for name in _mechanisms(origin)
        )
        return list(dict.fromkeys(found))

    def _of(self, origin: InstanceSet, metric: str, mechanism: str) -> dict[str, float]:
        return self._values.get((origin.name, metric, mechanism), {})

    def mean(self, sets: Sequence[InstanceSet], metric: str, mechanism: str) -> tuple[Estimate | None, int]:
        """The mean, and how many instances it lacks."""
        values = [value for origin in sets for value in self._of(origin, metric, mechanism).values()]
        return mean(values, self._seed), self.planned(sets, metric, mechanism) - len(values)

    def planned(self, sets: Sequence[InstanceSet], metric: str, mechanism: str) -> int:
        return sum(origin.instances for origin in sets if (metric, mechanism) in self.pairs([origin]))

    def change(self, sets: Sequence[InstanceSet], metric: str, mechanism: str) -> Estimate | None:
        """From ``social``, on the instances where both have a value."""
        changes = []
        for origin in sets if mechanism != "social" else ():
            own, social = (self._of(origin, metric, name) for name in (mechanism, "social"))
            changes += [own[instance] - social[instance] for instance in own if instance in social]
        return mean(changes, self._seed)

    @property
    def metrics(self) -> list[str]:
        """Those that have any value."""
        stored = {metric for _, metric, _ in self._values}
        return list(dict.fromkeys(metric for metric, _ in self.pairs(self.sets) if metric in stored))

    def spec(self, metric: str) -> str:
        """A format that shows the metric's largest value with four digits."""
        own = (values.values() for (_, name, _), values in self._values.items() if name == metric)
        largest = max(abs(value) for values in own for value in values)
        return f"z.{max(0, 3 - math.floor(math.log10(largest or 1)))}f"

    def mechanisms(self, sets: Sequence[InstanceSet], metric: str) -> list[str]:
        return [mechanism for name, mechanism in self.pairs(sets) if name == metric]

    def families(self, metric: str) -> dict[str, list[InstanceSet]]:
        families: dict[str, list[InstanceSet]] = {}
        for origin in self.sets:
            if self.mechanisms([origin], metric):
                families.setdefault(family_label(origin), []).append(origin)
        return families


def _numbers(estimate: Estimate | None, *names: str) -> Record:
    return dict(zip(names, estimate or (None,) * 3, strict=True))


def _table(
    figures: Figures, metric: str, names: tuple[str, str, str], groups: Mapping[str, Sequence[InstanceSet]]
) -> Table:
    """One line for each group of sets and mechanism. ``names`` are the file's, the title and the group's."""
    name, title, label = names
    rows, records = [], []
    for group, sets in groups.items():
        for mechanism in figures.mechanisms(sets, metric):
            (estimate, missing), change = (
                figures.mean(sets, metric, mechanism),
                figures.change(sets, metric, mechanism),
            )
            instances = figures.planned(sets, metric, mechanism) - missing
            texts = (one.text(figures.spec(metric)) if one else MISSING for one in (estimate, change))
            rows.append([group, mechanism, str(instances), str(missing), *texts])
            labels: Record = {"metric": metric, label: group, "mechanism": mechanism}
            numbers = {
                **_numbers(estimate, "value", "low", "high"),
                **_numbers(change, "change", "change_low", "change_high"),
            }
            records.append({**labels, "instances": instances, "missing": missing, **numbers})
    headings = [label, "mechanism", "instances", "missing", "mean", "change from social"]
    return Table(name, title, CAPTION, headings, rows, 2, records)


def _figure(figures: Figures, metric: str, name: str) -> Figure:
    families = figures.families(metric)
    mechanisms = figures.mechanisms(figures.sets, metric)

    def draw(canvas: Canvas) -> None:
        left, right = canvas.subplots(1, 2, sharey=True)
        for k, (label, sets) in enumerate(families.items()):
            y = np.arange(len(mechanisms)) + 0.6 * (k - (len(families) - 1) / 2) / len(families)
            means = [figures.mean(sets, metric, mechanism)[0] for mechanism in mechanisms]
            changes = [figures.change(sets, metric, mechanism) for mechanism in mechanisms]
            for axes, estimates in ((left, means), (right, changes)):
                value, low, high = np.array([one or (None,) * 3 for one in estimates], float).T
                axes.hlines(y, low, high, marks(k)["color"], linewidth=1)
                axes.plot(value, y, ls="", ms=5, label=label, **marks(k))
        right.axvline(0, color="#888888", linewidth=0.8, zorder=1)
        left.set_yticks(range(len(mechanisms)), [textwrap.fill(each, 36) for each in mechanisms])
        left.set(ylim=(len(mechanisms) - 0.5, -0.5), xlabel="mean")
        right.set(xlabel="change from social, on the same instances")
        for axes in (left, right):
            axes.tick_params(axis="y", length=0)
            axes.grid(False, axis="y")
        shared_legend(canvas, 3)

    caption = "All the instances of a family together, with 95% intervals."
    height = 1.5 + 0.07 * len(families) + len(mechanisms) * (0.25 + 0.1 * min(len(families), 12))
    return Figure(name, f"{metric} under each mechanism", caption, draw, (10, height))


def overview(figures: Figures) -> list[Table]:
    """For each metric, its table by family."""
    return [
        _table(figures, metric, (f"metric-{k}", f"Your metric {metric}", "family"), figures.families(metric))
        for k, metric in enumerate(figures.metrics, 1)
    ]


def section(figures: Figures) -> Section:
    parts: list[Figure | Table] = []
    for metric, table in zip(figures.metrics, overview(figures), strict=True):
        parts += [_figure(figures, metric, table.name), table]
        families = figures.families(metric)
        if len(sets := {one.name: [one] for own in families.values() for one in own}) > len(families):
            parts.append(
                _table(figures, metric, (f"{table.name}-by-set", f"{metric}, set by set", "set"), sets)
            )
    return Section("Your metrics", parts)


def data(figures: Figures) -> list[DataFile]:
    file = DataFile("metrics-by-instance", "Your metrics on every plan.", FIELDS, figures.records)
    return [file] * bool(figures.records)


def findings(figures: Figures) -> Iterator[str]:
    for metric in figures.metrics:
        families = figures.families(metric)
        if len(families) > MOST_NAMED:
            yield f"Your metric {metric} has too many cases to list here: see its table."
            continue
        settings = grouped(families.values(), lambda sets: notes_of(sets[0]))
        sentences = [
            f"In {source_label(sets[0])}{f' with {name}' * (len(settings) > 1)}, {text}."
            for name, members in settings.items()
            for sets in members
            if (text := _against_social(figures, metric, sets))
        ]
        yield " ".join([f"Your metric {metric}:", *sentences])


def _against_social(figures: Figures, metric: str, sets: Sequence[InstanceSet]) -> str:
    """A mechanism is named only if the interval of its change excludes 0."""
    found = {name: figures.mean(sets, metric, name) for name in figures.mechanisms(sets, metric)}
    spec = figures.spec(metric)
    means = {name: f"{one.value:{spec}} under {name}" for name, (one, _) in found.items() if one}
    missing = sum(count for _, count in found.values())
    note = f" ({counted(missing, 'value')} missing)" * bool(missing)
    if "social" not in means:
        return f"its mean is {listed(list(means.values()))}{note}" if means else ""
    changes = {name: figures.change(sets, metric, name) for name in means if name != "social"}
    clear = [
        means[name] for name, one in changes.items() if one and one.low is not None and not one.includes(0)
    ]
    if not clear:
        others = ", and no other mechanism clearly differs" * bool(changes)
    elif len(clear) > MOST_NAMED:
        others = f", and {len(clear)} other mechanisms clearly differ"
    else:
        others = f", against {listed(clear)}"
    return f"its mean is {means['social']}{others}{note}"
