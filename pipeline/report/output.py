"""The files of ``DIR/report/``."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..files import read_bytes, write_atomically
from ..store import Run
from ..store.foreign import in_the_way
from .document import Figure, Report, Section, Table
from .figures import render
from .page import render_page
from .provenance import unfinished_sets
from .tables import records_csv, to_csv, to_latex, to_markdown

TABLE_FORMATS = {"csv": to_csv, "md": to_markdown, "tex": to_latex}
SIGNATURE = b"<dt>Report</dt><dd>kepsolve "
"""Every release's page has this."""


def write_files(run: Run, report: Report, alerts: Sequence[str]) -> Path:
    """Write the page and all that it links to, and return the page's path."""
    unsolved = unfinished_sets(run)
    sections = [*report.sections, Section("State of the run", [unsolved] if unsolved else [])]
    report = replace(report, sections=[section for section in sections if section.parts])
    files = {"study.toml": run.file.text.encode()}
    files |= {f"{data.name}.csv": records_csv(data.fields, data.records).encode() for data in report.data}
    for part in [*report.opening, *(part for section in sections for part in section.parts)]:
        if isinstance(part, Table):
            files |= {f"{part.name}.{suffix}": form(part).encode() for suffix, form in TABLE_FORMATS.items()}
        elif isinstance(part, Figure):
            files |= {f"{part.name}.{suffix}": content for suffix, content in render(part).items()}
    page = run.folder / "report" / "index.html"
    # The page goes first. It is the record of which files are ours, also after a crash.
    files = {page.name: render_page(run, report, alerts, files).encode(), **files}
    ours = _earlier_files(page)
    for name, content in files.items():
        path = page.with_name(name)
        if name not in ours and os.path.lexists(path) and _content(path) != content:
            raise in_the_way(path)
    for name in ours - files.keys():
        with suppress(OSError):
            page.with_name(name).unlink()
    for name, content in files.items():
        write_atomically(page.with_name(name), content)
    return page


def _content(path: Path) -> bytes | None:
    with suppress(OSError):
        return read_bytes(path) if path.is_file() else None
    return None


def _earlier_files(page: Path) -> set[str]:
    """The page and what it links to, if we wrote it."""
    content = _content(page) or b""
    if SIGNATURE not in content:
        return set()
    return {page.name, *(name.decode() for name in re.findall(rb'<a href="(\w[\w.-]*\.\w+)"', content))}
