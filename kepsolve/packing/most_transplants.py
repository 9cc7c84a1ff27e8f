"""A shortcut for very large pools: a bound on the number of transplants, and a plan that usually meets it.

The bound is that of the assignment relaxation. By complementary slackness, a plan meets it if it uses only
tight arcs, ends its chains at donors of price 0, and covers every vertex whose two prices add up to more
than 0. In a large pool there are so many such plans that a local search finds one.

For other objectives, the same steps on each recipient's best arcs give a good first plan.
"""

from dataclasses import dataclass

import numpy as np

from kepsolve.exchanges.columns import NONE, Path, Plan
from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.linear import LinearExpression, UpperBound
from kepsolve.exchanges.listing import Scope
from kepsolve.packing import covering
from kepsolve.packing.assignment import Duals, optimal_duals
from kepsolve.packing.parameters import PackingParameters
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.clock import Clock

GRADES = 256
"""To find each recipient's best arcs without sorting, values are put into so many classes."""


@dataclass(frozen=True)
class MostTransplants:
    """No plan of the scope has over ``bound`` transplants. The ``plan`` may break side constraints."""

    bound: int
    plan: Plan

    def bound_on(self, objective: LinearExpression) -> float:
        """The bound times the most that one transplant adds, rounded upwards."""
        return objective.unit * self.bound * (1 + 1e-12)

    def is_met_by(self, plan: Plan) -> bool:
        return sum(arc != NONE for path in plan for arc in path.arcs) == self.bound


def most_transplants(
    scope: Scope, required: list[int], parameters: PackingParameters, clock: Clock
) -> MostTransplants:
    """The search also tries to serve the ``required`` recipients. Raises OutOfTime."""
    return _solve(scope, scope.graph.useful[scope.places], required, parameters, clock)


def plan_on_best_arcs(
    scope: Scope,
    objective: LinearExpression,
    required: list[int],
    parameters: PackingParameters,
    clock: Clock,
) -> Plan:
    """A heuristic: many transplants, each by one of the arcs to its recipient that the objective values most.

    The plan is empty if the objective values all arcs alike.
    """
    graph, arcs = scope.graph, scope.graph.useful[scope.places]
    objective.add_upper_bound(upper := UpperBound(graph, parameters.cover_exchange), 1)
    values, head = upper.arcs[arcs], graph.head[arcs]
    if not len(arcs) or not (spread := np.ptp(values)):
        return ()
    grade = ((values.max() - values) * ((GRADES - 1) / spread)).astype(np.uint8)
    counts = np.bincount(head * GRADES + grade, minlength=graph.size * GRADES).reshape(graph.size, GRADES)
    # With d arcs into each of n vertices, a vertex lies in about d³/n cycles of three.
    enough = (parameters.cycles_on_best_arcs * int(scope.vertices.sum())) ** (1 / 3)
    last_grade = (counts.cumsum(axis=1) < enough).sum(axis=1, dtype=np.int16)
    return _solve(scope, arcs[grade <= last_grade[head]], required, parameters, clock).plan


def _solve(
    scope: Scope, arcs: Ints, required: list[int], parameters: PackingParameters, clock: Clock
) -> MostTransplants:
    """The bound holds only for plans that are made of these arcs."""
    graph, ndd = scope.graph, scope.graph.pool.ndd
    tail, head = graph.tail[arcs], graph.head[arcs]
    shared_chain, own_chain = scope.longest(chains=True)
    if shared_chain < 2:  # A non-directed donor then gives only within its agent, or not at all.
        possible = ~ndd[tail] | graph.is_internal[arcs] & (own_chain >= 2)
        tail, head = tail[possible], head[possible]
    duals = optimal_duals(tail, head, scope.vertices & ~ndd, clock)
    wanted = duals.donor + duals.recipient > 0
    wanted[required] = True
    before = _best_cover(_tight_digraph(scope, duals, tail, head), wanted, parameters, clock)
    return MostTransplants(duals.bound, _plan(graph, before))


def _tight_digraph(scope: Scope, duals: Duals, tail: Ints, head: Ints) -> covering.Digraph:
    """The tight arcs, and one from each pair at which a chain may end back to the chain's donor."""
    graph, ndd, owner = scope.graph, scope.graph.pool.ndd, scope.graph.pool.owner
    has_arc = np.zeros((graph.size, graph.size), dtype=bool)
    is_tight = duals.donor[tail] + duals.recipient[head] == 1
    has_arc[tail[is_tight], head[is_tight]] = True
    ends_anywhere = scope.longest(chains=True)[0] >= 2 and not graph.rules.chains_end_at_home
    may_end = scope.vertices & ~ndd & (duals.donor == 0)
    for start in np.flatnonzero(scope.vertices & ndd):
        has_arc[:, start] = may_end & (ends_anywhere | (owner == owner[start]))
    longest = [
        [np.clip(limit[:-1], 1, max(most, 1)) for most in reversed(scope.longest(chains=chains))]
        for chains, limit in ((False, graph.cycle_limit), (True, graph.chain_limit))
    ]
    return covering.Digraph.of(has_arc, ndd, owner, np.array(longest), graph.rules.max_agents or graph.size)


def _best_cover(
    digraph: covering.Digraph, wanted: Flags, parameters: PackingParameters, clock: Clock
) -> Ints:
    """For each vertex the one that gives to it, in the cover that left the fewest wanted vertices out."""
    cover = covering.Cover.empty(wanted, min(int(digraph.longest.max()), parameters.cover_exchange))
    best, fewest, idle = cover.before.copy(), len(wanted) + 1, 0
    while fewest and idle < parameters.cover_patience:
        clock.check()
        covering.search(digraph, cover, len(wanted) // 4 + 1, parameters.cover_walks)
        idle += 1
        if cover.missing[0] < fewest:
            best, fewest, idle = cover.before.copy(), int(cover.missing[0]), 0
    return best


def _plan(graph: Graph, before: Ints) -> Plan:
    """The cycles of a cover as exchanges. Of a pair's donors, the first useful one gives."""

    def arc(tail: int, head: int) -> int:
        if graph.pool.ndd[head]:
            return NONE
        return int(graph.useful[graph.useful.searchsorted(graph.pool.details.between(tail, head).start)])

    after = {u: v for v, u in enumerate(before.tolist()) if u != covering.FREE}
    paths = []
    for first in sorted(after, key=lambda v: (not graph.pool.ndd[v], v)):
        if first in after:
            vertices = [first]
            while (v := after.pop(vertices[-1])) != first:
                vertices.append(v)
            paths.append(Path(tuple(vertices), tuple(arc(before[v], v) for v in vertices)))
    return tuple(sorted(paths))
