"""Checks and values a solution in plain code. It shares no logic with the solvers, on purpose."""

from dataclasses import dataclass
from fractions import Fraction

from kepsolve.errors import InputError
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange, Payoff, Solution
from kepsolve.model.rules import Rules
from kepsolve.model.whole_numbers import plain


@dataclass(frozen=True)
class Tally:
    """The exact social value of a solution, and each agent's value and transplants."""

    social: Fraction
    values: dict[str, Fraction]
    transplants: dict[str, int]

    @property
    def payoffs(self) -> dict[str, Payoff]:
        return {name: Payoff(plain(value), self.transplants[name]) for name, value in self.values.items()}


def _fault(pool: Pool, rules: Rules, exchange: Exchange) -> str | None:
    """Why this is no exchange of the pool, if it is none."""
    if exchange.kind not in ("cycle", "chain"):
        return "it is neither a cycle nor a chain"
    for name in exchange.vertices:
        if name not in pool.index:
            return f"the pool has no id {name!r}"
    vertices = [pool.index[name] for name in exchange.vertices]
    if len(vertices) < 2:
        return "an exchange needs at least two vertices"
    for tail, head in exchange.arcs:
        if pool.ndd[pool.index[head]]:
            return f"{head!r} is a non-directed donor, and cannot receive"
        if pool.arc(pool.index[tail], pool.index[head]) is None:
            return f"the pool has no arc from {tail!r} to {head!r}"
    if exchange.kind == "cycle":
        too_long = len(vertices) > rules.max_cycle
        return f"it has {len(vertices)} pairs, and --max-cycle is {rules.max_cycle}" if too_long else None
    if not pool.ndd[vertices[0]]:
        return f"a chain starts at a non-directed donor, and {exchange.vertices[0]!r} is a pair"
    if len(vertices) - 1 > rules.max_chain:
        return f"it has {len(vertices) - 1} transplants, and --max-chain is {rules.max_chain}"
    if not rules.shared_chains and len({pool.owner[v] for v in vertices}) > 1:
        return "it crosses agents, which a chain may only with --shared-chains"
    return None


def tally(pool: Pool, rules: Rules, solution: Solution) -> Tally:
    """Value a solution, or raise an InputError that says why it is infeasible."""
    social = Fraction(0)
    values = dict.fromkeys(pool.agents, Fraction(0))
    transplants = dict.fromkeys(pool.agents, 0)
    used: dict[str, int] = {}
    for number, exchange in enumerate(solution, start=1):
        fault = _fault(pool, rules, exchange)
        for name in exchange.vertices:
            if name in used:
                fault = fault or f"{name!r} is already used in exchange {used[name]}"
            used[name] = number
        if fault:
            raise InputError(f"exchange {number} ({exchange}) is infeasible: {fault}")
        for tail, head in exchange.arcs:
            arc = pool.arc(pool.index[tail], pool.index[head])
            worth = {"count": Fraction(1), "score": Fraction(repr(float(pool.score[arc])))}
            agent = pool.agents[pool.owner[pool.index[head]]]
            social += worth[rules.social_value]
            values[agent] += worth[rules.agent_value]
            transplants[agent] += 1
    return Tally(social, values, transplants)
