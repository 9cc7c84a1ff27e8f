"""Checks and values a solution in plain code. It shares no logic with the solvers, on purpose."""

import math
from dataclasses import dataclass
from fractions import Fraction

from kepsolve.errors import InputError
from kepsolve.model.binding import Binding
from kepsolve.model.limits import Limit, LimitValue
from kepsolve.model.objectives import CERTAIN, EXPECTED_TRANSPLANTS, One
from kepsolve.model.results import Exchange, Payoff, Solution
from kepsolve.model.rules import is_expected, objective_under, summed_objectives
from kepsolve.model.value_functions import DECIMALS, ValueFunction, in_millionths
from kepsolve.model.whole_numbers import plain
from kepsolve.support.text import show


@dataclass(frozen=True)
class Tally:
    """The exact value of each objective, and each agent's value and transplants.

    ``unserved`` are the required recipients whom the solution leaves out, and ``limits`` has its total under
    each limit, whether or not it keeps to it. With the rule ``failure``, ``expected`` has each agent's
    expected transplants, and ``chances`` each served recipient's chance that its transplant takes place.
    """

    levels: tuple[Fraction, ...]
    values: dict[str, Fraction]
    transplants: dict[str, int]
    unserved: tuple[str, ...]
    limits: tuple[LimitValue, ...]
    expected: dict[str, Fraction] | None
    chances: dict[str, float]

    @property
    def payoffs(self) -> dict[str, Payoff]:
        expected = {name: plain(value) for name, value in (self.expected or {}).items()}
        return {
            name: Payoff(plain(value), self.transplants[name], expected.get(name))
            for name, value in self.values.items()
        }


class _Fault(Exception):
    """Why something is no exchange of the pool."""


def _choices(bound: Binding, tail: str, head: str, donor: str | None) -> list[int]:
    """The arcs that can serve for one transplant: the named donor's, or those of all the pair's donors."""
    pool, details = bound.pool, bound.pool.details
    u, v = pool.index[tail], pool.index[head]
    if pool.ndd[v]:
        raise _Fault(f"{head!r} is a non-directed donor, and cannot receive")
    if not (arcs := list(details.between(u, v))):
        raise _Fault(f"the pool has no arc from {tail!r} to {head!r}{pool.left_out.why_no_arc(tail, head)}")
    if donor is not None:
        named = [a for a in arcs if details.donor_ids[details.donor[a]] == donor]
        own = [details.donor_ids[d] for d in details.donors_of(u)] if not named else [donor]
        # A pool that does not tell donors from their pairs has nothing to hold a name against.
        if donor in own or (donor != tail and pool.donors is not None):
            arcs = named
        if not arcs:
            raise _Fault(
                f"{donor!r} cannot give to {head!r}" if donor in own else f"{tail!r} has no donor {donor!r}"
            )
    disallowed = any(bound.disallowed[a] for a in arcs)
    if not (arcs := [a for a in arcs if bound.usable[a]]):
        if disallowed:
            rule = f"allow = {show(bound.rules.allow)}"
            raise _Fault(f"the rule {rule} is false for the transplant from {donor or tail!r} to {head!r}")
        agents = pool.agents[pool.owner[u]], pool.agents[pool.owner[v]]
        if agents in bound.rules.forbid:
            raise _Fault(f"the rules forbid donors of {agents[0]!r} to give to recipients of {agents[1]!r}")
        raise _Fault(
            f"the transplant from {donor or tail!r} to {head!r} involves someone whom the rules exclude"
        )
    return arcs


