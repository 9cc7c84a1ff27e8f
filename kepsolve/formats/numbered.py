"""Shared by the formats that state their counts and then list arcs between numbered vertices."""

from collections.abc import Iterator, Sequence

from kepsolve.formats import values
from kepsolve.formats.draft import Draft
from kepsolve.formats.sheets import Row
from kepsolve.formats.source import Source
from kepsolve.support.text import show


def counts_in(draft: Draft, fields: Sequence[str], line: int) -> tuple[int, int]:
    """The numbers of vertices and arcs that a first line states."""
    counts = [count for count in map(values.whole, fields) if count is not None]
    if not len(counts) == len(fields) == 2:
        cause = f"expected the numbers of vertices and arcs, but found {show(' '.join(fields))}"
        raise draft.source.error(cause, line)
    draft.check_counts(counts[0], counts[1], line)
    return counts[0], counts[1]


def check_count(source: Source, what: str, stated: int, found: int) -> None:
    if found != stated:
        cause = "it is cut short" if found < stated else "the count is wrong"
        raise source.error(f"the file states {stated:,} {what} but holds {found:,}: {cause}")


def numbered_arcs(
    source: Source, rows: Sequence[Row], first: int, tails: int, heads: int
) -> Iterator[tuple[int, int, int, float]]:
    """The line, tail, head and score of each arc, with ends counted from 0 instead of from ``first``."""
    for line, fields in rows:
        if len(fields) != 3:
            cause = f"expected a donor, a recipient and a score, but found {show(' '.join(fields))}"
            raise source.error(cause, line)
    cells = [fields[2] for _, fields in rows]
    scores = values.scores(cells, ".", lambda k, cause: source.error(cause, rows[k][0]))

    def end(text: str, size: int, line: int) -> int:
        vertex = values.whole(text)
        if vertex is None or not 0 <= vertex - first < size:
            raise source.error(f"{show(text)} is no vertex number from {first} to {first + size - 1}", line)
        return vertex - first

    for (line, fields), score in zip(rows, scores, strict=True):
        yield line, end(fields[0], tails, line), end(fields[1], heads, line), score
