"""The rules of a set: the keys of a rules file, written in the study or read from such a file."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from kepsolve.errors import InputError, InputWarning
from kepsolve.model.binding import Binding
from kepsolve.model.objectives import objective
from kepsolve.model.pool import MAX_VERTICES, Pool
from kepsolve.model.rule_values import CHECKS
from kepsolve.model.rules import FIRST_RULES, Rules, overridden, parse_rules
from kepsolve.support.settings import Section, read_text

from .functions import as_value, is_function_name, names_a_module, read_function
from .kind import FURTHER
from .sources import Sources
from .sweeps import Sweep

RULE_KEYS = ("rules", *CHECKS)
SWEPT_RULES = (
    "rules",
    *FIRST_RULES,
    "objectives",
    "max_agents",
    "chains_end_at_home",
    "max_coalition",
    "coalition_margin",
    "failure",
)


def read_rules(group: Section, sweep: Sweep, sources: Sources) -> Rules:
    """A key overrides the file of its own table, a set overrides the top, and a swept key overrides all."""
    tables = [group.parent, group] if group.parent else [group]
    with_file = group if "rules" in group.data else group.parent
    rules, function = Rules(), partial(_function, group, sources)
    for table in tables:
        if table is with_file and "rules" in table.data:
            file = _file(table, sources)
            rules = _with(rules, file, file.data, function)
        rules = _with(rules, table, table.data, function)
    for table in tables:
        rules = _with(rules, table, dict(sweep.values), function)
    for key in ("max_cycle", "max_chain"):
        if getattr(rules, key) > MAX_VERTICES:
            raise group.error(key, f"must be at most {MAX_VERTICES:,}")
    return rules


def _with(rules: Rules, table: Section, keys: Iterable[str], function: Callable[..., Any]) -> Rules:
    given = {key: table.data[key] for key in keys if key in CHECKS and key in table.data}
    if table.parent and "pools" in table.data and not isinstance(given.get("agents"), dict):
        given.pop("agents", None)  # There it says how to divide each pool among agents.
    return overridden(rules, _with_functions(given, partial(function, table)), dict.fromkeys(given, table))


def _with_functions(given: dict[str, Any], function: Callable[..., Any]) -> dict[str, Any]:
    """The rules, with what `_function` makes of each objective and each agent's value."""
    found = dict(given)
    for key in given.keys() & {"objectives", "social_value"}:
        value = given[key]
        found[key] = [function(key, x) for x in value] if isinstance(value, list) else function(key, value)
    if "agent_value" in given:
        found["agent_value"] = function("agent_value", given["agent_value"], "agent")
    if isinstance(agents := given.get("agents"), dict):
        found["agents"] = {
            name: own | {"value": function("agents", own["value"], "agent")}
            if isinstance(own, dict) and "value" in own
            else own
            for name, own in agents.items()
        }
    return found


def _function(group: Section, sources: Sources, table: Section, key: str, value: Any, *more: str) -> Any:
    """The function of the pool, an exchange and ``more`` that a value names, or else the value as it is.

    A column of the user's pools may have a colon in its name too. There it takes a module to make a function.
    """
    if not is_function_name(value) or ("pools" in group and not names_a_module(value, sources)):
        return value
    return as_value(read_function(key, value, table, sources), sources, "pool", "exchange", *more)


def _file(table: Section, sources: Sources) -> Section:
    name = table.text("rules")
    path = sources.base / name

    def find() -> str:
        if not path.is_file():
            raise table.error("rules", f"must name a rules file; there is no {path}")
        return read_text(path)

    return parse_rules(sources.fact(f"rules {name}", find), str(path))


def check_names(
    rules: Rules, set_name: str, pools: Callable[[], Iterable[tuple[str, Pool]]], sources: Sources
) -> None:
    """Refuse a column, agent or id that a pool lacks. Now, since the folder will not let a rule change."""

    def check() -> bool:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            for name, pool in pools():
                try:
                    bound = Binding(pool, rules)
                    if any(objective(level).needs_ages for level in bound.rules.objectives):
                        _ = bound.ages
                except InputError as error:
                    raise InputError(f"{error} (in {name})") from None
        return True

    if rules.to_dict().keys() - set(FIRST_RULES) or {rules.agent_value, rules.social_value} - {
        "count",
        "score",
    }:
        sources.fact(f"the rules fit {set_name}", check)


def identity_of(rules: Rules, **more: object) -> dict[str, Any]:
    """The rules as part of a set's identity. What is at its default beyond the first five adds nothing."""
    stated = rules.to_dict()
    first = {key: stated.pop(key) for key in FIRST_RULES}
    further = stated | {key: value for key, value in more.items() if value is not None}
    return first | ({FURTHER: further} if further else {})


def digest_of(settings: dict[str, Any]) -> str:
    """A set's identity, or a part of it, as in the column ``inputs``."""
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]


def as_json(rules: Rules) -> str:
    """For the column ``rules``. ``Rules(**json.loads(text))`` gives them back."""
    return json.dumps(rules.to_dict(), ensure_ascii=False)
