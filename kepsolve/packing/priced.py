"""Branch-and-price: a column source for exchanges that are too many to list."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice

import numpy as np

from kepsolve.exchanges import listing
from kepsolve.exchanges.columns import NONE, Columns, Plan, covered
from kepsolve.exchanges.linear import ArcSum, LinearExpression, transplants
from kepsolve.exchanges.pricing import Pricer
from kepsolve.packing import solver
from kepsolve.packing.column_generation import ColumnGeneration
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.parameters import PackingParameters
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem, residual
from kepsolve.packing.working_set import TOLERANCE
from kepsolve.support.arrays import Flags, Floats
from kepsolve.support.clock import NO_LIMIT, Clock


@dataclass(frozen=True)
class _Node:
    """The plans that use none of the ``barred`` arcs, and all of the ``used`` ones."""

    bound: float = math.inf
    barred: tuple[int, ...] = ()
    used: tuple[int, ...] = ()


def _update_bound(state: SolveState, others: float, bound: float) -> None:
    state.update_bound(max(bound, others))


class PricedColumns(ColumnSource):
    """The pricer's exchanges among the flagged vertices, and the ``given`` ones.

    Its ``columns`` are those that its first LP found useful, from which later ones start.
    """

    def __init__(
        self,
        pricer: Pricer,
        vertices: Flags,
        given: Columns,
        parameters: PackingParameters,
        seeds: Columns | None = None,
    ) -> None:
        self.pricer, self.graph, self.vertices, self.given = pricer, pricer.graph, vertices, given
        self.columns, self.parameters = Columns.join([]) if seeds is None else seeds, parameters

    @classmethod
    def of(cls, scope: listing.Scope, parameters: PackingParameters) -> "PricedColumns":
        return cls(Pricer(scope), scope.vertices, listing.direct(scope), parameters)

    def _lp(self, subproblem: Subproblem, barred: Sequence[int], clock: Clock) -> ColumnGeneration:
        return ColumnGeneration(
            self.pricer, self.given, subproblem, self.vertices, barred, clock, self.parameters
        )

    def _listed(self, *parts: Columns) -> ListedColumns:
        return ListedColumns(Columns.join(parts), self.parameters)

    def _relax(
        self, state: SolveState, node: _Node, seeds: Columns, others: float = -math.inf
    ) -> ColumnGeneration:
        """The LP of a node. ``others`` bounds the plans outside it."""
        subproblem = state.subproblem
        for arc in node.used:
            only = np.zeros(len(self.graph.gain), dtype=np.int8)
            only[arc] = 1
            subproblem = replace(
                subproblem, constraints=(*subproblem.constraints, SideConstraint(ArcSum(self.graph, only), 1))
            )
        lp = self._lp(subproblem, node.barred, state.clock)
        lp.add(seeds)
        lp.on_bound = lambda bound: state.update_bound(max(min(bound, node.bound), others))
        lp.solve()
        return lp

    def _useful(self, lp: ColumnGeneration) -> Columns:
        """The generated columns that come closest to their price."""
        generated = lp.columns[np.arange(lp.given, len(lp.columns))]
        return generated[np.argsort(-lp.reduced(generated, lp.duals), kind="stable")[: 5 * self.graph.size]]

    def _dive(self, lp: ColumnGeneration, state: SolveState, grain: int = 1) -> None:
        if not len(self.columns):
            self.columns = self._useful(lp)
        if (
            state.value // grain < min(lp.bound, state.bound) // grain
            and (chosen := lp.dive(grain)) is not None
        ):
            state.add_solution(
                lp.columns.plan(chosen), int(state.subproblem.objective.of(lp.columns[chosen]).sum())
            )

    def round(self, state: SolveState, grain: int = 1) -> None:
        self._dive(self._relax(state, _Node(), self.columns), state, grain)

    def lp_bound(self, subproblem: Subproblem, clock: Clock) -> float:
        lp = self._relax(SolveState(subproblem, clock), _Node(), self.columns)
        if not len(self.columns):
            self.columns = self._useful(lp)
        return lp.bound

    def _near(self, lp: ColumnGeneration, value: int) -> ListedColumns | None:
        """The exchanges that can be in a plan of this value, if they are few."""
        if not math.isfinite(lp.bound):
            return None
        few = self.parameters.max_listed_in_gap
        least, parts, seen = value - lp.bound - TOLERANCE, [self.given], 0
        for found, _ in lp.search(lp.duals, least, best=False):
            parts.append(found[lp.reduced(found, lp.duals) >= least])
            if sum(map(len, parts)) > few or (seen := seen + len(found)) > 100 * few:
                return None
        return self._listed(*parts)

    def _short(self) -> "PricedColumns":
        return PricedColumns(
            self.pricer.shortened(self.parameters.short_exchange), self.vertices, self.given, self.parameters
        )

    def solve(self, state: SolveState) -> None:
        if self.pricer.longest > self.parameters.short_exchange and not len(self.columns):
            short = self._short()
            short.round(state.restriction())
            self.columns = short.columns
        waiting = [(_Node(), self.columns)]
        while waiting and not state.is_solved:
            node, seeds = waiting.pop()
            if node.bound < state.value + 1:
                continue
            others = max((other.bound for other, _ in waiting), default=-math.inf)
            lp = self._relax(state, node, seeds, others)
            flows, useful = self._flows(lp), self._useful(lp)
            self._dive(lp, state)
            if min(lp.bound, state.bound) < state.value + 1:
                continue
            near = self._near(lp, state.value + 1)
            if near is None and node == _Node():
                solver.search_with_cbc(self._listed(lp.columns).program(state.subproblem), state)
                near = None if state.is_solved else self._near(lp, state.value + 1)
            if near is not None:
                part = state.restriction()
                part.on_bound = partial(_update_bound, state, others)
                near.solve(part)
            elif children := self._split(node, lp.bound, flows):
                waiting += [(child, useful) for child in children]
            else:
                self._only(node.used).solve(state.restriction())
        state.update_bound(state.value)

    def _only(self, arcs: tuple[int, ...]) -> ListedColumns:
        """The exchanges that are made of these arcs, at most one of which enters each vertex."""
        barred = np.setdiff1d(self.pricer.scope.arcs, arcs).tolist()
        lp = self._lp(Subproblem(transplants(self.graph)), barred, NO_LIMIT)
        found = lp.search(np.zeros(self.graph.size), 0, best=False)
        return self._listed(lp.columns, *(columns for columns, _ in found))

    def _flows(self, lp: ColumnGeneration) -> Floats:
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

    def afresh(self) -> "PricedColumns":
        return PricedColumns(self.pricer, self.vertices, self.given, self.parameters)

    def within(self, vertices: Flags) -> "PricedColumns":
        given, seeds = (some[~some.touching(~vertices)] for some in (self.given, self.columns))
        return PricedColumns(self.pricer, self.vertices & vertices, given, self.parameters, seeds)

    def plus(self, columns: Columns) -> "PricedColumns":
        given = Columns.join([columns, self.given])
        return PricedColumns(self.pricer, self.vertices, given, self.parameters, self.columns)

    def fixed_by_reduced_cost(self, subproblem: Subproblem, value: int, clock: Clock) -> ColumnSource:
        lp = self._relax(SolveState(subproblem, clock, value), _Node(), self.columns)
        near = self._near(lp, value)
        return near or PricedColumns(
            self.pricer, self.vertices, self.given, self.parameters, self._useful(lp)
        )

    def greedy(
        self, ranking: Sequence[LinearExpression], clock: Clock, rows: Sequence[SideConstraint] = ()
    ) -> Plan:
        """A few passes of the pricer take most vertices. Then all exchanges of the rest are looked at."""
        is_long = self.pricer.longest > self.parameters.short_exchange
        plan, duals = self._short().greedy(ranking, clock, rows) if is_long else (), np.zeros(self.graph.size)
        while True:
            rest, left = self.within(~covered(plan, self.graph.size)), residual(rows, plan)
            lp = rest._lp(Subproblem(transplants(self.graph)), [], clock)
            blocks = (
                found for best in (True, False) for found, _ in lp.search(duals, 0, best=best, cap=int(best))
            )
            candidates = chain(islice(blocks, self.parameters.max_fill_blocks), [rest.given])
            if not (
                more := next(
                    filter(None, (self._listed(b).greedy(ranking, clock, left) for b in candidates)), ()
                )
            ):
                return plan
            plan += more
