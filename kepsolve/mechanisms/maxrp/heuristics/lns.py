"""Large neighbourhood search: free a connected part of a rejection-proof plan, and dive for a better part.

The dive uses the tree's cuts, and ends in a plan that passed the exact check. The search also walks between
plans of equal rank, and returns to the state's plan when that is better.
"""

import math
from dataclasses import replace

import numpy as np

from kepsolve.exchanges.columns import NONE, Plan
from kepsolve.exchanges.linear import totals
from kepsolve.mechanisms.maxrp.heuristics.base import Heuristic
from kepsolve.mechanisms.maxrp.lp.node_lp import TOLERANCE, NodeLp
from kepsolve.mechanisms.maxrp.model import SearchModel
from kepsolve.mechanisms.maxrp.separators import CutGenerator, MissingColumns
from kepsolve.mechanisms.maxrp.table import incidence
from kepsolve.mechanisms.maxrp.tree.branching import Child, column_children
from kepsolve.mechanisms.maxrp.tree.node import NodeSolver
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem
from kepsolve.support.arrays import Flags, Ints


def _on_the_largest_fraction(lp: NodeLp) -> list[Child]:
    fractions = np.where(lp.x < 1 - TOLERANCE, lp.x, 0)
    return column_children(lp, int(fractions.argmax())) if fractions.max() >= TOLERANCE else []


class LargeNeighbourhoodSearch(Heuristic):
    """While the state has no plan, it frees parts of the state's hint, to find one that meets the rows."""

    name, is_safe = "neighbourhood search", True
    _model: SearchModel | None = None
    _start: tuple[Subproblem, Plan] | None = None
    _chosen: Ints
    """The columns of the plan that the walk has reached."""
    _rank: tuple[int, ...]
    """What a plan must reach to take its place."""
    _is_solution, _size = False, 0.0

    def _catch_up(self, model: SearchModel, state: SolveState) -> bool:
        """Take up the state's plan, if it is better than ours. Returns whether the model has all of it."""
        if model is not self._model:
            self._model, self._start, self._table = model, None, model.table
            self._starts, self._places = incidence(model.table, np.arange(len(model.columns)))
            self._in_use = np.diff(self._starts)[: len(model.table.owner) - 1] > 0
        plan = state.hint if state.plan is None else state.plan
        if self._start == (state.subproblem, plan):
            return True
        is_walking = self._start is not None and self._start[0] == state.subproblem and self._is_solution
        self._start = state.subproblem, plan
        rank = (state.value + 1,) if state.plan is None else totals(state.subproblem.ranking, plan)
        if is_walking and self._rank >= rank:
            return True
        self._chosen, self._rank, self._is_solution = self._twins(model, plan), rank, state.plan is not None
        return len(self._chosen) == len(plan)

    def _through(self, vertex: int) -> Ints:
        return self._places[self._starts[vertex] : self._starts[vertex + 1]]

    def _twins(self, model: SearchModel, plan: Plan) -> Ints:
        """The model's columns for a rejection-proof plan. Each is on the same vertices, and no worse."""
        given, expressions = model.problem.graph.tabulate(plan), [*model.expressions, *model.problem.gains]
        least, found = np.array([expression.of(given) for expression in expressions]), []
        for k, path in enumerate(plan):
            near = model.on_vertices_of(path, min(map(self._through, path.vertices), key=len))
            values = np.array([model.values(expression)[near] for expression in expressions])
            found += near[(values >= least[:, [k]]).all(axis=0)][:1].tolist()
        return np.array(found, dtype=np.int64)

    def _region(self) -> Flags:
        """Some of the plan's exchanges, each of which stands in the way of a column through those before."""
        vertices, chosen, rng = self._table.vertices, self._chosen, self.context.rng
        holder = np.full(len(self._table.owner), NONE)
        holder[vertices[chosen]] = np.arange(len(chosen))[:, None]
        holder[NONE] = NONE
        unmatched = np.flatnonzero((holder == NONE)[:-1] & self._in_use)
        reached = [int(rng.choice(unmatched if len(unmatched) else vertices[chosen, 0]))]
        freed, size = np.zeros(len(chosen) + 1, dtype=bool), 0
        freed[NONE] = True
        for draws in rng.random((20 * min(int(self._size), len(chosen)), 2)).tolist():
            near = self._through(reached[int(draws[0] * len(reached))])
            for v in vertices[near[int(draws[1] * len(near))]].tolist():
                if not freed[holder[v]]:
                    freed[holder[v]], size = True, size + 1
                    reached += [u for u in vertices[chosen[holder[v]]].tolist() if u != NONE]
            if size >= min(self._size, len(chosen)):
                break
        return freed[:-1]

    def attempt(self, state: SolveState) -> Plan | None:
        cuts = self.models.current(state)
        if not self._catch_up(cuts.model, state):
            self._catch_up((cuts := self.models.current(state, anew=True)).model, state)
        try:
            return self._replanned(cuts, state) if len(cuts.model.columns) else None
        except MissingColumns as missing:
            if cuts.model.is_complete:
                raise
            self.models.wanted += missing.paths
            return None

    def _replanned(self, cuts: CutGenerator, state: SolveState) -> Plan | None:
        model, rng, p, ranking = (
            cuts.model,
            self.context.rng,
            self.context.parameters.lns,
            state.subproblem.ranking,
        )
        self.context.effort.work += p.column_work * (len(model.columns) + 10_000)
        self._size = self._size or p.sizes[1]
        fixed, level = self._chosen[~self._region()], 0
        if len(self._rank) > 1 and rng.random() < p.later_share:
            level = int(rng.integers(1, len(self._rank)))
        taken = np.zeros(len(self._table.owner), dtype=bool)
        taken[self._table.vertices[fixed]] = True
        unmatched = np.setdiff1d(
            np.flatnonzero(~taken[:-1] & self._in_use), self._table.vertices[self._chosen]
        )
        taken[rng.permutation(unmatched)[p.max_unmatched :]] = True
        if not len(columns := np.flatnonzero(~model.columns.touching(taken[:-1]))):
            return None
        held, target = (
            (*state.subproblem.held, *map(SideConstraint, ranking[:level], self._rank)),
            self._rank[level],
        )
        part = SolveState(
            replace(state.subproblem, objective=ranking[level], held=held, later=()), state.clock, target - 1
        )
        nodes = NodeSolver(self.context, cuts, part, columns, fixed, is_thorough=False)
        liked = model.perturbation[columns] * np.exp(p.noise * rng.standard_normal(len(columns)))
        nodes.root.set_cost(nodes.cost(columns, liked * p.perturbation))
        if nodes.solve(nodes.root, target, p.cut_rounds[0]):
            nodes.dive(nodes.root, target, p.cut_rounds[1], _on_the_largest_fraction, p.backtracks, math.inf)
        self._size = min(max(self._size * p.size_factors[part.plan is None], p.sizes[0]), p.sizes[2])
        if part.plan is None or (rank := totals(ranking, part.plan)) < self._rank:
            return None
        self._chosen, self._rank, self._is_solution = nodes.chosen, rank, True
        return part.plan
