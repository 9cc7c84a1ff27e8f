"""A square matrix of flags or scores, whose rows give to its columns. 0 or a blank is no arc."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, compress, dropwhile, islice
from typing import NamedTuple

from kepsolve.errors import InputError
from kepsolve.formats import headers, sheets, values
from kepsolve.formats.columns import MAX_TITLE_ROWS
from kepsolve.formats.draft import Arcs, Draft, Place, lookalike
from kepsolve.formats.pairing import Pairing
from kepsolve.formats.people import People
from kepsolve.formats.source import Source
from kepsolve.formats.tables import csv_rows, tidy_cell
from kepsolve.model.pool import MAX_VERTICES, id_order
from kepsolve.support.text import counted, show

_SIZE = re.compile(r"(?i)(?:(?:n|size|pairs)\W{1,3})?([0-9]{1,9})(?:\s*[x×,; \t]\s*\1)?")


class _Row(NamedTuple):
    """A row without its zeros, since a matrix at the limit has a hundred million cells."""

    line: int
    first: str
    diagonal: str
    length: int
    filled: int
    places: list[int]
    entries: list[str]


def _is_text(cell: str) -> bool:
    return not (values.is_number(cell) or values.is_blank(cell) or _flag(cell) is not None)


def _flag(cell: str) -> bool | None:
    # A single letter is more often the label of a row or a column.
    return None if cell.lower() in ("t", "f") else values.flag(cell)


def _is_zero(cell: str) -> bool:
    return values.is_blank(cell) or _flag(cell) is False or values.number(cell.replace(",", ".")) == 0


def _delimiter(source: Source) -> str:
    lines = (
        x for x in reversed(source.text.rstrip("\n ").rsplit("\n", MAX_TITLE_ROWS)) if not x.startswith("#")
    )
    last = next((x for x in lines if x.strip()), "")
    found = next((mark for mark in "\t;|," if mark in re.sub('"[^"]*"', "", last)), " ")
    return " " if found == "," and re.search("[0-9] +[0-9]", last.partition(",")[2]) else found


def _text_rows(source: Source) -> Iterator[sheets.Row]:
    delimiter = _delimiter(source)
    widest = max(line.count(delimiter) for line in source.text.split("\n")) if delimiter != " " else 0
    if widest > 2 * MAX_VERTICES:
        raise source.error(f"a row has more cells than the limit of {MAX_VERTICES:,} vertices")
    if delimiter != " ":
        return (row for row in csv_rows(source, delimiter) if row[1] and not row[1][0].startswith("#"))
    lines = ((number, line) for number, line in source.lines() if not line.startswith("#"))
    return ((number, _words(line)) for number, line in lines)


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split(None, MAX_VERTICES + 1)
    return [word[0].strip('"') for word in islice(re.finditer(r'"[^"]*"|\S+', line), MAX_VERTICES + 2)]


def _body(rows: Iterable[sheets.Row]) -> tuple[int | None, Iterator[sheets.Row]]:
    """The stated size, if any, and the rows below it and below the titles."""
    rows, blank = iter(rows), []
    for line, cells in islice(rows, MAX_TITLE_ROWS):
        filled = [tidy_cell(cell) for cell in cells if cell.strip()]
        if not filled:
            blank.append((line, cells))
            continue
        size = _SIZE.fullmatch(" ".join(filled)) if len(filled) < 4 and cells[0].strip() else None
        if size and int(size[1]) > 1:
            return int(size[1]), rows
        if len(filled) > 1 or not cells[0].strip() or not _is_text(filled[0]):
            return None, chain(blank, [(line, cells)], rows)
        blank = []
    return None, rows


def looks_square(rows: Iterable[sheets.Row]) -> bool:
    """Whether the rows below the first hold numbers and flags, and are about as many as they are long."""
    size, body = _body(rows)
    filled = (cells for _, cells in body if any(cells))
    first = [[tidy_cell(cell) for cell in cells] for cells in islice(filled, 12)]
    if len(first) < 2 - bool(size):
        return False
    inner = [cell for cells in first[1:] for cell in cells[1:]]
    if 5 * sum(map(_is_text, inner)) > len(inner):
        return False
    width = max(len(list(dropwhile(lambda cell: not cell, reversed(cells)))) for cells in first)
    if size is None and len(first) == width < 4 and not any(map(_is_text, first[0])):
        # A short list of arcs without its header is square too, but has ids on its diagonal.
        ends = {cell for cells in first for cell in cells[:2]}
        diagonal = [cells[k] for k, cells in enumerate(first) if k < len(cells)]
        if first[0][0] and not ends <= {"", "0", "1"} and not all(map(_is_zero, diagonal[1:])):
            return False
    labelled = not first[0][0] or any(map(_is_text, first[0]))
    return size is not None or (width > 1 and (2 * width > len(first) or (labelled and width > 3)))


def recognise(source: Source) -> bool:
    try:
        return looks_square(_text_rows(source))
    except InputError as error:
        if "limit" in str(error):
            raise
        return False


def read(source: Source) -> Draft:
    if sheets.is_workbook(source):
        raise source.error("a matrix in a workbook is read with --format xlsx")
    delimiter = _delimiter(source)
    reader = _Reader(source, lambda line: line, ragged=delimiter == "\t")
    return reader.read(_text_rows(source), People.of(source), "," if delimiter == ";" else ".", None)


def read_sheet(source: Source, sheet: str, people: People) -> Draft:
    reader = _Reader(source, lambda line: f"sheet {show(sheet)}, row {line}", ragged=True)
    return reader.read(sheets.read_sheets(source)[sheet], people, ".", sheet)


class _Reader:
    """A ``ragged`` file may leave out the blank cells at the end of a row."""

    def __init__(self, source: Source, at: Callable[[int], Place], ragged: bool) -> None:
        self.source, self.at, self.ragged = source, at, ragged
        self.draft = Draft(source, complete=False)
        self.top: list[str] = []
        self.rows: list[_Row] = []

    def read(self, lines: Iterable[sheets.Row], people: People, mark: str, sheet: str | None) -> Draft:
        size, body = _body(lines)
        self.draft.check_counts(size or 0)
        self._scan(body)
        tails, heads, start = self._labels(size)
        arcs = self._arcs(tails, heads, start, mark)
        layout = "with labels" if len(self.rows) > len(tails) or start else "without labels"
        lines_of = [row.line for row in self.rows[-len(tails) :]]
        if self.source.layout.transpose:
            self.source.layout.applied.add("transpose")
            tails, heads, lines_of = heads, tails, [self.rows[0].line] * len(heads)
            arcs = arcs._replace(donors=arcs.recipients, recipients=arcs.donors)
        self.source.usage(sheet, []).remark = f"a matrix of {counted(len(tails), 'row')} {layout}"
        draft = self.draft
        if people.donors is None and len(tails) == len(heads) and not set(tails) & set(heads):
            self.source.warn(
                f"the rows and the columns have different labels, so they are paired by position: "
                f"{show(tails[0])} is the donor of {show(heads[0])}, and so on"
            )
            draft.pair_of = dict(zip(tails, heads, strict=True))
            draft.add_vertices(heads, None)
        else:
            pairing = Pairing(draft, tails, heads, lambda row: self.at(lines_of[row]))
            pairing.read(people)
            arcs = arcs._replace(donors=pairing.donors(list(arcs.donors)))
            if not draft.pair_of and (odd := sorted(set(tails) ^ set(heads), key=id_order)):
                draft.unpaired = (
                    f"{show(odd[0])} labels a row or a column of the matrix, but not both. If that is meant, "
                    "give a table of donors, or one of owners with the columns id, agent and ndd"
                )
        draft.arcs.append(arcs)
        people.complete(draft)
        return draft

    def _scan(self, body: Iterable[sheets.Row]) -> None:
        tidy = cache(tidy_cell)
        is_entry = cache(lambda cell: not _is_zero(tidy(cell)))
        entries = 0
        for line, cells in body:
            filled = len(cells)
            while filled and not tidy(cells[filled - 1]):
                filled -= 1
            if filled and not self.top:
                self.top = [tidy(cell) for cell in cells[:filled]]
            places = list(compress(range(filled), map(is_entry, cells)))
            diagonal = tidy(cells[len(self.rows)]) if len(self.rows) < filled else ""
            texts = [tidy(cells[k]) for k in places]
            self.rows.append(_Row(line, tidy(cells[0]), diagonal, len(cells), filled, places, texts))
            entries += max(len(places) - 1, 0) if len(self.rows) > 1 else 0
            self.draft.check_counts(max(len(self.rows), filled) - 1, entries, self.at(line))
        if not self.top:
            raise self.source.error("the file holds no matrix")

    def _labels(self, size: int | None) -> tuple[list[str], list[str], int]:
        """The ids of the rows and of the columns, and the place in a row of its first entry."""
        rows = [row for row in self.rows if row.filled]
        top, side = self.top, [row.first for row in rows[1:]]
        width = max(row.filled for row in rows)
        distinct = all(side) and len(set(side)) == len(side)
        if size is not None:
            headed = len(rows) == size + 1 and all(top[1:])
        elif any(map(_is_text, top[1:])) or (_is_text(top[0]) and len(rows) >= width):
            headed = True
        elif len(rows) == width + 1 == len(top) + 1 or (distinct and top == side and len(top) > 1):
            headed = len(set(top)) == len(top) and all(top)
        elif not top[0]:
            plain = len(rows) == width and not any(row.diagonal for row in rows) and {*top[1:]} != {*side}
            headed = distinct and all(top[1:]) and len(set(top)) == len(top) > 2 and not plain
        else:
            headed = len(side) > 2 and top == ["0", *side] == [str(k) for k in range(len(top))]
        if not headed:
            return self._unheaded(rows, size, width)
        self.rows, count = rows, len(rows) - 1
        labelled = any(map(_is_text, side)) or len(top) != count or width > len(top) or not top[0]
        labelled = labelled or top == side
        heads = top[1:] if labelled and width == len(top) and top[0] not in side else top
        tails = side if labelled else heads
        spelled = {lookalike(name): name for name in tails}
        if len(spelled) == len(heads) and spelled.keys() == set(map(lookalike, heads)):
            heads = [spelled[lookalike(name)] for name in heads]
        self._check_labels(tails, heads, top[0] if len(heads) < len(top) else "")
        return tails, heads, int(labelled)

    def _unheaded(self, rows: list[_Row], size: int | None, width: int) -> tuple[list[str], list[str], int]:
        names = [row.first for row in rows]
        numbered = [[str(k + first) for k in range(len(rows))] for first in (0, 1)]
        if any(map(_is_text, names)) or (width == len(rows) + 1 > 3 and names in numbered):
            self.rows = rows
            self._check_labels(names, names, "")
            return names, names, 1
        # A row of blanks belongs to the matrix only where it would not be square without.
        if len(rows) == (size or width) and (size or len(self.rows) != rows[0].length):
            self.rows = rows
        if size not in (None, len(self.rows)):
            raise self.source.error(
                f"the file states the size {size:,}, but has {counted(len(self.rows), 'row')}"
            )
        ids = [str(k + 1) for k in range(len(self.rows))]
        return ids, ids, 0

    def _check_labels(self, tails: Sequence[str], heads: Sequence[str], corner: str) -> None:
        for labels, what in ((tails, "row"), (heads, "column")):
            if not labels or "" in labels:
                raise self.source.error(f"a {what} of the matrix has no label")
            name, uses = Counter(labels).most_common(1)[0]
            if uses > 1 or isinstance(name, sheets.Unusable):
                raise self.source.error(f"two {what}s of the matrix have the label {show(name)}")
        by_labels = all(headers.is_a(f"(?:d|{headers.DONOR})[0-9]+", name) for name in heads) and all(
            headers.is_a(f"(?:r|p|{headers.RECIPIENT})[0-9]+", name) for name in tails
        )
        by_corner = headers.is_a(f"(?:{headers.RECIPIENT}|to)(?:{headers.DONOR}|from)?", corner)
        if (by_labels or by_corner) and not self.source.layout.transpose:
            raise self.source.error(
                "the rows are recipients, but must give to the columns: transpose it with --transpose"
            )

    def _arcs(self, tails: list[str], heads: list[str], start: int, mark: str) -> Arcs:
        donors: list[str] = []
        recipients: list[str] = []
        texts: list[str] = []
        lines: list[int] = []
        width, rows = start + len(heads), self.rows[-len(tails) :]
        for tail, row in zip(tails, rows, strict=True):
            if row.filled > width or (row.length < width and not self.ragged):
                raise self.source.error(
                    f"a square matrix of {counted(len(heads), 'pair')} has as many entries in a row, but "
                    f"this row has {max(row.filled, min(row.length, width)) - start:,}. A table of arcs "
                    "needs a header row with the columns donor and recipient",
                    self.at(row.line),
                )
            skip = int(bool(start and row.places and row.places[0] == 0))
            donors += [tail] * (len(row.places) - skip)
            recipients += [heads[k - start] for k in row.places[skip:]]
            texts += row.entries[skip:]
            lines += [row.line] * (len(row.places) - skip)
        # A diagonal of crosses, in a matrix that has no others, is crossed out.
        crosses = [a for a, text in enumerate(texts) if text in ("x", "X")]
        if len(crosses) == len(tails) and all(donors[a] == recipients[a] for a in crosses):
            keep = [text not in ("x", "X") for text in texts]
            donors, recipients, texts = (list(compress(part, keep)) for part in (donors, recipients, texts))
            lines = list(compress(lines, keep))
        spelled = {text: "1" if values.flag(text) else text for text in set(texts)}
        scores = values.scores(
            [spelled[text] for text in texts],
            mark,
            lambda a, cause: self.source.error(cause, self.at(lines[a])),
        )
        return Arcs(donors, recipients, {"score": scores}, lambda a: self.at(lines[a]))
