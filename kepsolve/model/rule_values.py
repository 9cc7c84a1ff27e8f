"""The values that each rule can have, and their one spelling."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, cast

from kepsolve.errors import InputError
from kepsolve.model.expressions.syntax import KEYWORDS, ExpressionError, parse
from kepsolve.model.limits import ALONE, SIDES
from kepsolve.model.objectives import CREDITS, OBJECTIVES, SCHEMES, CreditsColumn
from kepsolve.model.value_functions import ValueFunction
from kepsolve.support.arguments import takes
from kepsolve.support.frozen import FrozenDict
from kepsolve.support.text import clean, nearest, printable, show

MAX_COLUMNS = MAX_LIMITS = 100

Key = tuple[str, ...]
"""The way to a value, such as ("agents", "north", "max_cycle")."""


class RuleError(InputError):
    """If the rule is an ``expression``, the fault is at its ``character``, counted from 0."""

    def __init__(self, key: Key, cause: str, expression: str | None = None, character: int = 0) -> None:
        super().__init__(key, cause, expression, character)
        self.key, self.cause, self.expression, self.character = key, cause, expression, character

    def __str__(self) -> str:
        return f"{printable('.'.join(self.key))} {self.cause}"


def _limit(key: Key, value: Any, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise RuleError(key, f"must be a whole number, {least} or more, not {show(value)}")
    return int(value)


def _flag(key: Key, value: Any) -> bool:
    if isinstance(value, str | list | dict):
        raise RuleError(key, f"must be true or false, not {show(value)}")
    return bool(value)


def _name(key: Key, value: Any) -> str:
    """An id or an agent. Many pools number them."""
    if isinstance(value, bool) or not isinstance(value, str | Integral) or not clean(str(value)):
        raise RuleError(key, f"takes names in quotes, not {show(value)}")
    return str(value)


def _listed(value: Any) -> list[Any]:
    """One name alone counts as a list of one."""
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    return [value] if single else list(value)


def _names(key: Key, value: Any) -> tuple[str, ...]:
    return tuple(sorted({_name(key, each) for each in _listed(value)}))


def _value(key: Key, value: Any) -> str:
    if not isinstance(value, str) or not clean(value):
        raise RuleError(key, f"must name count or a column, such as score, not {show(value)}")
    word = clean(value).casefold()
    return word if word in (*OBJECTIVES, *SCHEMES, "score") else clean(value)


def _function(key: Key, value: Any, *arguments: str) -> ValueFunction:
    named = value if isinstance(value, ValueFunction) else ValueFunction.of(value)
    if not takes(named.function, len(arguments)):
        raise RuleError(key, f"has {named}, which must be a function of ({', '.join(arguments)})")
    return named


def _is_function(value: Any) -> bool:
    return callable(value) or isinstance(value, ValueFunction)


def _agent_value(key: Key, value: Any) -> str:
    return _function(key, value, "pool", "exchange", "agent") if _is_function(value) else _value(key, value)


def _social_value(key: Key, value: Any) -> str:
    return _level(key, value) if _is_function(value) else _value(key, value)


def _level(key: Key, value: Any) -> str:
    """An objective. A minus sign before a column makes it one to minimise."""
    if _is_function(value):
        return _function(key, value, "pool", "exchange")
    if isinstance(value, CreditsColumn):
        return value
    if not (name := _value(key, value)).startswith(("-", "\N{MINUS SIGN}")):
        return name
    column = _value(key, name[1:])
    if column in OBJECTIVES or column in SCHEMES or column.startswith("-"):
        raise RuleError(key, f"has {show(name)}, but only a column can be minimised")
    return f"-{column}"


def objectives(key: Key, value: Any) -> tuple[str, ...]:
    given = [_level(key, each) for each in _listed(value)]
    names = [name for each in given for name in SCHEMES.get(each, [each])]
    if not names:
        raise RuleError(key, "must not be empty")
    if twice := [name for name in names if names.count(name) > 1]:
        raise RuleError(key, f"lists {show(twice[0])} twice")
    for place, name in enumerate(names):
        if isinstance(name, ValueFunction) and str(name) in names[:place]:  # As two lambdas are.
            names[place] = name.numbered(place + 1)
    return tuple(names)


def _forbid(key: Key, value: Any) -> tuple[tuple[str, ...], ...]:
    pairs = [_listed(each) for each in _listed(value)]
    if any(len(pair) != 2 for pair in pairs):
        raise RuleError(key, f'must list pairs of agents, as in [["A", "B"]], not {show(value)}')
    return tuple(sorted({tuple(_name(key, agent) for agent in pair) for pair in pairs}))


_OWN: dict[str, Callable[[Key, Any], Any]] = {"max_cycle": _limit, "max_chain": _limit, "value": _agent_value}


def _own(key: Key, table: Any) -> FrozenDict:
    if not isinstance(table, Mapping):
        raise RuleError(key, f"must be a table with {', '.join(_OWN)}, not {show(table)}")
    for name in table:
        if name not in _OWN:
            hint = " A rule for all agents goes above the first [agents] header." if name in CHECKS else ""
            raise RuleError((*key, str(name)), f"is an unknown key. {nearest(str(name), _OWN)}{hint}")
    return FrozenDict(
        (name, check((*key, name), table[name])) for name, check in _OWN.items() if name in table
    )


def _agents(key: Key, value: Any) -> FrozenDict:
    if not isinstance(value, Mapping):
        raise RuleError(key, f"must hold a table for each agent, as in [agents.north], not {show(value)}")
    named = {_name(key, name): table for name, table in value.items()}
    return FrozenDict((name, _own((*key, name), named[name])) for name in sorted(named))


def expression(key: Key, value: Any) -> str:
    if not isinstance(value, str):
        raise RuleError(key, f'must be an expression in quotes, such as "score >= 10", not {show(value)}')
    try:
        parse(value)
    except ExpressionError as error:
        raise RuleError(key, error.cause, value, error.place) from None
    return value


def _columns(key: Key, value: Any) -> FrozenDict:
    if not isinstance(value, Mapping):
        raise RuleError(key, f"must be a table of names and their expressions, not {show(value)}")
    if len(value) > MAX_COLUMNS:
        raise RuleError(key, f"has {len(value):,} entries, and the limit is {MAX_COLUMNS}")
    taken = {*OBJECTIVES, *SCHEMES, *KEYWORDS, "score", CREDITS}
    for name in value:
        if name in CHECKS:
            raise RuleError((*key, name), "is a rule, and goes above the [columns] header")
        if not isinstance(name, str) or not re.fullmatch(r"[^\W\d]\w*", name):
            raise RuleError((*key, str(name)), "must be named by a letter, and then letters, digits or _")
        if name.casefold() in taken:
            raise RuleError((*key, name), "has a name that is taken: choose another")
        taken.add(name.casefold())
    return FrozenDict((name, expression((*key, name), text)) for name, text in value.items())


def _number(key: Key, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not -1e15 < cast(float, value) < 1e15:
        raise RuleError(key, f"must be a number with at most 15 digits before the point, not {show(value)}")
    return int(number) if (number := float(value)).is_integer() else number


def _at_least(key: Key, value: Any) -> float | str:
    if isinstance(value, str) and value != ALONE:
        raise RuleError(key, f'must be a number or "{ALONE}", not {show(value)}')
    return ALONE if isinstance(value, str) else _number(key, value)


def _summed(key: Key, value: Any) -> str:
    if _is_function(value):
        raise RuleError(key, "must name count or a column: a limit cannot sum a function")
    return _value(key, value)


def _side(key: Key, value: Any) -> str:
    if not isinstance(value, str) or value not in SIDES:
        raise RuleError(key, f"must be one of {', '.join(SIDES)}, not {show(value)}")
    return value


_LIMIT: dict[str, Callable[[Key, Any], Any]] = {
    "sum": _summed,
    "agent": _name,
    "side": _side,
    "at_least": _at_least,
    "at_most": _number,
}


def _one_limit(key: Key, table: Any) -> FrozenDict:
    if not isinstance(table, Mapping):
        raise RuleError(key, f"must be a table under a [[limits]] header, not {show(table)}")
    for name in table:
        if name not in _LIMIT:
            hint = "It is a rule, and goes above the first header." if name in CHECKS else ""
            raise RuleError((*key, str(name)), f"is an unknown key. {hint or nearest(str(name), _LIMIT)}")
    given = {
        name: check((*key, name), table[name])
        for name, check in _LIMIT.items()
        if table.get(name) is not None
    }
    if "sum" not in given:
        raise RuleError(key, 'needs the key sum, as in sum = "count"')
    if not given.keys() & {"at_least", "at_most"}:
        raise RuleError(key, "needs at_least or at_most")
    if given.get("at_least") == ALONE:
        if "agent" not in given:
            raise RuleError(
                (*key, "at_least"), 'is alone, which needs an agent: give its name, or agent = "each"'
            )
    elif given.get("at_least", -math.inf) > given.get("at_most", math.inf):
        raise RuleError((*key, "at_least"), "is above at_most")
    if "agent" in given:
        given.setdefault("side", "received")
    elif "side" in given:
        raise RuleError((*key, "side"), 'needs an agent: give its name, or agent = "each"')
    return FrozenDict((name, given[name]) for name in _LIMIT if name in given)


def _limits(key: Key, value: Any) -> tuple[FrozenDict, ...]:
    if len(tables := _listed(value)) > MAX_LIMITS:
        raise RuleError(key, f"has {len(tables):,} entries, and may have {MAX_LIMITS}")
    return tuple(_one_limit((*key, str(number)), table) for number, table in enumerate(tables, 1))


def _max_coalition(key: Key, value: Any) -> int | str:
    if isinstance(value, str) and value != "all":
        raise RuleError(key, f'must be a whole number, 1 or more, or "all", not {show(value)}')
    return "all" if value == "all" else _limit(key, value, 1)


def _margin(key: Key, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < 1e15:
        raise RuleError(key, f"must be a number, 0 or more, not {show(value)}")
    return int(float(value)) if float(value).is_integer() else float(value)


def _failure(key: Key, value: Any) -> float | str | None:
    """A text is checked when the pool is known, since a column's name need not be an expression."""
    if value is None or (isinstance(value, str) and clean(value)):
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= cast(float, value) <= 1:
        cause = f"must be a chance from 0 to 1, or a column or an expression in quotes, not {show(value)}"
        raise RuleError(key, cause)
    return _number(key, value)


CHECKS: dict[str, Callable[[Key, Any], Any]] = {
    "max_cycle": _limit,
    "max_chain": _limit,
    "agent_value": _agent_value,
    "social_value": _social_value,
    "shared_chains": _flag,
    "objectives": objectives,
    "max_agents": lambda key, value: None if value is None else _limit(key, value, 1),
    "forbid": _forbid,
    "require": _names,
    "exclude": _names,
    "agents": _agents,
    "columns": _columns,
    "allow": lambda key, value: None if value is None else expression(key, value),
    "chains_end_at_home": _flag,
    "limits": _limits,
    "max_coalition": _max_coalition,
    "coalition_margin": _margin,
    "failure": _failure,
}
