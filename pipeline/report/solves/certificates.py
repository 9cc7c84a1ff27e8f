"""How many solves have a certificate that was checked, and why the others have none."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from kepsolve.support.text import counted

from ...studies.kind import Row
from ...studies.solves.columns import PROVEN
from ...studies.solves.coverage import why_not_covered
from ...studies.solves.sets import InstanceSet
from ...studies.solves.solve import Solve
from ...studies.solves.study import tasks_of
from ..document import Record, Section, Table

INTRODUCTION = (
    "A certificate proves that a plan is one that its mechanism may propose and is optimal in every "
    "objective, or that there is no plan. A checker that uses whole numbers and no solver has to accept it."
)


class Verdict(NamedTuple):
    outcome: str
    """``checked``, ``failed``, ``unchecked`` or ``not covered``."""
    reason: str = ""
    """Words that follow a number of solves."""


CHECKED = Verdict("checked")
FAILED = Verdict("failed", "whose certificate failed")


def _verdict(solve: Solve, status: str | None, certificate: Row | None) -> Verdict:
    if reason := why_not_covered(solve):
        return Verdict("not covered", reason)
    if status not in PROVEN:
        return Verdict("unchecked", "that are pending, timed out or failed")
    if certificate is None:
        return Verdict("unchecked", "whose certificate is pending")
    match certificate["certificate"], certificate["status"]:
        case "checked", _:
            return CHECKED
        case "failed", _:
            return FAILED
        case "not_covered", _:
            return Verdict("not covered", "on pools with too many exchanges, or digits, for a certificate")
        case _, "time_limit":
            return Verdict("unchecked", "whose certificate ran out of time")
    return Verdict("unchecked", "whose certificate ran out of memory or crashed")


def count(sets: Sequence[InstanceSet], rows: pa.Table) -> dict[Verdict, Counter[str]]:
    """For each verdict, its solves by mechanism, in the sets that ask for certificates."""
    solves = [solve for origin in sets if origin.certify for solve in tasks_of(origin)]
    if not solves:
        return {}
    statuses = dict(zip(rows["task"].to_pylist(), rows["status"].to_pylist(), strict=True))
    own = rows.filter(pc.field("certificate").is_valid()).select(["solve", "certificate", "status"])
    certificates = {row["solve"]: row for row in own.to_pylist()}
    found: dict[Verdict, Counter[str]] = {CHECKED: Counter()}
    for solve in solves:
        verdict = _verdict(solve, statuses.get(solve.key), certificates.get(solve.key))
        found.setdefault(verdict, Counter())[solve.mechanism] += 1
    return found


def errors(counts: Mapping[Verdict, Counter[str]]) -> Iterator[str]:
    if failed := counts.get(FAILED):
        yield (
            f"ERROR: the certificate failed for {counted(failed.total(), 'solve')}, which no figure counts. "
            "kepsolve status gives the causes. That is a defect in kepsolve: please report it."
        )


def findings(counts: Mapping[Verdict, Counter[str]]) -> Iterator[str]:
    if not counts:
        return
    covered = {verdict: own.total() for verdict, own in counts.items() if verdict.outcome != "not covered"}
    uncovered = sum(own.total() for own in counts.values()) - sum(covered.values())
    rest = "; ".join(f"{number:,} {verdict.reason}" for verdict, number in covered.items() if verdict.reason)
    yield (
        f"An independent checker accepted the proof of {covered[CHECKED]:,} of the "
        f"{counted(sum(covered.values()), 'solve')} that certificates cover."
        + f" The others are {rest}." * bool(rest)
        + f" The table of certificates says why {uncovered:,} more are not covered." * bool(uncovered)
    )


def section(counts: Mapping[Verdict, Counter[str]]) -> Section:
    mechanisms = list(dict.fromkeys(name for own in counts.values() for name in own))
    rows = [
        [verdict.outcome, verdict.reason and f"solves {verdict.reason}"]
        + [f"{number:,}" for number in (own.total(), *map(own.__getitem__, mechanisms))]
        for verdict, own in counts.items()
    ]
    records: list[Record] = [
        {
            "outcome": row[0],
            "reason": row[1],
            "solves": own.total(),
            **{name: own[name] for name in mechanisms},
        }
        for row, own in zip(rows, counts.values(), strict=True)
    ]
    caption = "Every solve of the sets with certify = true, in all and by mechanism."
    headings = ["outcome", "reason", "solves", *mechanisms]
    table = Table("certificates", "Certified solves", caption, headings, rows, 2, records)
    return Section("Certificates", [INTRODUCTION, table] if counts else [])
