"""How far a run has come, as text."""

from collections import Counter

import pyarrow.compute as pc

from kepsolve.support.text import counted, printable

from . import Run

HEADINGS = {"optimal": "done", "time_limit": "timed out", "failed": "failed", "pending": "pending"}
FAILURES_SHOWN = 10


def left_out_text(run: Run) -> str:
    sets = counted(len(run.study.identity()), "set")
    return f"Not asked for, and so left out: {len(run.left_out):,} of {sets}."


def status_text(run: Run) -> str:
    counts = run.counts()
    total: Counter[str] = sum(counts.values(), Counter())
    table = [("set", *HEADINGS.values())]
    for name, count in [*counts.items(), ("total", total)]:
        table.append((printable(name), *(str(count[status]) for status in HEADINGS)))
    width = max(len(name) for name, *_ in table)
    lines = [name.ljust(width) + "".join(cell.rjust(11) for cell in cells) for name, *cells in table]
    if run.left_out:
        lines.append(left_out_text(run))
    failures = run.rows.filter(pc.equal(run.rows["status"], "failed")).select(["task", "cause"])
    for row in failures.slice(0, FAILURES_SHOWN).to_pylist():
        lines.append(printable(f"failed: {row['task']}: {row['cause']}"))
    if len(failures) > FAILURES_SHOWN:
        lines.append(
            f"and {len(failures) - FAILURES_SHOWN:,} more: see the column cause in {run.folder}/results"
        )
    return "\n".join(lines)
