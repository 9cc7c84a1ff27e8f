"""A program in binary variables as the text of an LP or an MPS file, for any solver to read."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from kepsolve.support.arrays import Ints

WIDTH = 110
"""Of a comment, and about that of a line of terms. Some readers refuse long lines."""


class NamedRow(NamedTuple):
    """Σ coefficients[k]·x[variables[k]], compared with ``side``."""

    name: str
    variables: Ints
    coefficients: Ints
    relation: Literal["<=", ">=", "="]
    side: int


@dataclass(frozen=True)
class NamedProgram:
    """The objective is ``step`` times ``objective``. It is maximised, or minimised if the step is negative.

    Names have only ASCII letters, digits and underscores. ``comments`` are paragraphs of printable ASCII.
    """

    variables: Sequence[str]
    objective: Ints
    step: Fraction
    rows: Sequence[NamedRow]
    comments: Sequence[str]


def _with_a_variable(program: NamedProgram) -> NamedProgram:
    """Readers refuse a program that has none."""
    if program.variables:
        return program
    zero = np.zeros(1, dtype=np.int64)
    rows = [*program.rows, NamedRow("no_exchange", zero, zero + 1, "<=", 0)]
    return replace(program, variables=["none"], objective=zero, rows=rows)


def _comments(paragraphs: Iterable[str], mark: str) -> Iterator[str]:
    for paragraph in paragraphs:
        lines = textwrap.wrap(paragraph, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
        yield from (f"{mark} {line}" for line in lines)


def _decimals(steps: Ints, step: Fraction) -> list[str]:
    size = Decimal(step.numerator) / step.denominator
    return [f"{(size * count).normalize():f}" if count else "0" for count in steps.tolist()]


def _wrapped(words: Iterable[str]) -> Iterator[str]:
    line = ""
    for word in words:
        if line and len(line) + len(word) > WIDTH:
            yield line
            line = "  "
        line += f" {word}"
    yield line


def _term(coefficient: str, variable: str) -> str:
    size = coefficient.removeprefix("-")
    return f"{'+' if size == coefficient else '-'} {'' if size == '1' else f'{size} '}{variable}"


def as_lp(program: NamedProgram) -> str:
    program = _with_a_variable(program)
    names, lines = program.variables, [*_comments(program.comments, "\\")]
    lines.append("Maximize" if program.step > 0 else "Minimize")
    lines += _wrapped(["value:", *map(_term, _decimals(program.objective, program.step), names)])
    lines.append("Subject To")
    for row in program.rows:
        terms = [
            _term(str(a), names[j])
            for a, j in zip(row.coefficients.tolist(), row.variables.tolist(), strict=True)
        ]
        lines += _wrapped([f"{row.name}:", *(terms or [f"0 {names[0]}"]), f"{row.relation} {row.side}"])
    return "\n".join([*lines, "Binaries", *_wrapped(names), "End", ""])


def as_mps(program: NamedProgram) -> str:
    """In free format. Readers that ignore OBJSENSE would minimise in silence, so every file minimises."""
    program = _with_a_variable(program)
    names, rows = program.variables, program.rows
    objective = "minus_value" if program.step > 0 else "value"
    note = "Not every reader of MPS can maximise, so this file minimises minus the value: negate its optimum."
    lines = [*_comments([note] * (program.step > 0) + [*program.comments], "*"), "NAME kepsolve FREE"]
    kinds = {"<=": "L", ">=": "G", "=": "E"}
    lines += ["ROWS", f" N {objective}", *(f" {kinds[row.relation]} {row.name}" for row in rows)]
    entries = [[f"{objective} {cost}"] for cost in _decimals(-program.objective, abs(program.step))]
    for row in rows:
        for j, coefficient in zip(row.variables.tolist(), row.coefficients.tolist(), strict=True):
            entries[j].append(f"{row.name} {coefficient}")
    lines += ["COLUMNS", " first 'MARKER' 'INTORG'"]
    lines += [f" {name} {entry}" for name, own in zip(names, entries, strict=True) for entry in own]
    lines += [" last 'MARKER' 'INTEND'", "RHS", *(f" side {row.name} {row.side}" for row in rows)]
    return "\n".join([*lines, "BOUNDS", *(f" UP bound {name} 1" for name in names), "ENDATA", ""])