def _check_size(bound: Binding, exchange: Exchange) -> None:
    pool, rules, is_chain = bound.pool, bound.rules, exchange.kind == "chain"
    agents = sorted({pool.agents[pool.owner[pool.index[name]]] for name in exchange.vertices})
    rule, unit = ("max_chain", "transplants") if is_chain else ("max_cycle", "pairs")
    flag, length = f"--{rule.replace('_', '-')}", len(exchange.arcs)
    limits = {
        f"the {rule} of {a!r}": rules.agents[a][rule] for a in agents if rule in rules.agents.get(a, {})
    }
    if len(agents) > 1 or not limits:
        limits[flag] = getattr(rules, rule)
    for name, limit in limits.items():
        if length > limit and len(exchange.vertices) > 1:
            raise _Fault(f"it has {length} {unit}, and {name} is {limit}")
    if is_chain and len(agents) > 1 and not rules.shared_chains:
        raise _Fault("it crosses agents, which a chain may only with --shared-chains")
    home, end = (pool.agents[pool.owner[pool.index[exchange.vertices[k]]]] for k in (0, -1))
    if is_chain and rules.chains_end_at_home and home != end:
        raise _Fault(f"it starts at {home!r} and ends at {end!r}, and the rules have chains_end_at_home")
    if rules.max_agents is not None and len(agents) > rules.max_agents:
        raise _Fault(f"it involves {len(agents)} agents, and max_agents is {rules.max_agents}")


def _checked(bound: Binding, exchange: Exchange) -> list[list[int]]:
    pool = bound.pool
    if exchange.kind not in ("cycle", "chain"):
        raise _Fault("it is neither a cycle nor a chain")
    for name in exchange.vertices:
        if name not in pool.index:
            raise _Fault(f"the pool has no id {name!r}")
    if not exchange.arcs:
        raise _Fault("an exchange needs at least one transplant")
    if exchange.donors is not None and len(exchange.donors) != len(exchange.arcs):
        raise _Fault(f"it has {len(exchange.arcs)} transplants, but names {len(exchange.donors)} donors")
    choices = [
        _choices(
            bound, *arc, None if exchange.donors is None or k in exchange.assumed else exchange.donors[k]
        )
        for k, arc in enumerate(exchange.arcs)
    ]
    if exchange.kind == "chain" and not pool.ndd[pool.index[exchange.vertices[0]]]:
        raise _Fault(f"a chain starts at a non-directed donor, and {exchange.vertices[0]!r} is a pair")
    _check_size(bound, exchange)
    return choices


def feasible(bound: Binding, solution: Solution) -> list[list[list[int]]]:
    """The arcs that can serve for each transplant of each exchange. Raises an InputError if there are none,
    or if the solution breaks a rule.
    """
    used: dict[str, int] = {}
    found = []
    for number, exchange in enumerate(solution, start=1):
        try:
            found.append(_checked(bound, exchange))
            for name in exchange.vertices:
                if name in used:
                    raise _Fault(f"{name!r} is already used in exchange {used[name]}")
                used[name] = number
        except _Fault as fault:
            raise InputError(f"exchange {number} ({exchange}) is infeasible: {fault}") from None
    return found


def _worth(bound: Binding, column: str | None, arc: int) -> Fraction:
    if isinstance(column, ValueFunction):
        return Fraction(0)  # It values whole exchanges.
    if column is None or column == "count":
        return Fraction(column is not None)
    return Fraction(repr(float(bound.pool.details.columns[column][arc])))


def _called(bound: Binding, value: str, exchange: Exchange, agent: str | None = None) -> Fraction:
    """What an objective or an agent's value gives for a whole exchange, if it is a function."""
    if not isinstance(value, ValueFunction):
        return Fraction(0)
    return Fraction(in_millionths(value.number(bound.pool, exchange, agent)), 10**DECIMALS)


def _chances(bound: Binding, exchange: Exchange, arcs: list[int]) -> list[Fraction]:
    """The chance that each transplant takes place: in a cycle no arc may fail, in a chain none up to it."""
    success = [1 - bound.failure_of(arc) for arc in arcs]
    needed = (success[: k + 1] if exchange.kind == "chain" else success for k in range(len(arcs)))
    return [Fraction(math.floor(math.prod(each) * CERTAIN + Fraction(1, 2)), CERTAIN) for each in needed]


