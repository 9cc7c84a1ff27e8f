"""What solving and verifying return."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from kepsolve.model.display import html_table
from kepsolve.model.limits import Limit, LimitValue
from kepsolve.model.objectives import CREDITS, sense
from kepsolve.model.pool import id_order
from kepsolve.model.rules import Rules, credit_rank
from kepsolve.support.text import printable

Status = Literal["optimal", "time_limit", "infeasible", "feasible", "failed"]
Cause = Literal["pool", "rejection-proofness", "coalitions", "maxint", "time_limit"]
AlternativesEnd = Literal["enough", "none_left", "stopped"]
YES_NO = {True: "yes", False: "no", None: "not established"}


@dataclass(frozen=True)
class Exchange:
    """A cycle in the direction of donation, or a chain from its non-directed donor.

    A cycle of one pair is a compatible pair's direct transplant.

    Attributes:
        kind: ``cycle`` or ``chain``.
        vertices: The ids of its pairs, after that of a chain's non-directed donor.
        donors: In pools that tell donors from their pairs, who gives along each of ``arcs``.
        assumed: The places in ``donors`` for which a plan's file named only the pair. `verify` takes the
            donor there that the rules prefer.
    """

    kind: Literal["cycle", "chain"]
    vertices: tuple[str, ...]
    donors: tuple[str, ...] | None = field(default=None, compare=False)
    assumed: tuple[int, ...] = field(default=(), compare=False, repr=False)

    @property
    def arcs(self) -> tuple[tuple[str, str], ...]:
        """The transplants, as (giving vertex, receiving vertex)."""
        following = self.vertices[1:] + (self.vertices[:1] if self.kind == "cycle" else ())
        return tuple(zip(self.vertices, following, strict=False))

    def __str__(self) -> str:
        stops = self.vertices + (self.vertices[:1] if self.kind == "cycle" else ())
        return f"{self.kind} {' -> '.join(stops)}"

    def to_dict(self) -> dict[str, Any]:
        donors = {} if self.donors is None else {"donors": list(self.donors)}
        return {"kind": self.kind, "vertices": list(self.vertices), **donors}


Solution = tuple[Exchange, ...]


@dataclass(frozen=True)
class Payoff:
    """What a solution is worth to one agent, and how many of its recipients get a kidney.

    With the rule ``failure``, ``expected`` says how many of these transplants take place on average.
    """

    value: float
    transplants: int
    expected: float | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {"value": self.value, "transplants": self.transplants, **_if_known(self.expected)}


def _if_known(expected: float | None) -> dict[str, float]:
    return {} if expected is None else {"expected": expected}


def _expected(agents: Mapping[str, Payoff]) -> float | None:
    known = [payoff.expected for payoff in agents.values() if payoff.expected is not None]
    return round(sum(known), 4) if known else None


def and_expected(expected: float | None) -> str:
    """What follows a number of planned transplants in a line of text."""
    return "" if expected is None else f", {expected:.15g} expected"


@dataclass
class Statistics:
    """The work behind a result.

    For ``row-generation``, iterations are master solves and constraints are subset rejection
    constraints. For ``branch-and-cut`` they are nodes and cuts, and master time is LP time.
    """

    algorithm: str | None = None
    iterations: int = 0
    constraints: int = 0
    master_seconds: float = 0.0
    separation_seconds: float = 0.0


@dataclass(frozen=True)
class Standing:
    """A plan's ``value`` in one objective, and a proven ``bound``.

    The bound holds among the plans that are best in the objectives before. For one that is minimised, it is
    a lower bound.
    """

    name: str
    value: float
    bound: float


_MARGIN_MAY_HELP = "a larger coalition_margin (--coalition-margin) may help"
_CAUSES = {
    "pool": "the pool has no plan that serves it{beside}",
    "rejection-proofness": "some agent would reject every plan that serves it{beside}",
    "coalitions": "coalitions would leave every rejection-proof plan that serves it{beside} for a side deal; "
    + _MARGIN_MAY_HELP,
    "maxint": "no plan that keeps each agent's internal optimum serves it{beside}",
    "time_limit": "no plan that serves it{beside} was found in time",
}


@dataclass(frozen=True)
class Unserved:
    """A required recipient who gets no transplant.

    Attributes:
        recipient: Its id.
        cause: ``pool`` if no plan at all would do. It is ``rejection-proofness``, ``coalitions`` or
            ``maxint`` if the mechanism admits none that would, and ``time_limit`` if that is not settled.
        alone: Whether that is so even if nobody else is required.
    """

    recipient: str
    cause: Cause
    alone: bool

    def __str__(self) -> str:
        beside = " beside the other required recipients" * (not self.alone and self.cause != "time_limit")
        return f"{self.recipient}: {_CAUSES[self.cause].format(beside=beside)}"


_CONFLICT_CAUSES = {
    "pool": "the pool has no plan that meets {these}",
    "rejection-proofness": "rejection-proofness: some agent would reject every plan that meets {these}",
    "coalitions": "coalitions: some agents would leave every rejection-proof plan that meets {these} for a "
    "side deal; " + _MARGIN_MAY_HELP,
    "maxint": "maxint: no plan that keeps each agent's internal optimum meets {these}",
    "time_limit": "the mechanism has no plan that meets {these}, and there was no time to tell why",
}


@dataclass(frozen=True)
class Conflict:
    """Limits and required recipients that no plan of the mechanism meets together.

    Attributes:
        limits: The limits.
        recipients: The ids of the required recipients.
        cause: ``pool`` if no plan at all meets them. It is ``rejection-proofness`` or ``maxint`` if some plan
            meets all the rules but the mechanism admits none, and ``time_limit`` if that is not settled.
            It is ``coalitions`` if a rejection-proof plan meets all the rules, but side deals block each one.
            Where they block every plan whatever, there are no limits and no recipients.
        smallest: Whether it is proven that no smaller set conflicts for that cause.
    """

    limits: tuple[Limit, ...]
    recipients: tuple[str, ...]
    cause: Cause
    smallest: bool

    @property
    def demands(self) -> list[str]:
        return [*map(str, self.limits), *(f"a transplant for {name}" for name in self.recipients)]

    @property
    def reason(self) -> str:
        these = "this" if len(self.demands) == 1 else "these together"
        doubt = " (a smaller set may conflict too)" * (not self.smallest)
        text = _CONFLICT_CAUSES[self.cause]
        return (text if self.demands else text.replace(" that meets {these}", "")).format(these=these) + doubt

    def to_dict(self) -> dict[str, Any]:
        return {**_as_lists(vars(self)), "limits": [limit.to_dict() for limit in self.limits]}

    def __str__(self) -> str:
        return f"{self.reason}: {'; '.join(self.demands)}" if self.demands else self.reason


@dataclass(frozen=True)
class Result:
    """A mechanism's plan, checked against the pool and the rules.

    Attributes:
        mechanism: Its name.
        status: ``optimal`` if that is proven for every objective, ``infeasible`` (with no exchanges) if
            the mechanism cannot serve the required recipients within the limits, ``feasible`` if the
            mechanism is a function, of whose plan nothing more is proven, ``failed`` on the plan that a
            failed solver leaves, and else ``time_limit``.
        value: The plan's social value, which is that of the first objective.
        bound: A proven bound on the mechanism's optimal value.
        transplants: Their number.
        rejection_proof: Whether no agent, acting alone, gains by rejecting the plan. None where that is not
            established.
        coalition_proof: Whether no set of up to ``max_coalition`` agents, single ones included, blocks the
            plan. None where that is not established, as always when ``max_coalition`` is 1.
        coalitions: A side deal of each set of two or more agents that was found to block the plan.
        unchecked_coalitions: The sets that the search for those deals had no time for.
        is_fallback: Whether ``maxrp`` stopped before it had a plan that withstands side deals, so that this
            one is only rejection-proof. The bounds are the mechanism's, and may be worse than its values.
        seconds: The time taken.
        solution: The plan's cycles and chains.
        agents: For each agent, its ``value`` and ``transplants``.
        statistics: The work behind the result.
        objectives: For each objective in order, its ``name``, ``value`` and ``bound``.
        unserved: The required recipients who get no transplant, each with its ``cause``.
        rules: The rules that the plan was made under.
        failure: Why the solver failed, if the status is ``failed``.
        limits: For each limit, the plan's ``value``, and whether the limit is ``met`` and ``binding``.
        conflict: If rules with limits are infeasible, a smallest set of ``limits`` and required
            ``recipients`` that conflict, with the ``cause``. It takes the place of ``unserved``.
        no_plan_found: Whether the search stopped before it had any plan within the limits. There are then
            no exchanges, and the values mean nothing.
        by_credits: Whether credits took part in choosing the plan.
        chances: With the rule ``failure``, each served recipient's chance that its transplant takes place.
        alternatives: The further plans that were asked for, each a `Result` with its own status.
        alternatives_end: Why there are no more of them: there are ``enough``, it is proven that there are
            ``none_left``, or the search was ``stopped``. None if none were asked for.
    """

    mechanism: str
    status: Status
    value: float
    bound: float
    transplants: int
    rejection_proof: bool | None
    seconds: float
    solution: Solution
    agents: Mapping[str, Payoff]
    statistics: Statistics
    objectives: tuple[Standing, ...] = ()
    unserved: tuple[Unserved, ...] = ()
    rules: Rules | None = None
    coalition_proof: bool | None = field(default=None, kw_only=True)
    coalitions: tuple["SideDeal", ...] = field(default=(), kw_only=True)
    unchecked_coalitions: tuple[tuple[str, ...], ...] = field(default=(), kw_only=True)
    is_fallback: bool = field(default=False, kw_only=True)
    failure: str | None = None
    limits: tuple[LimitValue, ...] = ()
    conflict: Conflict | None = None
    no_plan_found: bool = False
    by_credits: bool = False
    chances: Mapping[str, float] = field(default_factory=dict)
    alternatives: tuple["Result", ...] = field(default=(), kw_only=True)
    alternatives_end: AlternativesEnd | None = field(default=None, kw_only=True)

    @property
    def has_plan(self) -> bool:
        """False if the rules are infeasible, or no plan was found."""
        return self.status != "infeasible" and not self.no_plan_found

    @property
    def is_complete(self) -> bool:
        """Whether there is a plan, it serves every required recipient, and it is no fallback."""
        return self.has_plan and not (self.unserved or self.is_fallback)

    @property
    def expected(self) -> float | None:
        """How many of the transplants take place on average. None without the rule ``failure``."""
        return _expected(self.agents)

    @property
    def skipped(self) -> tuple[str, ...]:
        """The objectives that played no part: ``credits``, where there were none."""
        is_ranked = self.rules is not None and credit_rank(self.rules) is not None
        return (CREDITS,) if is_ranked and not self.by_credits else ()

    @property
    def sense(self) -> int:
        """1 if a higher ``value`` is better, and -1 if a lower one is."""
        return sense(self.objectives[0].name) if self.objectives else 1

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON."""
        data = {
            "mechanism": self.mechanism,
            "status": self.status,
            **({"failure": self.failure} if self.failure else {}),
            "value": self.value,
            "bound": self.bound,
            "transplants": self.transplants,
            **_if_known(self.expected),
            "rejection_proof": self.rejection_proof,
            "coalition_proof": self.coalition_proof,
            **({"fallback": True} if self.is_fallback else {}),
            **(_coalitions(self) if self.rules and self.rules.max_coalition != 1 else {}),
            "seconds": round(self.seconds, 3),
            "exchanges": [exchange.to_dict() for exchange in self.solution],
            "agents": {name: payoff.to_dict() for name, payoff in self.agents.items()},
            "statistics": asdict(self.statistics),
            "objectives": [asdict(standing) for standing in self.objectives],
            **({"unserved": [asdict(each) for each in self.unserved]} if self.unserved else {}),
            **({"rules": self.rules.to_dict()} if self.rules else {}),
            **({"limits": [each.to_dict() for each in self.limits]} if self.limits else {}),
            **({"conflict": self.conflict.to_dict()} if self.conflict else {}),
            **({"skipped": list(self.skipped)} if self.skipped else {}),
        }
        if self.alternatives_end:
            data["alternatives"] = [each.to_dict() for each in self.alternatives]
            data["alternatives_end"] = self.alternatives_end
        if self.no_plan_found:
            data |= {"no_plan_found": True, "value": None, "transplants": None, "agents": {}}
            data.pop("expected", None)
            data["objectives"] = [{**asdict(standing), "value": None} for standing in self.objectives]
        return data

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {headline(self)}>"

    def _repr_html_(self) -> str:
        return result_tables(self)

    def summary(self) -> str:
        """The result in a few lines of text."""
        stopped = {"time_limit": "time limit", "failed": self.failure}.get(self.status)
        if self.no_plan_found:
            return f"{self.mechanism}: no plan found ({stopped})"
        if self.conflict:
            return f"{self.mechanism}: infeasible\n{self.conflict}"
        proof = f"{stopped}, bound {self.bound}" if stopped else self.status
        lines = [
            f"{self.mechanism}: {self.transplants} transplants{and_expected(self.expected)}, "
            f"value {self.value} ({proof})",
            f"rejection-proof: {YES_NO[self.rejection_proof]}",
        ]
        if self.rules and self.rules.max_coalition != 1:
            fallback = " (a fallback: no unblocked plan was found)" * self.is_fallback
            lines += [f"coalition-proof: {YES_NO[self.coalition_proof]}{fallback}"]
        if len(self.objectives) > 1:
            lines += [f"{each.name}: {each.value} (bound {each.bound})" for each in self.objectives]
        lines += [f"{name}: skipped" for name in self.skipped]
        lines += [f"{each}{' (binding)' * each.binding}" for each in self.limits]
        lines += [f"required and not served: {each}" for each in self.unserved]
        lines += [
            f"{name}: {p.transplants} transplants{and_expected(p.expected)}, value {p.value}"
            for name, p in self.agents.items()
        ]
        return "\n".join(lines)


