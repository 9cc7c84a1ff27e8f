"""A programme's rules: what counts as an exchange, what it is worth to whom, and what is ranked."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from kepsolve.errors import InputError
from kepsolve.model import rule_values
from kepsolve.model.expressions.syntax import MAX_LENGTH
from kepsolve.model.objectives import (
    CREDIT_RANK,
    CREDITS,
    EXPECTED,
    EXPECTED_TRANSPLANTS,
    CreditsColumn,
    Objective,
    objective,
)
from kepsolve.model.rule_values import Key, RuleError
from kepsolve.model.value_functions import ValueFunction
from kepsolve.support.arguments import as_path
from kepsolve.support.frozen import FrozenDict
from kepsolve.support.settings import Section, read_text
from kepsolve.support.text import show

FORMAT = 1
FIRST_RULES = ("max_cycle", "max_chain", "agent_value", "social_value", "shared_chains")
"""The paper's rules, which stored files always spell out."""


Value = str | Any
"""A name, or a function. `Rules` keep a function as a `ValueFunction`, which is a name too."""


class _Settled(tuple[str, ...]):
    """Objectives that a `Rules` holds already. So ``replace(rules, social_value=...)`` takes effect."""


class Own(NamedTuple):
    """The rules of one agent."""

    max_cycle: int
    max_chain: int
    value: str


@dataclass(frozen=True)
class Rules:
    """A programme's rules. They are immutable; `Rules.read` takes them from a file.

    Attributes:
        max_cycle: The most pairs in a cycle. A compatible pair's direct transplant is always allowed.
        max_chain: The most transplants to pairs in a chain. 0 allows no chains.
        agent_value: What an agent wants for its own recipients: ``count``, ``expected`` or a column.
            Or a function ``(pool, exchange, agent) -> number``, which is never negative.
        social_value: The first of the objectives. Given alone, it is the only one.
        shared_chains: Whether a chain may cross agents.
        objectives: What plans are ranked by, in order, or ``"uk"``. They go before ``social_value``.
            A column with a minus sign before it is minimised. ``credits``, after ``count``, is the rank at
            which credits choose, unless the pool has a column of that name. It is skipped where there are no
            credits. An objective may also be a function ``(pool, exchange) -> number``, whose sum over the
            plan is maximised.
        max_agents: The most agents in one exchange, or None.
        forbid: Pairs of agents (A, B): A's donors do not give to B's recipients.
        require: The recipients who must get a transplant.
        exclude: The pairs, donors and non-directed donors who take no part.
        agents: By agent, its own ``max_cycle``, ``max_chain`` or ``value``.
        columns: Further columns by name, each an expression such as ``"recipient.cpra >= 0.85"``.
        allow: An expression, or None. The arcs for which it is false take no part.
        chains_end_at_home: Whether a chain's last pair must belong to the agent of its non-directed donor.
        limits: Limits on a mechanism's plan. Each is a dict with ``sum``, ``at_least`` or ``at_most``, and
            perhaps ``agent`` and ``side``. ``at_least`` may be ``"alone"``: the agent's total by itself.
        max_coalition: The most agents in a side deal that ``maxrp`` must withstand, or ``"all"``.
        coalition_margin: In a side deal of two or more, each must gain more than this, in its own value.
        failure: Each arc's chance of failing, from 0 to 1: a number, a column or an expression. It defines
            the value ``expected``, the number of transplants that take place on average.

    Raises:
        InputError: A rule has a value that it cannot have. Names are checked when the rules meet a pool.
    """

    max_cycle: int = 3
    max_chain: int = 3
    agent_value: Value = "count"
    social_value: Value = "count"
    shared_chains: bool = False
    objectives: Sequence[Value] = field(default=_Settled(["count"]))
    max_agents: int | None = None
    forbid: Sequence[Sequence[str]] = ()
    require: Sequence[str] = ()
    exclude: Sequence[str] = ()
    agents: Mapping[str, Mapping[str, Any]] = field(default_factory=FrozenDict)
    columns: Mapping[str, str] = field(default_factory=FrozenDict)
    allow: str | None = None
    chains_end_at_home: bool = False
    limits: Sequence[Mapping[str, Any]] = ()
    max_coalition: int | str = 1
    coalition_margin: float = 0
    failure: float | str | None = None

    def __post_init__(self) -> None:
        settled = isinstance(self.objectives, _Settled)
        values = {name: check((name,), getattr(self, name)) for name, check in rule_values.CHECKS.items()}
        if settled and values["social_value"] != values["objectives"][0]:
            values["objectives"] = rule_values.objectives(("social_value",), [values["social_value"]])
        values |= {"objectives": _Settled(values["objectives"]), "social_value": values["objectives"][0]}
        vars(self).update(values)

    @classmethod
    def read(cls, path: str | Path) -> "Rules":
        """Read a rules file.

        Args:
            path: A TOML file whose keys are the attributes of `Rules`. Every key is optional.

        Returns:
            The rules.

        Raises:
            InputError: The file cannot be used. The message names the line and the cause.
        """
        section = parse_rules(read_text(as_path("path", path)), str(path))
        given = {key: value for key, value in section.data.items() if key != "format"}
        return overridden(cls(), given, dict.fromkeys(given, section))

    def of(self, agent: str) -> Own:
        """An agent's own limits and value, which default to the programme's."""
        return Own(self.max_cycle, self.max_chain, self.agent_value)._replace(**self.agents.get(agent, {}))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for JSON: the first five rules, and each other one that is set."""
        further = {
            "objectives": list(self.objectives) if len(self.objectives) > 1 else None,
            "max_agents": self.max_agents,
            "forbid": [list(pair) for pair in self.forbid],
            "require": list(self.require),
            "exclude": list(self.exclude),
            "agents": {name: dict(own) for name, own in self.agents.items()},
            "columns": dict(self.columns),
            "allow": self.allow,
            "chains_end_at_home": self.chains_end_at_home,
            "limits": [dict(limit) for limit in self.limits],
            "max_coalition": self.max_coalition != 1 and self.max_coalition,
            "coalition_margin": self.coalition_margin,
        }
        data = {name: getattr(self, name) for name in FIRST_RULES} | {k: v for k, v in further.items() if v}
        named: dict[str, Any] = _by_name(data)
        return named if self.failure is None else named | {"failure": self.failure}


def _by_name(data: Any) -> Any:
    """The data with each function's name in its place."""
    if isinstance(data, dict):
        return {key: _by_name(value) for key, value in data.items()}
    if isinstance(data, list):
        return list(map(_by_name, data))
    return str(data) if isinstance(data, ValueFunction) else data


