"""The numbers that rules ask of a pool's arcs: its columns, those under `[columns]`, and any expression."""

from dataclasses import replace

import numpy as np

from kepsolve.errors import InputError
from kepsolve.model.expressions.decimals import MAX_DIGITS, Decimals, TooManyDigits
from kepsolve.model.expressions.evaluation import Evaluation
from kepsolve.model.expressions.names import Names
from kepsolve.model.expressions.syntax import ExpressionError, parse
from kepsolve.model.expressions.values import Numbers, Place, Value
from kepsolve.model.pool import Pool, with_details
from kepsolve.model.rule_values import Key, RuleError
from kepsolve.model.rules import Rules, placed, refusal
from kepsolve.support.arrays import Flags
from kepsolve.support.text import nearest, show


class ArcNumbers:
    """All names under `[columns]` are checked at once. A column is worked out when it is first needed."""

    def __init__(self, pool: Pool, rules: Rules) -> None:
        self._pool, self._rules, self._names = pool, rules, Names(pool)
        self._defined = {name.casefold(): name for name in rules.columns}
        self._columns: dict[str, Numbers] = {}
        for folded, name in self._defined.items():
            if folded in self._names.known:
                raise refusal(
                    rules, ("columns", name), "is a column of the pool already: choose another name"
                )
        if rules.columns and len(pool.head):
            no_arcs = pool.details.with_arcs(np.zeros(0, dtype=int))
            ArcNumbers(with_details(pool, no_arcs), rules)
        else:
            self._work_out(set(self._defined))

    def __reduce__(self) -> tuple[object, ...]:
        """What has been worked out holds functions that cannot be pickled, so another process starts anew."""
        return ArcNumbers, (self._pool, self._rules)

    @property
    def names(self) -> list[str]:
        """All that can stand for a column."""
        return [*self._names.columns, *self._rules.columns, *(n for n in self._names.known if "." in n)]

    def of(self, key: Key, text: str, needed: Flags) -> Decimals:
        """The exact number on each arc, which may be negative. It is 0 on those that are not ``needed``.

        ``text`` is ``count``, a column's name or an expression, and is the value of the rule ``key``.
        Raises an InputError with the place of a mistake, or with the person whose blank is needed.
        """
        if text == "count":
            return Decimals.of_flags(needed)
        if text in self._names.columns:
            try:
                value = self._names.column(text, Place(key, None))
            except TooManyDigits:
                cause = f"uses {show(text)}, whose numbers span more than the limit of {MAX_DIGITS} digits"
                raise refusal(self._rules, key, cause) from None
        else:
            self._work_out(self._used_by(key, text))
            value = self._evaluated(key, text)
        for gap in value.gaps:
            if (arcs := gap.arcs & needed).any():
                raise self._refusal(gap.place, gap.cause(int(arcs.argmax())))
        return replace(value.decimals, wholes=np.where(needed, value.decimals.wholes, 0))

    def _refusal(self, place: Place, cause: str) -> InputError:
        return placed(self._rules, RuleError(place.key, cause, place.expression, place.character))

    def _used_by(self, key: Key, text: str) -> set[str]:
        try:
            return {name.casefold() for name in parse(text).names()}
        except ExpressionError as error:
            raise self._refusal(Place(key, text, error.place), error.cause) from None

    def _work_out(self, wanted: set[str]) -> None:
        """The wanted entries of `[columns]` and those that they use, in their order."""
        for folded, name in reversed(self._defined.items()):
            if folded in wanted:
                wanted = wanted | self._used_by(("columns", name), self._rules.columns[name])
        for folded, name in self._defined.items():
            if folded in wanted and folded not in self._columns:
                self._columns[folded] = self._evaluated(("columns", name), self._rules.columns[name])

    def _evaluated(self, key: Key, text: str) -> Numbers:
        tree = parse(text)
        place = Place(key, None if tree.kind == "name" and key[0] not in ("columns", "allow") else text)
        try:
            return Evaluation(self._names, self._look_up, place).numbers(tree)
        except ExpressionError as error:
            raise self._refusal(place._replace(character=error.place), error.cause) from None

    def _look_up(self, name: str, place: Place) -> Value:
        folded, known = name.casefold(), self._names.known
        if folded in self._columns:
            return self._columns[folded]
        if name in self._names.columns:
            return self._names.column(name, place)
        if len(known.get(folded, ())) == 1:
            return known[folded][0](place)
        if folded in known:
            cause = "which fits several headers of the pool: rename one of them"
        elif folded in self._defined:
            cause = "which must be defined above the line that uses it"
        else:
            of_people = [each for each in known if each.partition(".")[2] == folded]
            hint = nearest(of_people[0] if of_people else name, [*known, *self._rules.columns])
            cause = f"which is no column or attribute of the pool. {hint}"
        raise ExpressionError(place.character, f"names {show(name)}, {cause}")