def _facts(bound: Binding, exchange: Exchange, arcs: list[int]) -> One:
    details, vertices = bound.pool.details, [bound.pool.index[name] for name in exchange.vertices]

    def ages() -> list[tuple[int, list[int]]]:
        giving = {int(details.tail[a]): [int(details.donor[a])] for a in arcs}
        own = (giving.get(int(details.head[a])) or details.donors_of(details.head[a]) for a in arcs)
        return [
            (int(bound.ages[details.donor[a]]), [int(bound.ages[d]) for d in donors if bound.present[d]])
            for a, donors in zip(arcs, own, strict=True)
        ]

    def reaches(j: int, k: int) -> bool:
        return any(bound.usable[a] for a in details.between(vertices[j], vertices[k]))

    return One(exchange.kind == "chain", len(vertices), reaches, ages)


def _limit_value(bound: Binding, limit: Limit, arcs: list[int]) -> LimitValue:
    pool, numbers = bound.pool, bound.limited[limit.sum]
    sums = dict.fromkeys(("given", "received"), Fraction(0))
    for arc in arcs:
        for side, vertex in (("given", pool.details.tail[arc]), ("received", pool.details.head[arc])):
            if limit.agent in (None, pool.agents[pool.owner[vertex]]):
                sums[side] += int(numbers.wholes[arc]) * numbers.step
    total = sums["given"] - sums["received"] if limit.side == "net" else sums[limit.side or "received"]
    low, high = limit.ends
    is_met = (low is None or total >= low) and (high is None or total <= high)
    return LimitValue(limit, plain(total), is_met, total in (low, high))


def tally(bound: Binding, solution: Solution) -> Tally:
    """Value a solution that names its donors, or raise an InputError that says why it is infeasible."""
    pool, rules = bound.pool, bound.rules
    ranked = [objective_under(rules, name) for name in summed_objectives(rules)]
    levels = [Fraction(0)] * len(ranked)
    values = dict.fromkeys(pool.agents, Fraction(0))
    expected = dict.fromkeys(pool.agents, Fraction(0))
    wants = {name: rules.of(name).value for name in pool.agents}
    transplants = dict.fromkeys(pool.agents, 0)
    used: list[int] = []
    chances: dict[str, float] = {}
    for exchange, choices in zip(solution, feasible(bound, solution), strict=True):
        arcs = [each[0] for each in choices]
        used += arcs
        likely = _chances(bound, exchange, arcs) if bound.failure else [Fraction(1)] * len(arcs)
        for k, name in enumerate(summed_objectives(rules)):
            levels[k] += _called(bound, name, exchange)
        for agent in {pool.agents[pool.owner[pool.index[name]]] for name in exchange.vertices}:
            values[agent] += _called(bound, wants[agent], exchange, agent)
        for k, level in enumerate(ranked):
            levels[k] += sum(_worth(bound, level.column, arc) for arc in arcs)
            if level is EXPECTED_TRANSPLANTS:
                levels[k] += sum(likely)
            if level.plain:
                levels[k] += level.step * level.plain(_facts(bound, exchange, arcs))
        for arc, chance in zip(arcs, likely, strict=True):
            agent = pool.agents[pool.owner[pool.details.head[arc]]]
            values[agent] += chance if is_expected(rules, wants[agent]) else _worth(bound, wants[agent], arc)
            expected[agent] += chance
            chances[pool.ids[pool.details.head[arc]]] = plain(chance)
            transplants[agent] += 1
    served = {name for exchange in solution for name in exchange.vertices} if rules.require else set()
    unserved = tuple(name for name in rules.require if name not in served)
    limits = tuple(_limit_value(bound, limit, used) for limit in bound.limits)
    at_risk = (expected, chances) if bound.failure else (None, {})
    return Tally(tuple(levels), values, transplants, unserved, limits, *at_risk)
