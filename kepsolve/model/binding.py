"""Rules as they meet one pool: every name in them is looked up, or refused."""

import re
import warnings
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from kepsolve.errors import InputWarning
from kepsolve.model.agent_sets import check_number_of_sets
from kepsolve.model.arc_numbers import ArcNumbers
from kepsolve.model.expressions.decimals import Decimals
from kepsolve.model.expressions.names import spelled
from kepsolve.model.limits import EACH, Limit
from kepsolve.model.objectives import CREDITS, EXPECTED, OBJECTIVES, SCHEMES, UNKNOWN_AGE, CreditsColumn
from kepsolve.model.pool import Pool, with_details
from kepsolve.model.rule_values import Key
from kepsolve.model.rules import (
    Rules,
    credit_rank,
    is_expected,
    objective_under,
    origins,
    overridden,
    refusal,
)
from kepsolve.model.value_functions import ValueFunction
from kepsolve.model.whole_numbers import on_grid
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.text import clean, nearest, show

OLDEST = 130


class Binding:
    """``pool`` has the columns in use rounded to what can be solved exactly, and ``rules`` spell names as
    the pool does. ``usable`` flags the donors' arcs that no rule removes, and ``present`` the donors.

    The columns in use include those that the rules derive. ``numbers`` evaluates any column or expression
    exactly, and ``disallowed`` flags the arcs that only ``allow`` removes. ``limits`` has one entry for
    each agent that a limit is for, and ``limited`` the numbers that they sum, by column.

    ``failure`` is None without that rule. Else it has each donor's arc's exact chance of failing, which is 0
    on those that are not usable: ``failure.floats()`` gives them all, and `failure_of` gives one.
    """

    def __init__(self, pool: Pool, rules: Rules) -> None:
        check_number_of_sets(rules, len(pool.agents))
        self.pool, self._given = pool, rules
        self.numbers = ArcNumbers(pool, rules)
        self.rules = overridden(rules, self._respelled(), origins(rules))
        if (rank := credit_rank(self.rules)) is not None and "count" not in self.rules.objectives[:rank]:
            cause = 'must have count before credits, as in ["count", "credits", "score"]'
            raise refusal(rules, ("objectives",), cause)
        details = pool.details
        gone, self.present = np.zeros(len(pool.ids), dtype=bool), np.ones(len(details.donor_ids), dtype=bool)
        for name in self.rules.exclude:
            is_vertex, which = self._excluded(name)
            (gone if is_vertex else self.present)[which] = is_vertex
        self.present &= ~gone[details.donor_vertex]
        self.usable: Flags = self.present[details.donor] & ~gone[details.head]
        for giving, receiving in self.rules.forbid:
            gives, receives = (pool.owner == pool.agents.index(agent) for agent in (giving, receiving))
            self.usable &= ~(gives[details.tail] & receives[details.head])
        self.disallowed: Flags = np.zeros_like(self.usable)
        if rules.allow is not None:
            self.disallowed = self.usable & (
                self.numbers.of(("allow",), rules.allow, self.usable).wholes == 0
            )
            self.usable &= ~self.disallowed
        self.failure = self._failure()
        self.required = [pool.index[name] for name in self.rules.require]
        self.limits, self.limited = self._limits()
        self.counted, derived = self._in_use()
        self.pool = with_details(pool, details.with_columns(derived)) if derived else pool
        if details.as_read is None:
            self.pool = on_grid(self.pool, self.counted)
        else:  # Rules have met this pool before, and the warning was given then.
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                self.pool = on_grid(self.pool, self.counted)

    def _failure(self) -> Decimals | None:
        if (rule := self.rules.failure) is None:
            return None
        if not isinstance(rule, str):
            return Decimals.of_flags(self.usable) * Decimals.of([Decimal(repr(rule))])
        chances = self.numbers.of(("failure",), rule, self.usable)
        wholes, one, _ = chances.aligned(Decimals.of([Decimal(1)]))
        if (wrong := (wholes < 0) | (wholes > one)).any():
            arc = int(wrong.argmax())
            cause = f"is {chances.floats()[arc]:.15g} on the arc {self._named(arc)}: a chance is from 0 to 1"
            raise refusal(self._given, ("failure",), cause)
        return chances

    def failure_of(self, arc: int) -> Fraction:
        """The chance that a donor's arc fails, which is 0 without the rule ``failure``."""
        return Fraction(0) if self.failure is None else int(self.failure.wholes[arc]) * self.failure.step

    def _named(self, arc: int) -> str:
        details = self.pool.details
        return f"{show(details.donor_ids[details.donor[arc]])} -> {show(self.pool.ids[details.head[arc]])}"

    def _means_expected(self, key: Key, name: str) -> bool:
        """Whether the name stands for expected transplants, and not for a column."""
        if name.casefold() != EXPECTED:
            return False
        is_column = EXPECTED in map(str.casefold, self.numbers.names)
        if is_column and self._given.failure is not None:
            cause = "has expected, which is both a column and what failure defines: rename that column"
            raise refusal(self._given, key, cause)
        if not is_column and self._given.failure is None:
            cause = "has expected, which needs the rule failure: each arc's chance of failing, such as 0.3"
            raise refusal(self._given, key, cause)
        return not is_column

    def _find(self, key: Key, name: str, known: Collection[str], what: str, any_case: bool = False) -> str:
        fold = str.casefold if any_case else str
        found = [name] if name in known else [each for each in known if fold(each) == fold(clean(name))]
        if any_case and not found:  # A column also goes by the name that it has in an expression.
            found = [each for each in known if spelled(each) == name.casefold() and each not in OBJECTIVES]
        if any_case and not found and re.fullmatch(r"[\w.]+(:\w+|\(\))", name):
            cause = "which is no column of the pool. A function is given in Python, or named in a study"
            raise refusal(self._given, key, f"names {show(name)}, {cause}")
        if len(found) != 1:
            raise refusal(self._given, key, f"names {show(name)}, which is no {what}. {nearest(name, known)}")
        return found[0]

    def _respelled(self) -> dict[str, object]:
        pool, rules = self.pool, self._given
        values = ["count", *self.numbers.names]

        def column(key: Key, name: str) -> str:
            if name.casefold() == EXPECTED and EXPECTED not in map(str.casefold, values):
                raise refusal(
                    rules, key, "has expected, which can only be maximised: a column is needed here"
                )
            return self._find(key, name, values, "column of the pool", any_case=True)

        def value(key: Key, name: str) -> str:
            if isinstance(name, ValueFunction):
                return name
            return EXPECTED if self._means_expected(key, name) else column(key, name)

        def agent(key: Key, name: str) -> str:
            return self._find(key, name, pool.agents, "agent of the pool")

        def level(name: str) -> str:
            if isinstance(name, ValueFunction):
                return name
            if name.startswith("-"):
                return f"-{column(('objectives',), name[1:])}"
            if self._means_expected(("objectives",), name):
                return EXPECTED
            if name.casefold() == CREDITS and CREDITS in map(str.casefold, values):
                return CreditsColumn(column(("objectives",), name))
            known = dict.fromkeys([*values, *OBJECTIVES, *SCHEMES, CREDITS])
            return self._find(
                ("objectives",), name, known, "objective, and no column of the pool", any_case=True
            )

        def own(name: str) -> dict[str, object]:
            table = dict(rules.agents[name])
            return table | {key: value(("agents", name, key), table[key]) for key in table.keys() & {"value"}}

        def limit(number: int) -> dict[str, object]:
            table, key = dict(rules.limits[number - 1]), ("limits", str(number))
            table["sum"] = column((*key, "sum"), table["sum"])
            if table.get("agent") == EACH and EACH in pool.agents:
                raise refusal(rules, (*key, "agent"), "is each, which is also an agent's name: rename it")
            if "agent" in table:
                known = [*pool.agents, EACH]
                table["agent"] = self._find((*key, "agent"), table["agent"], known, "agent of the pool")
            return table

        pairs = (
            [name for name, ndd in zip(pool.ids, pool.ndd, strict=True) if not ndd] if rules.require else []
        )
        return {
            "agent_value": value(("agent_value",), rules.agent_value),
            "objectives": [level(name) for name in rules.objectives],
            "forbid": [[agent(("forbid",), name) for name in pair] for pair in rules.forbid],
            "require": [
                self._find(("require",), name, pairs, "recipient of the pool") for name in rules.require
            ],
            "agents": {agent(("agents", name), name): own(name) for name in rules.agents},
            "limits": [limit(number) for number in range(1, len(rules.limits) + 1)],
        }

    def _limits(self) -> tuple[list[Limit], dict[str, Decimals]]:
        """A column needs a number only on the arcs that some limit sums."""
        pool, limits, numbers = self.pool, [], {}
        needed: dict[str, Flags] = {}
        for number, entry in enumerate(self.rules.limits, 1):
            column, own = entry["sum"], Limit.split(entry, pool.agents)
            summed = needed.setdefault(column, np.zeros_like(self.usable))
            for limit in own:
                owned = np.array([limit.agent in (None, name) for name in pool.agents], dtype=bool)[
                    pool.owner
                ]
                gives, receives = owned[pool.details.tail], owned[pool.details.head]
                arcs = {"given": gives, "net": gives != receives}.get(str(limit.side), receives)
                summed |= self.usable & arcs
            numbers[column] = self.numbers.of(("limits", str(number), "sum"), column, summed)
            limits += own
        return list(dict.fromkeys(limits)), numbers

    @cached_property
    def _people(self) -> dict[str, list[int]]:
        """The donors of each name. A vertex that has none is listed too."""
        people: dict[str, list[int]] = {name: [] for name in self.pool.ids}
        for donor, name in enumerate(self.pool.details.donor_ids):
            people.setdefault(name, []).append(donor)
        return people

    def _excluded(self, given: str) -> tuple[bool, list[int]]:
        """Whether the name is that of a vertex, and that vertex or else the donors."""
        pool, (kind, _, name) = self.pool, given.partition(":")
        if given in self._people or kind not in ("pair", "donor"):
            kind, name = "", given
        name = self._find(("exclude",), name, self._people, "pair or donor of the pool")
        vertex = [pool.index[name]] if name in pool.index and kind != "donor" else []
        donors = self._people[name] if kind != "pair" else []
        if vertex and donors and donors != pool.details.donors_of(vertex[0]):
            cause = f"names {show(name)}, which is both a pair and a donor: write pair:{name} or donor:{name}"
            raise refusal(self._given, ("exclude",), cause)
        if not vertex and not donors:
            raise refusal(self._given, ("exclude",), f"names {show(name)}, which is no {kind} of the pool")
        return bool(vertex), vertex or donors

    def _in_use(self) -> tuple[dict[str, Flags], dict[str, Floats]]:
        """For each column that is a value, the arcs on which it counts. These must have a number.

        Then the numbers of those among them that the rules derive.
        """
        pool, details = self.pool, self.pool.details
        uses: list[tuple[Key, str | None, Flags]] = [
            (("objectives",), objective_under(self.rules, name).column, self.usable)
            for name in self.rules.objectives
        ]
        for value in dict.fromkeys(values := [self.rules.of(name).value for name in pool.agents]):
            wanting = np.array([each == value for each in values])
            key: Key = ("agent_value",) if value == self.rules.agent_value else ("agents",)
            column = None if isinstance(value, ValueFunction) or is_expected(self.rules, value) else value
            uses.append((key, column, self.usable & wanting[pool.owner[details.head]]))
        counted: dict[str, Flags] = {}
        derived: dict[str, Floats] = {}
        for key, column, arcs in uses:
            if column is None or column == "count":
                continue
            counted[column] = arcs | counted.get(column, False)
            if column not in (details.as_read or details.columns):
                exact = self.numbers.of(key, column, counted[column])
                derived[column] = np.where(counted[column], exact.floats(), np.nan)
            numbers = derived[column] if column in derived else details.columns[column]
            if (wrong := arcs & ~(np.isfinite(numbers) & (numbers >= 0))).any():
                a = int(wrong.argmax())
                arc = self._named(a)
                has = "a blank" if np.isnan(numbers[a]) else f"{numbers[a]:g}"
                cause = (
                    f"uses the column {show(column)}, but the arc {arc} has {has} there: a value is 0 or more"
                )
                raise refusal(self._given, key, cause)
        return counted, derived

    @cached_property
    def ages(self) -> Ints:
        """Each donor's age in thousandths of a year. It must be known of all who take part."""
        details = self.pool.details
        stated = details.donor_attributes.get("age", [None] * len(details.donor_ids))
        ages = np.full(len(stated), UNKNOWN_AGE)
        for donor in np.flatnonzero(self.present).tolist():
            age = stated[donor]
            if not isinstance(age, int | float) or not 0 <= age <= OLDEST:
                has = "none" if age is None else f"the age {show(age)}"
                cause = f"needs every donor's age, and the donor {show(details.donor_ids[donor])} has {has}"
                raise refusal(self._given, ("objectives",), cause)
            ages[donor] = round(age * 1000)
        return ages


def among(rules: Rules, pool: Pool) -> Rules:
    """The rules for a part of the pool that they were written for, less the people who are not in it."""
    here = {*pool.ids, *pool.details.donor_ids} if rules.exclude else set()
    here |= {f"pair:{name}" for name in here if name in pool.index}
    here |= {f"donor:{name}" for name in pool.details.donor_ids} if rules.exclude else set()
    kept = {"require": set(rules.require) & pool.index.keys(), "exclude": here.intersection(rules.exclude)}
    return overridden(rules, kept, origins(rules))