def value_functions(rules: Rules) -> list[ValueFunction]:
    """The functions among the objectives and the agents' values."""
    values = [*rules.objectives, rules.agent_value, *(rules.of(name).value for name in rules.agents)]
    return [each for each in values if isinstance(each, ValueFunction)]


def is_expected(rules: Rules, name: str) -> bool:
    """Whether an objective or an agent's value of this name is the expected number of transplants."""
    return name == EXPECTED and rules.failure is not None


def credit_rank(rules: Rules) -> int | None:
    """The position among the objectives at which credits choose, or None if the rules give them none."""
    for rank, name in enumerate(rules.objectives):
        if name == CREDITS and not isinstance(name, CreditsColumn):
            return rank
    return None


def objective_under(rules: Rules, name: str) -> Objective:
    """What an objective or an agent's value of this name means under these rules."""
    if name in value_functions(rules):
        return Objective("the sum of this function over the exchanges")
    if name == CREDITS and credit_rank(rules) is not None:
        return CREDIT_RANK
    return EXPECTED_TRANSPLANTS if is_expected(rules, name) else objective(name)


def summed_objectives(rules: Rules) -> list[str]:
    """The objectives in which a plan has a value: all but the rank of credits."""
    return [name for rank, name in enumerate(rules.objectives) if rank != credit_rank(rules)]


def parse_rules(text: str, place: str) -> Section:
    """The text of a rules file, with its format and its keys checked."""
    section = Section.parse(text, place)
    section.check_format(FORMAT)
    section.allow(("format", *rule_values.CHECKS))
    return section


