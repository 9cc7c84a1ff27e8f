"""The files of ``DIR/report/``."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..files import write_atomically
from ..store import Run
from .document import Figure, Report, Section, Table
from .figures import render
from .page import render_page
from .provenance import unfinished_sets
from .tables import records_csv, to_csv, to_latex, to_markdown

TABLE_FORMATS = {"csv": to_csv, "md": to_markdown, "tex": to_latex}


def write_files(run: Run, report: Report, alerts: Sequence[str]) -> Path:
    """Write the page and all that it links to, and return the page's path."""
    unsolved = unfinished_sets(run)
    sections = [*report.sections, Section("State of the run", [unsolved] if unsolved else [])]
    report = replace(report, sections=[section for section in sections if section.parts])
    files = {"study.toml": run.file.text.encode()}
    files |= {f"{data.name}.csv": records_csv(data.fields, data.records).encode() for data in report.data}
    for part in (part for section in sections for part in section.parts):
        if isinstance(part, Table):
            files |= {f"{part.name}.{suffix}": form(part).encode() for suffix, form in TABLE_FORMATS.items()}
        elif isinstance(part, Figure):
            files |= {f"{part.name}.{suffix}": content for suffix, content in render(part).items()}
    page = run.folder / "report" / "index.html"
    files[page.name] = render_page(run, report, alerts, files).encode()
    _remove_stale(page, set(files))
    for name, content in files.items():
        write_atomically(page.with_name(name), content)
    return page


def _remove_stale(page: Path, current: set[str]) -> None:
    """Remove what an earlier page linked to and this one does not. The user's own files stay."""
    with suppress(OSError):
        for name in set(re.findall(rb'<a href="(\w[\w-]*\.\w+)"', page.read_bytes())):
            if name.decode() not in current:
                page.with_name(name.decode()).unlink(missing_ok=True)