def headline(result: Result) -> str:
    """Such as "maxrp: 7 transplants, value 7 (optimal)"."""
    if result.status == "infeasible":
        return printable(f"{result.mechanism}: infeasible")
    faults = {"only a fallback": result.is_fallback, "required recipients unserved": bool(result.unserved)}
    first = result.summary().split("\nrejection-proof: ")[0]
    return printable(", ".join([first, *(text for text, holds in faults.items() if holds)]))


def result_tables(result: Result, alone: Mapping[str, float | None] | None = None) -> str:
    """For a notebook: what each agent gets, and could get ``alone``, and then the exchanges."""
    if not result.has_plan:
        reasons = [result.conflict] if result.conflict else result.unserved
        return html_table(headline(result), ["cause"] * bool(reasons), [[each] for each in reasons])
    caption = f"{headline(result)}; rejection-proof: {YES_NO[result.rejection_proof]}"
    headings = ["agent", "transplants", "value", *["value alone"] * bool(alone)]
    rows = [
        [name, payoff.transplants, payoff.value, *([alone.get(name)] if alone else [])]
        for name, payoff in result.agents.items()
    ]
    exchanges = [(each, len(each.arcs)) for each in result.solution]
    return html_table(caption, headings, rows) + html_table(
        "Exchanges", ["exchange", "transplants"], exchanges
    )


