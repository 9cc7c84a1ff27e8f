"""Expressions on all the arcs of a pool at once."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import reduce
from typing import Any

import numpy as np

from kepsolve.model.expressions import readings
from kepsolve.model.expressions.decimals import MAX_DIGITS, Decimals, TooManyDigits
from kepsolve.model.expressions.names import Names
from kepsolve.model.expressions.syntax import COMPARISONS, ExpressionError, Node
from kepsolve.model.expressions.values import (
    Gap,
    Numbers,
    Place,
    Texts,
    Value,
    as_numbers,
    as_texts,
    joined,
    missing,
    within,
)
from kepsolve.support.arrays import Flags
from kepsolve.support.text import clean, nearest, show

MAX_ROUNDING_DIGITS = 20

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def _logical(word: str, left: Numbers, right: Numbers) -> Numbers:
    """Where one side settles the answer, the other is not needed and may have a gap."""
    settling = word == "or"
    settled: Flags = np.zeros(1, dtype=bool)
    for side in (left, right):
        settled = settled | (side.truth == settling) & ~missing(side.gaps)
    return Numbers(Decimals.of_flags(settled == settling), within(joined(left.gaps, right.gaps), ~settled))


def _extreme(function: str, left: Numbers, right: Numbers) -> Numbers:
    one, other, places = left.decimals.aligned(right.decimals)
    wholes = np.minimum(one, other) if function == "min" else np.maximum(one, other)
    return Numbers(Decimals(wholes, places), joined(left.gaps, right.gaps))


def _same_text(left: Texts, right: Texts) -> Flags:
    code = {text: k for k, text in enumerate({*left.entries, *right.entries})}
    one, other = (np.array([code[text] for text in side.entries], dtype=int) for side in (left, right))
    same: Flags = one[left.which] == other[right.which]
    return same


def _check_constant(name: Node, value: Value, constant: Node) -> None:
    """Refuse a comparison that is surely a slip, since it would come out the same on every arc."""
    attribute = name.text.casefold().partition(".")[2] if name.kind == "name" else ""
    if attribute == "cpra" and constant.kind == "number" and _number(constant.text) > 1:
        cause = f"compares cpra with {constant.text}, but cpra is a fraction: write 0.85 or 85%, not 85"
        raise ExpressionError(constant.place, cause)
    if attribute and constant.kind == "text" and isinstance(value, Texts):
        text = clean(constant.text)
        in_other_case = text.casefold() in map(str.casefold, value.column)
        if text not in value.column and (attribute == "agent" or in_other_case):
            cause = f"has {show(text)}, which is no {attribute} of the pool. {nearest(text, value.column)}"
            raise ExpressionError(constant.place, cause)


def _number(text: str) -> Decimal:
    return Decimal(text.replace("%", "e-2"))


class Evaluation:
    """Of one expression, which starts at ``place``. ``look_up`` gives the value of a name."""

    def __init__(self, names: Names, look_up: Callable[[str, Place], Value], place: Place) -> None:
        self._names, self._look_up, self._place = names, look_up, place

    def numbers(self, node: Node) -> Numbers:
        return as_numbers(self._value(node), self._at(node))

    def _at(self, node: Node) -> Place:
        return self._place._replace(character=node.place)

    def _value(self, node: Node) -> Value:
        try:
            if node.kind == "number":
                return Numbers(Decimals.of([_number(node.text)]))
            if node.kind == "text":
                texts = [clean(node.text)]
                return Texts(texts, np.zeros(1, dtype=int), texts, lambda arc: "has the text")
            if node.kind == "name":
                return self._look_up(node.text, self._at(node))
            return self._call(node) if node.kind == "call" else self._row(node)
        except TooManyDigits:
            cause = f"has a number of more than {MAX_DIGITS} digits, which is the limit"
            raise ExpressionError(node.place, cause) from None

    def _row(self, node: Node) -> Numbers:
        if node.operators[0].text in COMPARISONS:
            return self._comparisons(node)
        total = self.numbers(node.parts[0])
        for sign, part in zip(node.operators, node.parts[1:], strict=True):
            right = self.numbers(part)
            if sign.text in ("and", "or"):
                total = _logical(sign.text, total, right)
                continue
            gaps = joined(total.gaps, right.gaps)
            if sign.text == "/":
                zero = ~right.truth & ~missing(right.gaps)
                gaps = joined(gaps, (Gap(zero, self._division_by_zero, self._at(part)),))
            total = Numbers(_OPERATORS[sign.text](total.decimals, right.decimals), gaps)
        return total

    def _division_by_zero(self, arc: int) -> str:
        return f"divides by 0 on {self._names.arc(arc)}"

    def _comparisons(self, node: Node) -> Numbers:
        """``a < b < c`` means ``a < b and b < c``."""
        total, left = Numbers(Decimals.of([Decimal(1)])), (node.parts[0], self._value(node.parts[0]))
        for sign, part in zip(node.operators, node.parts[1:], strict=True):
            right = part, self._value(part)
            total, left = _logical("and", total, self._compared(sign.text, left, right)), right
        return total

    def _compared(self, sign: str, *sides: tuple[Node, Value]) -> Numbers:
        for (name, value), (constant, _) in (sides, sides[::-1]):
            _check_constant(name, value, constant)
        texts = [value for _, value in sides if isinstance(value, Texts)]
        dated = sum(readings.has_dates(each.column) for each in texts)
        if dated == 2 or (dated and (len(texts) == 1 or sign not in ("==", "!="))):
            left, right = (as_texts(value).read(readings.dates, self._at(node)) for node, value in sides)
        elif len(texts) == 2 and sign in ("==", "!="):
            flags = _same_text(*texts) == (sign == "==")
            return Numbers(Decimals.of_flags(flags), joined(*(each.gaps for each in texts)))
        else:
            left, right = (as_numbers(value, self._at(node)) for node, value in sides)
        flags = _OPERATORS[sign](*left.decimals.aligned(right.decimals)[:2])
        return Numbers(Decimals.of_flags(flags), joined(left.gaps, right.gaps))

    def _call(self, node: Node) -> Value:
        function, (first, *others) = node.text, node.parts
        if function == "in":
            member = first, self._value(first)
            tests = (self._compared("==", member, (other, self._value(other))) for other in others)
            return reduce(lambda left, right: _logical("or", left, right), tests)
        if function == "default":
            return self._default(*node.parts)
        if function == "days":
            start, end = (as_texts(self._value(p)).read(readings.dates, self._at(p)) for p in node.parts)
            return Numbers(end.decimals - start.decimals, joined(start.gaps, end.gaps))
        if function in ("min", "max"):
            return reduce(lambda left, right: _extreme(function, left, right), map(self.numbers, node.parts))
        value = self.numbers(first)
        if function == "own":
            return self._own(value)
        if function == "not":
            return Numbers(Decimals.of_flags(~value.truth), value.gaps)
        if function == "abs":
            return Numbers(abs(value.decimals), value.gaps)
        return Numbers(value.decimals.rounded(self._digits(others)), value.gaps)

    def _digits(self, given: Sequence[Node]) -> int:
        if not given:
            return 0
        if not any(given[0].names()) and not (value := self.numbers(given[0])).gaps:
            digits = int(value.decimals.wholes[0]) * value.decimals.step
            if digits.denominator == 1 and abs(digits) <= MAX_ROUNDING_DIGITS:
                return int(digits)
        limits = f"from -{MAX_ROUNDING_DIGITS} to {MAX_ROUNDING_DIGITS}"
        raise ExpressionError(given[0].place, f"must give round a whole number of digits, {limits}")

    def _default(self, given: Node, fallback: Node) -> Value:
        value, other = self._value(given), self._value(fallback)
        blank = missing(tuple(gap for gap in value.gaps if gap.is_blank))
        if isinstance(value, Texts) and isinstance(other, Texts):
            filled: Value = value.replaced(blank, other)
        elif isinstance(other, Texts) and readings.has_dates(other.column):
            filled = as_texts(value).replaced(blank, other)
        else:
            value, other = as_numbers(value, self._at(given)), as_numbers(other, self._at(fallback))
            filled = Numbers(value.decimals.replaced(blank, other.decimals))
        left_over = within(tuple(gap for gap in value.gaps if not gap.is_blank), ~blank)
        return replace(filled, gaps=joined(left_over, within(other.gaps, blank)))

    def _own(self, value: Numbers) -> Numbers:
        """For each arc, the largest value on an arc to its recipient from that recipient's own donors."""
        head, size = self._names.details.head, len(self._names.pool.ids)
        own = np.flatnonzero(self._names.details.tail == head)
        wholes = np.broadcast_to(value.decimals.wholes, head.shape)
        best = np.zeros(size, dtype=wholes.dtype)
        best[head[own]] = wholes[own]
        np.maximum.at(best, head[own], wholes[own])

        def spread(gap: Gap) -> Gap:
            lacking, source = own[np.broadcast_to(gap.arcs, head.shape)[own]], np.full(size, -1)
            source[head[lacking]] = lacking
            return gap._replace(arcs=source[head] >= 0, cause=lambda a: gap.cause(int(source[head[a]])))

        return Numbers(Decimals(best[head], value.decimals.places), joined(tuple(map(spread, value.gaps))))
