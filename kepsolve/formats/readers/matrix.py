"""A matrix of flags or scores, whose rows give to its columns. 0 or a blank is no arc."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kepsolve.errors import InputError
from kepsolve.formats.common import headers, values
from kepsolve.formats.common.draft import Arcs, Draft, Place, lookalike
from kepsolve.formats.common.layout import HEADER_ADVICE
from kepsolve.formats.common.source import Source
from kepsolve.formats.common.usage import listing
from kepsolve.formats.readers import matrix_labels
from kepsolve.formats.readers.matrix_labels import Border, Labels, is_zero
from kepsolve.formats.readers.matrix_rows import delimiter_of, looks_square, size_and_body, text_rows
from kepsolve.formats.tables import sheets
from kepsolve.formats.tables.csv_files import tidy_cell
from kepsolve.formats.tables.pairing import Pairing
from kepsolve.formats.tables.people import People
from kepsolve.model.pool import id_order
from kepsolve.support.text import counted, show

# What a cell holds: an arc, or no arc in one of three spellings.
_ENTRY, _ZERO, _EMPTY, _NAN = range(4)
_IS_ENTRY = bytes([1]).ljust(256, b"\0")


class _Row(NamedTuple):
    """A row without the text of its zeros, since a matrix at the limit has a hundred million cells.

    ``first`` and ``diagonal`` are two of its cells, and ``filled`` is its length without blanks at the end.
    ``kinds`` has a byte for each cell. The other cells than zeros are the ``entries``, at ``places``.
    """

    line: int
    first: str
    diagonal: str
    filled: int
    kinds: bytes
    places: list[int]
    entries: list[str]

    @property
    def length(self) -> int:
        return len(self.kinds)


def _kind(cell: str) -> int:
    if values.is_blank(cell):
        return _NAN if any(map(str.isalpha, cell)) else _EMPTY
    return _ZERO if is_zero(cell) else _ENTRY


def recognise(source: Source) -> bool:
    try:
        return looks_square(text_rows(source))
    except InputError as error:
        if "limit" in str(error):
            raise
        return False


def read(source: Source) -> Draft:
    if sheets.is_workbook(source):
        raise source.error("a matrix in a workbook is read with --format xlsx")
    delimiter = delimiter_of(source)
    reader = _Reader(source, lambda line: line, ragged=delimiter == "\t")
    return reader.read(text_rows(source), People.of(source), "," if delimiter == ";" else ".", None)


def read_sheet(source: Source, sheet: str, people: People) -> Draft:
    reader = _Reader(source, lambda line: f"sheet {show(sheet)}, row {line}", ragged=True)
    return reader.read(sheets.read_sheets(source)[sheet], people, ".", sheet)


def _paired_by_number(tails: list[str], heads: list[str], people: People) -> dict[str, str]:
    """The recipient of each donor, as R2 is D2's, where there is a table of donors that does not say."""
    donors = people.donors
    if donors is None or any(role in donors for role in ("recipient", "pair", "ndd")) or {*tails} & {*heads}:
        return {}
    sides = []
    for names in (tails, heads):
        parts = [found for name in names if (found := re.fullmatch(r"(\D+)([0-9]+)", name))]
        if len(parts) < len(names) or len({found[1] for found in parts}) > 1:
            return {}
        sides.append({found[2]: found[0] for found in parts})
    return {sides[0][k]: name for k, name in sides[1].items()} if sides[1].keys() <= sides[0].keys() else {}


