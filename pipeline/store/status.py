"""How far a run has come, as text."""

from collections import Counter

import pyarrow.compute as pc

from kepsolve.support.text import counted, printable

from . import Run

HEADINGS = {
    "optimal": "done",
    "feasible": "done",
    "done": "done",
    "infeasible": "infeasible",
    "time_limit": "timed out",
    "failed": "failed",
    "pending": "pending",
}
CAUSES_SHOWN = 10


def left_out_text(run: Run) -> str:
    sets = counted(len(run.study.identity()), "set")
    return f"Not asked for, and so left out: {len(run.left_out):,} of {sets}."


def progress(run: Run) -> tuple[list[str], dict[str, Counter[str]]]:
    """The headings that a table needs, and each set's tasks under them."""
    counts = {name: Counter(map(HEADINGS.__getitem__, own.elements())) for name, own in run.counts().items()}
    infeasible = any(own["infeasible"] for own in counts.values())
    return [h for h in dict.fromkeys(HEADINGS.values()) if h != "infeasible" or infeasible], counts


def status_text(run: Run) -> str:
    headings, counts = progress(run)
    total: Counter[str] = sum(counts.values(), Counter())
    table = [("set", *headings)]
    for name, count in [*counts.items(), ("total", total)]:
        table.append((printable(name), *(str(count[heading]) for heading in headings)))
    width = max(len(name) for name, *_ in table)
    lines = [name.ljust(width) + "".join(cell.rjust(11) for cell in cells) for name, *cells in table]
    if run.left_out:
        lines.append(left_out_text(run))
    if run.unplanned:
        lines.append(f"No part of this study, and not reported: {counted(run.unplanned, 'stored row')}.")
    for status in ("infeasible", "failed"):
        rows = run.rows.filter(pc.equal(run.rows["status"], status)).select(["task", "cause"])
        for row in rows.slice(0, CAUSES_SHOWN).to_pylist():
            lines.append(printable(f"{status}: {row['task']}: {row['cause']}"))
        if len(rows) > CAUSES_SHOWN:
            lines.append(
                f"and {len(rows) - CAUSES_SHOWN:,} more: see the column cause in {run.folder}/results"
            )
    return "\n".join(lines)
