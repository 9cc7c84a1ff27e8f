"""Shared by the formats that state their counts and then list arcs between numbered vertices."""

from collections import Counter
from collections.abc import Sequence

from kepsolve.formats.common import values
from kepsolve.formats.common.draft import Arcs, Draft
from kepsolve.formats.common.source import Source
from kepsolve.formats.tables.sheets import Row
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


FAILURE = "failure_probability"


def numbered_arcs(
    source: Source, rows: Sequence[Row], first: int, tails: Sequence[str], heads: Sequence[str]
) -> Arcs:
    """The arcs of rows ``u v score``, whose ends count through ``tails`` and ``heads`` from ``first``."""
    for line, fields in rows:
        if len(fields) != 3:
            cause = f"expected a donor, a recipient and a score, but found {show(' '.join(fields))}"
            raise source.error(cause, line)
    cells = [fields[2] for _, fields in rows]
    scores = values.scores(cells, ".", lambda k, cause: source.error(cause, rows[k][0]))

    def ends(column: int, ids: Sequence[str]) -> list[str]:
        texts = [fields[column] for _, fields in rows]
        known = {}
        for text in dict.fromkeys(texts):
            vertex = values.whole(text)
            if vertex is None or not 0 <= vertex - first < len(ids):
                cause = f"{show(text)} is no vertex number from {first} to {first + len(ids) - 1}"
                raise source.error(cause, rows[texts.index(text)][0])
            known[text] = ids[vertex - first]
        return [known[text] for text in texts]

    lines = [line for line, _ in rows]
    return Arcs(ends(0, tails), ends(1, heads), {"score": scores}, lines.__getitem__)


def failure_column(source: Source, rows: Sequence[Row], field: int) -> dict[str, list[float]]:
    """The column of failure probabilities, unless nothing can fail."""
    cells = [fields[field] for _, fields in rows]
    chances = values.numbers(cells, ".", lambda k, cause: source.error(cause, rows[k][0]))
    return {FAILURE: chances} if any(chances) else {}


def advise_on_failures(source: Source, causes: Sequence[str]) -> None:
    """Say how to use the file's failure probabilities. Each cause is an expression for one kind of them."""
    if causes:
        either = causes[0] if len(causes) == 1 else "1 - " + " * ".join(f"(1 - {each})" for each in causes)
        source.warn(
            f'the failure probabilities count only with --failure "{either}" or that rule in a rules file. '
            "The objective and agent value expected then plan for them"
        )


def warn_of_unmarked_ndds(draft: Draft, arcs: Arcs) -> None:
    """Warn of a vertex with an arc of score 0 from every pair: that is how some programs mark an NDD."""
    scores = arcs.columns["score"]
    if all(scores):
        return
    zeros = Counter(head for head, score in zip(arcs.recipients, scores, strict=True) if not score)
    entered = {head for head, score in zip(arcs.recipients, scores, strict=True) if score}
    closing = [head for head in zeros if head not in entered]
    pairs = sum(not ndd for ndd in draft.vertices.values()) - len(closing)
    if suspects := [head for head in closing if zeros[head] >= pairs > 1]:
        draft.source.warn(
            f"the vertex {show(suspects[0])} has an arc of score 0 from every pair, and no other. These "
            "count as transplants. If it is a non-directed donor, the file must mark it as one"
        )