class _Reader:
    """Turns the rows of a matrix into a draft.

    ``at`` words the place of a line. A ``ragged`` file may leave out the blank cells at the end of a row.
    """

    def __init__(self, source: Source, at: Callable[[int], Place], ragged: bool) -> None:
        self.source, self.at, self.ragged = source, at, ragged
        self.draft = Draft(source, complete=False)
        self.top: list[str] = []
        self.rows: list[_Row] = []

    def read(self, lines: Iterable[sheets.Row], people: People, mark: str, sheet: str | None) -> Draft:
        size, body = size_and_body(lines)
        self.draft.check_counts(size or 0)
        self._scan(body)
        tails, heads, start = self._labels(size)
        arcs = self._arcs(tails, heads, start, mark)
        layout = "with labels" if len(self.rows) > len(tails) or start else "without labels"
        rows = self.rows[-len(tails) :]
        lines_of = [row.line for row in rows]
        cells = b"".join(row.kinds[start:][: len(heads)].ljust(len(heads), bytes([_EMPTY])) for row in rows)
        kinds = np.frombuffer(cells, np.uint8).reshape(len(tails), len(heads))
        if self.source.layout.transpose:
            self.source.layout.applied.add("transpose")
            layout += ", whose columns give"
            tails, heads, lines_of, kinds = heads, tails, [self.rows[0].line] * len(heads), kinds.T
            arcs = arcs._replace(donors=arcs.recipients, recipients=arcs.donors)
        self.source.usage(sheet, []).remark = f"a matrix of {counted(len(rows), 'row')} {layout}"
        draft = self.draft
        if people.donors is None and len(tails) == len(heads) and not set(tails) & set(heads):
            self.source.warn(
                f"the rows and the columns have different labels, so they are paired by position: "
                f"{show(tails[0])} is the donor of {show(heads[0])}, and so on"
            )
            draft.pair_of = dict(zip(tails, heads, strict=True))
            draft.add_vertices(heads, None)
        elif pair_of := _paired_by_number(tails, heads, people):
            donor, recipient = next(iter(pair_of.items()))
            self.source.warn(
                "no column names the donors' recipients, so they are paired by the numbers in their ids: "
                f"{show(donor)} is the donor of {show(recipient)}, and so on. Any other donor is non-directed"
            )
            draft.pair_of, draft.lists_donors = pair_of, True
            draft.add_vertices(heads, False)
            draft.add_ndds([name for name in tails if name not in pair_of])
        else:
            pairing = Pairing(draft, tails, heads, lambda row: self.at(lines_of[row]))
            pairing.read(people)
            arcs = arcs._replace(donors=pairing.donors(list(arcs.donors)))
            if not draft.pair_of and (odd := sorted(set(tails) ^ set(heads), key=id_order)):
                draft.unpaired = (
                    f"{show(odd[0])} labels a row or a column of the matrix, but not both. Is it a "
                    "non-directed donor, a pair or a total? Say who is who with --owners FILE (the columns "
                    "id, agent and ndd) or --donors FILE (donor and recipient), or remove a total"
                )
        self._find_void_columns([draft.pair_of.get(name, name) for name in tails], heads, kinds)
        draft.arcs.append(arcs)
        people.complete(draft)
        return draft

    def _find_void_columns(self, tails: list[str], heads: list[str], kinds: NDArray[np.uint8]) -> None:
        """Note the columns that hold only NaN, or only blanks, where the rest spells "no arc" another way.

        Such a column has no recipient behind it, so its vertex is likely to be a non-directed donor.
        """
        column_of = {name: k for k, name in enumerate(heads)}
        off_diagonal = np.ones(kinds.shape, dtype=bool)
        for row, name in enumerate(tails):
            if name in column_of:
                off_diagonal[row, column_of[name]] = False
        for kind in (_NAN, _EMPTY):
            same = (kinds == kind) & off_diagonal
            void = (same == off_diagonal).all(axis=0) & same.any(axis=0)
            if (
                not void.any()
                or same[:, ~void].any()
                or not ((kinds != _ENTRY) & off_diagonal)[:, ~void].any()
            ):
                continue
            names = [name for name in compress(heads, void) if name in tails]
            who = listing([show(name) for name in names])
            warning = (
                f"nothing but NaN stands for the recipient of {who}, which marks a non-directed donor"
                if kind == _NAN
                else f"only blanks stand for the recipient of {who}, which still counts as a pair"
            ) + ". The column ndd of --owners FILE overrides that"
            self.draft.if_unmarked |= dict.fromkeys(names, (kind == _NAN, warning))

    def _scan(self, body: Iterable[sheets.Row]) -> None:
        tidy = cache(tidy_cell)
        kind_of = cache(lambda cell: _kind(tidy(cell)))
        entries = 0
        for line, cells in body:
            filled = len(cells)
            while filled and not tidy(cells[filled - 1]):
                filled -= 1
            if filled and not self.top:
                self.top = [tidy(cell) for cell in cells[:filled]]
            kinds = bytes(map(kind_of, cells))
            places = list(compress(range(filled), kinds.translate(_IS_ENTRY)))
            diagonal = tidy(cells[len(self.rows)]) if len(self.rows) < filled else ""
            texts = [tidy(cells[k]) for k in places]
            self.rows.append(_Row(line, tidy(cells[0]), diagonal, filled, kinds, places, texts))
            entries += max(len(places) - 1, 0) if len(self.rows) > 1 else 0
            self.draft.check_counts(max(len(self.rows), filled) - 1, entries, self.at(line))
        if not self.top:
            raise self.source.error("the file holds no matrix")

    def _labels(self, size: int | None) -> tuple[list[str], list[str], int]:
        """The ids of the rows and of the columns, and the place in a row of its first entry."""
        rows = [row for row in self.rows if row.filled]
        top, side = self.top, [row.first for row in rows[1:]]
        width = max(row.filled for row in rows)
        # Where blanks at the end of a row may be missing, only the labels show that a corner is missing.
        is_short = width > len(top) or (self.ragged and len(top) > 1 and top == side[: len(top)])
        is_short = is_short or (len(rows) > 1 and all(row.length == rows[0].length + 1 for row in rows[1:]))
        blank_diagonal = not any(row.diagonal for row in rows)
        lower_diagonal = any(k in row.places for k, row in enumerate(rows[1:]))
        labels = self._places(Border(top, side, width, is_short, blank_diagonal, lower_diagonal, size))
        if not labels.above and not labels.left:
            return self._unlabelled(rows, size, width)
        self.rows = rows
        heads = top[labels.corner :] if labels.above else [top[0], *side]
        tails = side if labels.above and labels.left else heads
        if size not in (None, len(tails)):
            raise self._wrong_size(size or 0)
        spelled = {lookalike(name): name for name in tails}
        if len(spelled) == len(tails) and spelled.keys() >= set(map(lookalike, heads)):
            heads = [spelled[lookalike(name)] for name in heads]
        self._check_labels(tails, heads, top[0] if labels.corner else "")
        return tails, heads, int(labels.left)

    def _places(self, border: Border) -> Labels:
        """Where the labels are, by the user's word or else by what fits."""
        layout = self.source.layout
        top, side = border.top, border.side
        without_left = matrix_labels.ABOVE if len(top) == len(side) >= border.width else matrix_labels.NONE
        for role, labels in (("label", matrix_labels.with_both(border)), ("score", without_left)):
            if layout.position(role) == 0:
                layout.applied.add(role)
                return labels
        if found := matrix_labels.find(border):
            return found
        otherwise = "only the first row does" if without_left.above else "neither does"
        raise self.source.error(
            "the first row and the first column of this matrix could be labels or entries. Give --header "
            f"label=1 if both hold labels, or --header score=1 if {otherwise}. If this is a list of arcs, "
            "give the places of its columns, as in --header donor=1 --header recipient=2",
            self.at(self.rows[0].line),
        )

    def _wrong_size(self, size: int) -> InputError:
        """The refusal of a matrix that differs from its stated size, or of a file in another layout."""
        if self.rows[0].length == 1 < max(row.length for row in self.rows):
            return self.source.error(
                "a further line of one number follows the first. kepsolve does not read this layout: a "
                "matrix has at most its size above it, and 0 or a blank for no arc",
                self.at(self.rows[0].line),
            )
        return self.source.error(
            f"the file states the size {size:,}, but has {counted(len(self.rows), 'row')}"
        )

    def _unlabelled(self, rows: list[_Row], size: int | None, width: int) -> tuple[list[str], list[str], int]:
        # A row of blanks belongs to the matrix only where it would not be square without.
        if len(rows) == (size or width) and (size or len(self.rows) != rows[0].length):
            self.rows = rows
        if size not in (None, len(self.rows)):
            raise self._wrong_size(size or 0)
        ids = [str(k + 1) for k in range(len(self.rows))]
        return ids, ids, 0

    def _check_labels(self, tails: Sequence[str], heads: Sequence[str], corner: str) -> None:
        for labels, what in ((tails, "row"), (heads, "column")):
            if not labels or "" in labels:
                raise self.source.error(f"a {what} of the matrix has no label")
            if values.is_total(labels[-1]):
                raise self.source.error(
                    f"the {what} {show(labels[-1])} of the matrix holds totals: remove it"
                )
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
                    f"this was taken for a square matrix of {counted(len(heads), 'pair')}, but this row has "
                    f"{max(row.filled, min(row.length, width)) - start:,} entries. A table of arcs needs a "
                    f"header row with the columns donor and recipient. {HEADER_ADVICE}",
                    self.at(row.line),
                )
            skip = int(bool(start and row.places and row.places[0] == 0))
            donors += [tail] * (len(row.places) - skip)
            recipients += [heads[k - start] for k in row.places[skip:]]
            texts += row.entries[skip:]
            lines += [row.line] * (len(row.places) - skip)
        # An x means yes, unless it only crosses out the whole diagonal.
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
