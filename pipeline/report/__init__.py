"""From a run folder to its report: one page, with each table and figure also as files."""

from importlib import import_module
from pathlib import Path

from ..store import read_run
from .document import Report
from .output import write_files
from .provenance import incompleteness
from .terminal import terminal_text

# One line registers a kind of study: its name, and the module whose ``build(run)`` returns a ``Report``.
REPORTS = {
    "solve": ".solves.build",
    "simulation": ".simulations.build",
}


def write_report(folder: Path) -> str:
    """Write ``folder/report/`` from the rows that are there, and return the text for the terminal."""
    run = read_run(folder)
    report: Report = import_module(REPORTS[run.file.kind], __name__).build(run)
    alerts = [*incompleteness(run), *(f"{remark}." for remark in run.study.remarks)]
    page = write_files(run, report, alerts)
    return terminal_text(report, alerts, page)
