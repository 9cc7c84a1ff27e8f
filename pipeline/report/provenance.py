"""What every report says about its run: how complete it is, and where its rows were computed."""

from collections import Counter

import pyarrow.compute as pc

from ..store import Run
from ..store.status import left_out_text, progress
from .document import Table

_LATE_FOLLOW_UP = (pc.field("status") == "time_limit") & pc.field("solve").is_valid()


def incompleteness(run: Run) -> list[str]:
    """What a reader must know before trusting any figure. Empty if every task ended with a proof."""
    statuses = Counter(run.rows["status"].to_pylist())
    planned = len(run.tasks)
    alerts = []
    if pending := planned - len(run.rows):
        alerts.append(f"Incomplete: {pending:,} of {planned:,} tasks are pending. Resume the run to fill in.")
    if failed := statuses["failed"]:
        alerts.append(
            f"Incomplete: {failed:,} of {planned:,} tasks failed. kepsolve status gives the causes."
        )
    if run.damaged:
        names = ", ".join(path.name for path in run.damaged)
        alerts.append(f"Damaged result files, whose tasks count as pending: {names}.")
    examining = len(run.rows.filter(_LATE_FOLLOW_UP)) if run.study.has_follow_ups else 0
    if timed_out := statuses["time_limit"] - examining:
        alerts.append(f"Unsolved at the time limit: {timed_out:,} of {planned:,} tasks.")
    if examining:
        alerts.append(
            f"Certificates or metrics that ran out of time, on solves that are done: {examining:,}."
        )
    if infeasible := statuses["infeasible"]:
        alerts.append(
            f"Infeasible: in {infeasible:,} of {planned:,} tasks the mechanism has no plan that meets the "
            "rules. kepsolve status gives the causes."
        )
    if run.left_out:
        alerts.append(left_out_text(run))
    return alerts


def unfinished_sets(run: Run) -> Table | None:
    headings, counts = progress(run)
    rows = [
        [name, *(str(count[heading]) for heading in headings)]
        for name, count in counts.items()
        if count["done"] < count.total()
    ]
    caption = "Of each set that has any. The other sets that were asked for are done."
    title = "Unsolved and infeasible tasks" if "infeasible" in headings else "Unsolved tasks"
    return Table("unsolved", title, caption, ["set", *headings], rows) if rows else None


def environment(run: Run) -> dict[str, list[str]]:
    """The versions and machines that computed the rows, which need not be those that write the report."""
    return {
        label: sorted(pc.unique(run.rows[column]).drop_null().to_pylist())
        for label, column in (("Versions", "versions"), ("Machine", "machine"))
    }
