"""Who gets the transplants under each mechanism, by group of recipients, from the stored plans and pools."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pyarrow.compute as pc

from kepsolve.errors import InputError
from kepsolve.model.equity import Group, groups_of, transplanted

from ...files import DamagedFileError
from ...store import Run
from ...studies.solves.instances import read_instance
from ...studies.solves.sets import InstanceSet
from ..document import MISSING, DataFile, Heading, Record, Section, Table
from ..statistics import Estimate, ratio_of_sums
from .families import by_family, by_set

CAPTION = (
    "The per cent of each group's recipients who get a transplant when all agents are truthful, and its "
    "change from social in percentage points, with 95% intervals. A change whose interval includes 0 is no "
    "clear gain or loss. Only instances count that every mechanism of their set has finished with a plan, "
    "and whose stored pool has such attributes. Optima are rarely unique, so a change also reflects which "
    "optimum each mechanism took. A set's tie-break acts on the mechanisms of ties_for, by default social."
)
FIELDS = (
    *("set", "by", "group", "mechanism", "instances", "recipients", "transplanted"),
    *("share", "low", "high", "change", "change_low", "change_high"),
)


class Observation(NamedTuple):
    """One instance: each group's recipients, and by mechanism how many of them get a transplant."""

    set: InstanceSet
    recipients: dict[Group, int]
    transplanted: dict[str, dict[Group, int]]


class Share(NamedTuple):
    """One group under one mechanism. ``change`` is the difference from ``social`` on the same instances."""

    instances: int
    recipients: int
    transplanted: int
    share: Estimate
    change: Estimate | None


def _observations(run: Run, origin: InstanceSet) -> Iterator[Observation]:
    truthful = (pc.field("set") == origin.name) & (pc.field("strategy") == "none") & ~pc.field("timed")
    rows = run.rows.filter(truthful & pc.field("status").isin(["optimal", "feasible"]))
    plans: dict[str, dict[str, list[list[str]]]] = {}
    for row in rows.select(["instance", "mechanism", "plan"]).to_pylist():
        if row["plan"] is not None:
            exchanges = [exchange["vertices"] for exchange in row["plan"]]
            plans.setdefault(row["instance"], {})[row["mechanism"]] = exchanges
    mechanisms = {mechanism for found in plans.values() for mechanism in found}
    for index in range(origin.instances if plans else 0):
        if (found := plans.get(origin.instance_name(index), {})).keys() != mechanisms:
            continue
        try:
            pool = read_instance(run.folder, origin, index)
            groups = groups_of(pool, origin.rules)
            served = {mechanism: transplanted(pool, plan) for mechanism, plan in found.items()}
        except (FileNotFoundError, DamagedFileError, InputError, KeyError, ValueError):
            continue  # The stored pool is missing or is another. The table gives the number of instances.
        if len(groups) > 1:
            counts = {
                mechanism: {group: int((members & flags).sum()) for group, members in groups.items()}
                for mechanism, flags in served.items()
            }
            yield Observation(origin, {group: int(each.sum()) for group, each in groups.items()}, counts)


def _shares(observed: Sequence[Observation], seed: int) -> dict[tuple[Group, str], Share]:
    groups = sorted({group for each in observed for group in each.recipients}, key=Group.order)
    shares = {}
    for group in groups:
        for mechanism in _mechanisms(observed):
            own = [each for each in observed if mechanism in each.transplanted]
            sizes = [each.recipients.get(group, 0) for each in own]
            served = [each.transplanted[mechanism].get(group, 0) for each in own]
            change = None
            if mechanism != "social" and all("social" in each.transplanted for each in own):
                social = (each.transplanted["social"].get(group, 0) for each in own)
                change = ratio_of_sums([a - b for a, b in zip(served, social, strict=True)], sizes, seed)
            if share := ratio_of_sums(served, sizes, seed):
                shares[group, mechanism] = Share(len(own), sum(sizes), sum(served), share, change)
    return shares


def _mechanisms(observed: Sequence[Observation]) -> list[str]:
    names = {mechanism for each in observed for mechanism in each.transplanted}
    return sorted(names, key=lambda name: (name != "social", name != "maxrp", name != "maxint", name))


def _records(label: str, name: str, shares: dict[tuple[Group, str], Share]) -> Iterator[Record]:
    for (group, mechanism), each in shares.items():
        counts = each.instances, each.recipients, each.transplanted
        values = name, *group, mechanism, *counts, *each.share, *(each.change or (None,) * 3)
        yield dict(zip((label, *FIELDS[1:]), values, strict=True))


def _per_cent(estimate: Estimate | None, spec: str) -> str:
    return estimate.map(lambda value: 100 * value).text(spec) if estimate else MISSING


def _comparable(observed: Sequence[Observation]) -> dict[str, list[Observation]]:
    """By family, and apart where its sets ran different mechanisms, so that a line rests on one sample."""
    lines: dict[str, list[Observation]] = {}
    for family, own in by_family(observed).items():
        is_mixed = len({frozenset(each.transplanted) for each in own}) > 1
        for each in own:
            lines.setdefault(family + f": {', '.join(_mechanisms([each]))}" * is_mixed, []).append(each)
    return lines


def _table(observed: Sequence[Observation], seed: int) -> Table:
    mechanisms = _mechanisms(observed)
    others = [name for name in mechanisms if name != "social"]
    rows: list[list[str]] = []
    records: list[Record] = []
    for family, own in _comparable(observed).items():
        shares = _shares(own, seed)
        records += _records("family", family, shares)
        for group in dict.fromkeys(group for group, _ in shares):
            cells = {name: shares.get((group, name)) for name in mechanisms}
            sample = next(filter(None, cells.values()))
            rows.append(
                [
                    *(family, group.label, f"{sample.instances:,}", f"{sample.recipients:,}"),
                    *(_per_cent(cell.share if cell else None, ".1f") for cell in cells.values()),
                    *(_per_cent(cell.change if cell else None, "+z.1f") for cell in map(cells.get, others)),
                ]
            )
    headings: list[Heading] = ["family", "group", "instances", "recipients"]
    headings += [("transplanted, %", name) for name in mechanisms]
    headings += [("change from social", name) for name in others]
    return Table("equity", "Transplants by group of recipients", CAPTION, headings, rows, 2, records)


def report(run: Run, sets: Sequence[InstanceSet], seed: int) -> tuple[Section, list[DataFile]]:
    """The section with each family, and the file with each set. Both are empty if no pool has groups."""
    observed = [each for origin in sets for each in _observations(run, origin)]
    section = Section("Who gets the transplants", [_table(observed, seed)] if observed else [])
    records = [
        record
        for name, own in by_set(observed).items()
        for record in _records("set", name, _shares(own, seed))
    ]
    data = DataFile("equity-by-set", "Transplants by group of recipients, in every set.", FIELDS, records)
    return section, [data] * bool(records)
