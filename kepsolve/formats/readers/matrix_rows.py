"""Finding the rows of a matrix in a file, and telling whether they look like one."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile, islice

from kepsolve.formats.common.source import Source
from kepsolve.formats.readers.matrix_labels import is_text, is_zero
from kepsolve.formats.tables import sheets
from kepsolve.formats.tables.columns import MAX_TITLE_ROWS
from kepsolve.formats.tables.csv_files import csv_rows, tidy_cell
from kepsolve.model.pool import MAX_VERTICES

_SIZE = re.compile(r"(?i)(?:(?:n|size|pairs)\W{1,3})?([0-9]{1,9})(?:\s*[x×,; \t]\s*\1)?")


def delimiter_of(source: Source) -> str:
    """The separator of the last row, which unlike the first is no title. A blank stands for any spacing."""
    lines = (
        x for x in reversed(source.text.rstrip("\n ").rsplit("\n", MAX_TITLE_ROWS)) if not x.startswith("#")
    )
    last = next((x for x in lines if x.strip()), "")
    found = next((mark for mark in "\t;|," if mark in re.sub('"[^"]*"', "", last)), " ")
    return " " if found == "," and re.search("[0-9] +[0-9]", last.partition(",")[2]) else found


def text_rows(source: Source) -> Iterator[sheets.Row]:
    delimiter = delimiter_of(source)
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


def size_and_body(rows: Iterable[sheets.Row]) -> tuple[int | None, Iterator[sheets.Row]]:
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
        if len(filled) > 1 or not cells[0].strip() or not is_text(filled[0]):
            return None, chain(blank, [(line, cells)], rows)
        blank = []
    return None, rows


def looks_square(rows: Iterable[sheets.Row]) -> bool:
    """Whether the rows below the first hold numbers and flags, and are about as many as they are long."""
    size, body = size_and_body(rows)
    filled = (cells for _, cells in body if any(cells))
    first = [[tidy_cell(cell) for cell in cells] for cells in islice(filled, 12)]
    if len(first) < 2 - bool(size):
        return False
    inner = [cell for cells in first[1:] for cell in cells[1:]]
    if 5 * sum(map(is_text, inner)) > len(inner):
        return False
    width = max(len(list(dropwhile(lambda cell: not cell, reversed(cells)))) for cells in first)
    if size is None and len(first) == width < 4 and not any(map(is_text, first[0])):
        # A short list of arcs without its header is square too, but has ids on its diagonal.
        ends = {cell for cells in first for cell in cells[:2]}
        diagonal = [cells[k] for k, cells in enumerate(first) if k < len(cells)]
        if first[0][0] and not ends <= {"", "0", "1"} and not all(map(is_zero, diagonal[1:])):
            return False
    labelled = not first[0][0] or any(map(is_text, first[0]))
    return size is not None or (width > 1 and (2 * width > len(first) or (labelled and width > 3)))
