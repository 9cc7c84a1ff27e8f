"""The tables that a notebook shows for pools and results."""

from collections.abc import Iterable, Sequence
from html import escape

from kepsolve.support.text import printable

MAX_ROWS = 30


def _text(value: object) -> str:
    """A dollar sign gets an element of its own, or a notebook would read two of them as a formula."""
    text = "not known" if value is None else f"{value:.15g}" if isinstance(value, float) else printable(value)
    return escape(text).replace("$", "<span>$</span>")


def html_table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Every entry is shown as text, and None as not known. A long table is cut short."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"

    whole = list(rows)
    body = [line("td", row) for row in whole[:MAX_ROWS]]
    if len(whole) > MAX_ROWS:
        body.append(f'<tr><td colspan="{len(headings)}">and {len(whole) - MAX_ROWS:,} more</td></tr>')
    return (
        f"<table><caption>{_text(caption)}</caption><thead>{line('th', headings)}</thead>"
        f"<tbody>{''.join(body)}</tbody></table>"
    )