def _as_lists(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: list(value) if isinstance(value, tuple) else value for key, value in data.items()}


def _recipients(solution: Solution) -> set[str]:
    return {head for exchange in solution for _, head in exchange.arcs}


def _coalitions(answer: "Result | Audit") -> dict[str, Any]:
    return {
        "coalitions": [deal.to_dict() for deal in answer.coalitions],
        "unchecked_coalitions": [list(agents) for agents in answer.unchecked_coalitions],
    }


class _Departure:
    """Exchanges of a plan that are dropped, and others that are made in their place."""

    drops: Solution
    makes: Solution

    @property
    def recipients_lose(self) -> tuple[str, ...]:
        """The ids of the recipients, of any agent, who lose their transplant by this."""
        return tuple(sorted(_recipients(self.drops) - _recipients(self.makes), key=id_order))

    @property
    def recipients_gain(self) -> tuple[str, ...]:
        """The ids of the recipients who get a transplant only by this."""
        return tuple(sorted(_recipients(self.makes) - _recipients(self.drops), key=id_order))

    def to_dict(self) -> dict[str, Any]:
        drops, makes = ([exchange.to_dict() for exchange in part] for part in (self.drops, self.makes))
        return {
            **_as_lists(vars(self)),
            "drops": drops,
            "makes": makes,
            "recipients_lose": list(self.recipients_lose),
            "recipients_gain": list(self.recipients_gain),
        }