class RuleKeywords(TypedDict, total=False):
    """The fields of `Rules`, which the public functions also take as keywords."""

    max_cycle: int
    max_chain: int
    agent_value: str | Callable[..., float]
    social_value: str | Callable[..., float]
    shared_chains: bool
    objectives: Sequence[str | Callable[..., float]]
    max_agents: int | None
    forbid: Sequence[Sequence[str]]
    require: Sequence[str]
    exclude: Sequence[str]
    agents: Mapping[str, Mapping[str, Any]]
    columns: Mapping[str, str]
    allow: str | None
    chains_end_at_home: bool
    limits: Sequence[Mapping[str, Any]]
    max_coalition: int | str
    coalition_margin: float
    failure: float | str | None


Origins = Mapping[str, Section | str]
"""For each rule, the table of a file or the flag that set it."""


def _within(origin: Section | str | None, key: Key, expression: str, character: int) -> str:
    """The line and column of a character of an expression, or else its place in the expression."""
    counted = f"character {character + 1} of {show(expression)}"
    if not isinstance(origin, Section):
        return f"{origin}, {counted}" if origin else counted
    start = rf"""(?m)^[^#\n]*?(?<![\w-]){re.escape(key[-1])}["']?[ \t]*=[ \t]*["']{{1,3}}?\n?"""
    if found := re.search(f"{start}(?={re.escape(expression[:MAX_LENGTH])})", origin.source):
        lines = origin.source[: found.end() + character].split("\n")
        return f"{origin.place}, line {len(lines)}, column {len(lines[-1]) + 1}"
    return f"{origin.at(*key)}, {counted}"


def _refusal(origins: Origins, error: RuleError) -> InputError:
    key = error.key
    if key == ("objectives",) and "social_value" in origins and "objectives" not in origins:
        key, error = ("social_value",), RuleError(("social_value",), error.cause)
    origin = origins.get(key[0])
    if error.expression is not None:
        return InputError(f"{_within(origin, key, error.expression, error.character)}: {error}")
    if isinstance(origin, Section):
        if key[0] == "limits" and len(key) > 1:  # Hide the headers before that of this limit.
            source = origin.source
            for _ in range(int(key[1]) - 1):
                source = re.sub(r"(?m)^[ \t]*\[\[[ \t]*limits[ \t]*\]\]", "", source, count=1)
            origin, key = Section(origin.data, origin.place, source=source), (key[0], *key[2:])
        return InputError(f"{origin.at(*key)}: {error}")
    return InputError(f"{origin}: {error.cause}" if origin else str(error))


def origins(rules: Rules) -> Origins:
    found: Origins = vars(rules).get("_origins", {})
    return found


def refusal(rules: Rules, key: Key, cause: str) -> InputError:
    """An error about one rule, which names the place where it was set."""
    return placed(rules, RuleError(key, cause))


def placed(rules: Rules, error: RuleError) -> InputError:
    return _refusal(origins(rules), error)


def overridden(rules: Rules, given: Mapping[str, Any], set_by: Origins | None = None) -> Rules:
    """These rules with some others in their place."""
    ranked = {"objectives", "social_value"}
    gone = given.keys() | (ranked if given.keys() & ranked else set())
    known = {key: origin for key, origin in origins(rules).items() if key not in gone} | dict(set_by or {})
    try:
        if "social_value" in given:
            first = rule_values.objectives(("social_value",), [given["social_value"]])
            ranking = rule_values.objectives(("objectives",), given.get("objectives", first))
            if ranking[0] != first[0]:
                raise RuleError(("social_value",), "differs from the first of the objectives: give only one")
            given = {**given, "objectives": ranking}
        elif "objectives" in given:
            given = {**given, "objectives": rule_values.objectives(("objectives",), given["objectives"])}
        changed = replace(rules, **given)
    except RuleError as error:
        raise _refusal(known, error) from None
    vars(changed)["_origins"] = known
    return changed


def in_force(rules: Rules | None, keywords: RuleKeywords) -> Rules:
    """The rules that a public function was given, with its keywords in place of their fields."""
    if unknown := keywords.keys() - {each.name for each in fields(Rules)}:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    if not isinstance(rules, Rules | None):
        raise InputError(f"rules must be a kepsolve.Rules, as from Rules.read, not {type(rules).__name__}")
    return overridden(rules or Rules(), keywords)
