"""Exchanges that are too many to list: branch-and-price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kepsolve.exchanges import listing
from kepsolve.exchanges.columns import NONE, Columns, Plan, covered
from kepsolve.exchanges.measures import Measure, Received, transplants
from kepsolve.exchanges.pricing import Pricer
from kepsolve.packing import solver
from kepsolve.packing.generation import Generation
from kepsolve.packing.goals import Goal, Need, Record
from kepsolve.packing.listed import Listed
from kepsolve.packing.space import Space
from kepsolve.packing.working_set import TOLERANCE
from kepsolve.support.arrays import Flags, Floats
from kepsolve.support.clock import NO_LIMIT, Clock

# Once no more exchanges than this can still be in a better plan, they are listed.
FEW = 100_000
# Exchanges of up to so many vertices are tried first. Their LPs are quicker, and in dense pools they suffice.
SHORT = 3


@dataclass(frozen=True)
class _Node:
    """The plans that use none of the ``barred`` arcs, and all of the ``used`` ones."""

    bound: float = math.inf
    barred: tuple[int, ...] = ()
    used: tuple[int, ...] = ()


def _tighten(record: Record, others: float, bound: float) -> None:
    record.tighten(max(bound, others))


class Priced(Space):
    """The pricer's exchanges among the flagged vertices, and the ``given`` ones.

    Its ``columns`` are those that its first LP found useful, from which later ones start.
    """

    def __init__(self, pricer: Pricer, vertices: Flags, given: Columns, seeds: Columns | None = None) -> None:
        self.pricer, self.graph, self.vertices, self.given = pricer, pricer.graph, vertices, given
        self.columns = Columns.join([]) if seeds is None else seeds

    @classmethod
    def of(cls, scope: listing.Scope) -> "Priced":
        return cls(Pricer(scope), scope.vertices, listing.direct(scope))

    def _relax(self, record: Record, node: _Node, seeds: Columns, others: float = -math.inf) -> Generation:
        """The LP of a node. ``others`` bounds the plans outside it."""
        goal = record.goal
        for arc in node.used:
            only = np.zeros(len(self.graph.gain), dtype=np.int8)
            only[arc] = 1
            goal = replace(goal, needs=(*goal.needs, Need(Received(self.graph, only), 1)))
        lp = Generation(self.pricer, self.given, goal, self.vertices, node.barred, record.clock)
        lp.add(seeds)
        lp.on_bound = lambda bound: record.tighten(max(min(bound, node.bound), others))
        lp.solve()
        return lp

    def _useful(self, lp: Generation) -> Columns:
        """The generated columns that come closest to their price."""
        generated = lp.columns[np.arange(lp.given, len(lp.columns))]
        return generated[np.argsort(-lp.reduced(generated, lp.duals), kind="stable")[: 5 * self.graph.size]]

    def _dive(self, lp: Generation, record: Record, grain: int = 1) -> None:
        if not len(self.columns):
            self.columns = self._useful(lp)
        if (
            record.value // grain < min(lp.bound, record.bound) // grain
            and (chosen := lp.dive(grain)) is not None
        ):
            picked = lp.columns[chosen]
            if all(need.measure.of(picked).sum() >= need.at_least for need in record.goal.rows):
                record.offer(lp.columns.plan(chosen), int(record.goal.objective.of(picked).sum()))

    def round(self, record: Record, grain: int = 1) -> None:
        self._dive(self._relax(record, _Node(), self.columns), record, grain)

    def bound(self, goal: Goal, clock: Clock) -> float:
        lp = self._relax(Record(goal, clock, -(2**62)), _Node(), self.columns)
        if not len(self.columns):
            self.columns = self._useful(lp)
        return lp.bound

    def _near(self, lp: Generation, value: int) -> Listed | None:
        """The exchanges that can be in a plan of this value, if they are few."""
        if not math.isfinite(lp.bound):
            return None
        least, parts, seen = value - lp.bound - TOLERANCE, [self.given], 0
        for found, _ in lp.search(lp.duals, least, best=False):
            parts.append(found[lp.reduced(found, lp.duals) >= least])
            if sum(map(len, parts)) > FEW or (seen := seen + len(found)) > 100 * FEW:
                return None
        return Listed(Columns.join(parts))

    def _short(self) -> "Priced":
        return Priced(self.pricer.shortened(SHORT), self.vertices, self.given)

    def improve(self, record: Record) -> None:
        if self.pricer.longest > SHORT and not len(self.columns):
            short = self._short()
            short.round(record.part())
            self.columns = short.columns
        waiting = [(_Node(), self.columns)]
        while waiting and not record.closed:
            node, seeds = waiting.pop()
            if node.bound < record.value + 1:
                continue
            others = max((other.bound for other, _ in waiting), default=-math.inf)
            lp = self._relax(record, node, seeds, others)
            flows, useful = self._flows(lp), self._useful(lp)
            self._dive(lp, record)
            if min(lp.bound, record.bound) < record.value + 1:
                continue
            near = self._near(lp, record.value + 1)
            if near is None and node == _Node():
                solver.glance(Listed(lp.columns).program(record.goal), record)
                near = None if record.closed else self._near(lp, record.value + 1)
            if near is not None:
                part = record.part()
                part.on_bound = partial(_tighten, record, others)
                near.improve(part)
            elif children := self._split(node, lp.bound, flows):
                waiting += [(child, useful) for child in children]
            else:
                self._only(node.used).improve(record.part())
        record.tighten(record.value)

    def _only(self, arcs: tuple[int, ...]) -> Listed:
        """The exchanges that are made of these arcs, at most one of which enters each vertex."""
        barred = np.setdiff1d(self.pricer.scope.arcs, arcs).tolist()
        lp = Generation(
            self.pricer, self.given, Goal(transplants(self.graph)), self.vertices, barred, NO_LIMIT
        )
        found = lp.search(np.zeros(self.graph.size), 0, best=False)
        return Listed(Columns.join([lp.columns, *(columns for columns, _ in found)]))

    def _flows(self, lp: Generation) -> Floats:
        arcs = lp.columns.arcs
        shares = np.broadcast_to(lp.point()[:, None], arcs.shape)
        return np.bincount(arcs[arcs != NONE], shares[arcs != NONE], len(self.graph.head)).astype(np.float64)

    def _split(self, node: _Node, bound: float, flows: Floats) -> list[_Node]:
        """An arc is out, or it is in. Whole flows on all arcs make a whole plan.

        Rounding can leave such a plan short of a side row. Any open arc then serves, so that the search ends.
        """
        open_arcs = np.union1d(self.pricer.scope.arcs, self.given.arcs[self.given.arcs != NONE])
        if not len(open_arcs := np.setdiff1d(open_arcs, node.barred + node.used)):
            return []
        flow = flows[open_arcs]
        arc = int(open_arcs[np.where(flow < 1 - TOLERANCE, flow, TOLERANCE).argmax()])
        bound = min(bound, node.bound)
        return [_Node(bound, (*node.barred, arc), node.used), _Node(bound, node.barred, (*node.used, arc))]

    def afresh(self) -> "Priced":
        return Priced(self.pricer, self.vertices, self.given)

    def within(self, vertices: Flags) -> "Priced":
        given, seeds = (some[~some.touching(~vertices)] for some in (self.given, self.columns))
        return Priced(self.pricer, self.vertices & vertices, given, seeds)

    def plus(self, columns: Columns) -> "Priced":
        return Priced(self.pricer, self.vertices, Columns.join([columns, self.given]), self.columns)

    def narrowed(self, goal: Goal, value: int, clock: Clock) -> Space:
        lp = self._relax(Record(goal, clock, value), _Node(), self.columns)
        return self._near(lp, value) or Priced(self.pricer, self.vertices, self.given, self._useful(lp))

    def greedy(self, ranking: Sequence[Measure], clock: Clock) -> Plan:
        """A few passes of the pricer take most vertices. Then all exchanges of the rest are looked at."""
        plan = self._short().greedy(ranking, clock) if self.pricer.longest > SHORT else ()
        goal, duals = Goal(transplants(self.graph)), np.zeros(self.graph.size)
        while True:
            space = self.within(~covered(plan, self.graph.size))
            lp = Generation(self.pricer, space.given, goal, space.vertices, [], clock)
            more: Plan = ()
            for best in (True, False):
                for found, _ in lp.search(duals, 0, best=best, cap=int(best)):
                    if more := Listed(found).greedy(ranking, clock):
                        break
                if more:
                    break
            if not more:
                return plan + Listed(space.given).greedy(ranking, clock)
            plan += more