@dataclass(frozen=True)
class SideDeal(_Departure):
    """One way for two or more agents to leave a plan together, by which each gains more than the margin.

    Attributes:
        agents: Their names.
        drops: The exchanges of the plan that they give up.
        makes: The exchanges among themselves that they make in their place.
        values_before: For each of them, what the plan is worth to it.
        values_after: What each gets by the deal.
        gains: The differences.
        others_lose: Transplants that the other agents' recipients lose with the dropped exchanges.
    """

    agents: tuple[str, ...]
    drops: Solution
    makes: Solution
    values_before: Mapping[str, float]
    values_after: Mapping[str, float]
    gains: Mapping[str, float]
    others_lose: int


@dataclass(frozen=True)
class Deviation(_Departure):
    """An agent's best rejection of a plan, while the other agents accept it.

    Attributes:
        agent: Its name.
        drops: The exchanges of the plan that it gives up.
        makes: The internal exchanges that it makes in their place.
        value_before: What the plan is worth to the agent.
        value_after: What it gets by rejecting.
        gain: The difference.
        others_lose: Transplants that the other agents' recipients lose with the dropped exchanges.
    """

    agent: str
    drops: Solution
    makes: Solution
    value_before: float
    value_after: float
    gain: float
    others_lose: int


@dataclass(frozen=True)
class Audit:
    """What a feasible plan is worth, and who would reject it.

    Attributes:
        value: The plan's social value.
        transplants: Their number.
        agents: For each agent, its ``value`` and ``transplants``.
        deviations: The best rejection of each checked agent that gains by one.
        objectives: The plan's value in each objective.
        solution: The plan, with the donors that the objectives prefer where it named none.
        unchecked: The agents for which there was no time. Each of them may or may not gain by rejecting.
        limits: For each limit, the plan's ``value``, and whether the limit is ``binding``.
        chances: With the rule ``failure``, each served recipient's chance that its transplant takes place.
        max_coalition: The most agents in a set that was searched for side deals.
        coalitions: A side deal of each checked set of two or more agents that blocks the plan.
        unchecked_coalitions: The sets for which there was no time.
    """

    value: float
    transplants: int
    agents: Mapping[str, Payoff]
    deviations: tuple[Deviation, ...]
    objectives: Mapping[str, float] = field(default_factory=dict)
    solution: Solution = ()
    unchecked: tuple[str, ...] = ()
    limits: tuple[LimitValue, ...] = field(default=(), repr=False)
    chances: Mapping[str, float] = field(default_factory=dict, repr=False)
    max_coalition: int | str = field(default=1, repr=False)
    coalitions: tuple[SideDeal, ...] = field(default=(), repr=False)
    unchecked_coalitions: tuple[tuple[str, ...], ...] = field(default=(), repr=False)

    @property
    def expected(self) -> float | None:
        """How many of the transplants take place on average. None without the rule ``failure``."""
        return _expected(self.agents)

    @property
    def coalition_proof(self) -> bool | None:
        """Whether no set of up to ``max_coalition`` agents blocks. None if that is 1, or is not settled."""
        if self.max_coalition == 1:
            return None
        if self.deviations or self.coalitions:
            return False
        return None if self.unchecked or self.unchecked_coalitions else True

    @property
    def rejection_proof(self) -> bool | None:
        """Whether no agent, acting alone, gains by rejecting. None if that depends on an unchecked agent."""
        if self.deviations:
            return False
        return None if self.unchecked else True

    def to_dict(self) -> dict[str, Any]:
        """The audit as plain data, ready for JSON."""
        return {
            "rejection_proof": self.rejection_proof,
            "value": self.value,
            "transplants": self.transplants,
            **_if_known(self.expected),
            "agents": {name: payoff.to_dict() for name, payoff in self.agents.items()},
            "deviations": [deviation.to_dict() for deviation in self.deviations],
            "unchecked": list(self.unchecked),
            "coalition_proof": self.coalition_proof,
            **_coalitions(self),
            "objectives": [{"name": name, "value": value} for name, value in self.objectives.items()],
            **({"limits": [each.to_dict() for each in self.limits]} if self.limits else {}),
        }
