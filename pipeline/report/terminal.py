"""A report as plain text."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from kepsolve.support.text import printable

from .document import Report, Table

WIDTH = 100

# Every terminal and log file can show these, whatever its encoding.
PLAIN = str.maketrans({"–": "-", "†": "!", "‡": "#", "×": "x", "≥": ">=", "≤": "<="})


def _plain(text: str) -> str:
    return printable(text).translate(PLAIN)


def _paragraph(text: str, bullet: str = "") -> str:
    wrapper = textwrap.TextWrapper(WIDTH, bullet, " " * len(bullet), break_on_hyphens=False)
    return wrapper.fill(_plain(text))


def to_text(table: Table) -> str:
    headings = [line for line in zip(*table.headings, strict=True) if any(line)]
    grid = [[_plain(cell) for cell in line] for line in [*headings, *table.rows]]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    grid.insert(len(headings), ["-" * width for width in widths])
    aligns = [str.ljust if k < table.labels else str.rjust for k in range(len(widths))]
    lines = [
        "  ".join(
            align(cell, width) for align, cell, width in zip(aligns, line, widths, strict=True)
        ).rstrip()
        for line in grid
    ]
    return "\n".join(filter(None, [_plain(table.title), *lines, _paragraph(table.caption)]))


def terminal_text(report: Report, alerts: Sequence[str], page: Path) -> str:
    """The findings and alerts come first, and then the tables behind them."""
    blocks = [
        _plain(report.title),
        _paragraph(report.introduction) if report.findings else "",
        "\n".join(_paragraph(finding, "- ") for finding in report.findings),
        "\n".join(map(_paragraph, alerts)),
        *map(to_text, report.summary),
        printable(f"Report: {page}"),
    ]
    return "\n\n".join(filter(None, blocks))
