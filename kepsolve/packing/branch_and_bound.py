"""LP-based branch-and-bound for packing programs whose numbers are too large for CBC to prove anything.

HiGHS solves the LPs, but nothing that it says is believed. A node is pruned only by a bound that
`duality` recomputes from the duals or from a ray, and a solution counts only once it is checked in integers.
Where HiGHS fails, the node is split all the same, so the search ends with the true optimum.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.packing import highs
from kepsolve.packing.duality import dual_bound
from kepsolve.packing.program import Program, scale_below
from kepsolve.packing.subproblem import SolveState
from kepsolve.support.arrays import Flags, Floats, Ints

WHOLE = 1e-6
"""A fraction this close to 0 or 1 counts as whole when we choose where to branch."""


@dataclass(frozen=True, order=True)
class _Node:
    """The solutions that use only ``allowed`` columns and cover the vertices of the ``full`` rows.

    Once its LP is solved, it has that LP's solution as a ``support`` and a value ``x`` for each column in it.
    """

    priority: float
    bound: float = field(compare=False)
    allowed: Ints = field(compare=False)
    full: Flags = field(compare=False)
    support: Ints = field(compare=False)
    x: Floats = field(compare=False)


class BranchAndBound:
    """Best-first search with dives and strong branching, which raises OutOfTime at the state's limit."""

    def __init__(self, program: Program, state: SolveState) -> None:
        self.state = state
        self._load(program)

    def _load(self, program: Program) -> None:
        self.program, size, rows = program, len(program.columns), len(program.limits)
        self._scale = scale_below(float(np.abs(program.objective).max(initial=0)), 1024)
        self._lp = highs.new_lp(np.full(rows, -highs.INFINITY), program.limits)
        for tolerance in ("primal_feasibility_tolerance", "dual_feasibility_tolerance"):
            self._lp.setOptionValue(tolerance, 1e-9)
        upper = np.full(size, highs.INFINITY)
        highs.add_columns(self._lp, program.objective * self._scale, upper, program.entries(np.arange(size)))
        self._allowed, self._full = np.ones(size, dtype=bool), np.zeros(rows, dtype=bool)
        slots, signs, limits = program.layout
        is_vertex = np.append(limits > 0, False)
        self._rows = np.where(is_vertex[slots], slots, NONE)[signs > 0].T
        """For each column, the rows of its vertices."""

    def run(self, most_nodes: float = math.inf) -> bool:
        """Returns whether the state was solved within so many nodes."""
        state = self.state
        root = self._solved(np.arange(len(self.program.columns)), self._full)
        while root and len(root.allowed) < 0.7 * len(self.program.columns):
            self._load(self.program.only(root.allowed))
            root = self._solved(np.arange(len(root.allowed)), self._full)
        waiting: list[_Node] = []
        node, nodes = root, 0
        while node or waiting:
            node = node or heapq.heappop(waiting)
            state.update_bound(max(node.bound, waiting[0].bound) if waiting else node.bound)
            if state.is_solved:
                break
            if (nodes := nodes + 1) > most_nodes:
                return False
            children = sorted(self._split(node) if self._is_open(node.bound) else [])
            node = children[0] if children else None
            for other in children[1:]:
                heapq.heappush(waiting, other)
        state.update_bound(state.value)
        return True

    def _is_open(self, bound: float) -> bool:
        return bound >= self.state.value + 1

    def _restrict(self, allowed: Flags, full: Flags) -> None:
        changed = np.flatnonzero(allowed != self._allowed).astype(np.int32)
        upper = np.where(allowed[changed], highs.INFINITY, 0)
        self._lp.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper)
        for row in np.flatnonzero(full != self._full).tolist():
            self._lp.changeRowBounds(row, 1 if full[row] else -highs.INFINITY, 1)
        self._allowed, self._full = allowed, full

    def _signed(self, duals: Floats, full: Flags) -> Floats:
        """Multipliers that are finite, and negative only on rows that hold with equality."""
        return np.where((np.abs(duals) < 1e100) & (full | (duals > 0)), duals, 0)

    def _is_infeasible(self, allowed: Flags, full: Flags) -> bool:
        """Farkas's lemma: the LP's ray bounds the objective 0 below 0."""
        _, has_ray, ray = self._lp.getDualRay()
        nothing = np.zeros(len(allowed), dtype=np.int64)
        return bool(has_ray) and any(
            dual_bound(self.program, nothing, self._signed(sign * np.asarray(ray), full), allowed)[0] < 0
            for sign in (-1, 1)
        )

    def _solved(self, columns: Ints, full: Flags, bound: float = math.inf) -> _Node | None:
        """The node with its LP solved and its columns fixed by reduced cost, or None if it is pruned."""
        program, state = self.program, self.state
        if not len(columns):
            self.program.offer(columns, self.state)
            return None
        allowed = np.zeros(len(program.columns), dtype=bool)
        allowed[columns] = True
        self._restrict(allowed, full)
        if not highs.run(self._lp, state.clock):
            if self._is_infeasible(allowed, full):
                return None
            self._lp.clearSolver()
            return _Node(-bound, bound, columns, full, columns[:0], np.zeros(0))
        solution = self._lp.getSolution()
        duals = self._signed(np.array(solution.row_dual) / self._scale, full)
        own, reduced = dual_bound(program, program.objective, duals, allowed)
        if not self._is_open(own):
            return None
        x = np.array(solution.col_value) * allowed
        self.program.offer(np.flatnonzero(x > 0.5 + WHOLE), self.state)
        if not self._is_open(bound := min(bound, own)):
            return None
        gap = own - (state.value + 1)
        full = full | (duals > gap) & np.append(
            program.layout[2] > 0, np.zeros(len(program.rows), dtype=bool)
        )
        allowed = allowed & (-reduced <= gap)
        support = np.flatnonzero((x > WHOLE) & allowed)
        return _Node(-bound, bound, np.flatnonzero(allowed).astype(np.int32), full, support, x[support])

    def _candidates(self, node: _Node) -> list[tuple[int, int]]:
        """The most fractional questions "does the vertex of this row receive by this arc?".

        NONE for the arc asks whether the vertex is covered at all.
        """
        columns, shares = self.program.columns, dict[tuple[int, int], float]()
        rows, arcs = self._rows[node.support].tolist(), columns.arcs[node.support].tolist()
        for its_rows, its_arcs, x in zip(rows, arcs, node.x.tolist(), strict=True):
            for row, arc in zip(its_rows, its_arcs, strict=False):
                for question in {(row, arc), (row, NONE)} if row != NONE else ():
                    shares[question] = shares.get(question, 0) + x
        distance = {
            q: abs(x - 0.5) - 0.2 * (q[1] == NONE) for q, x in shares.items() if WHOLE < x < 1 - WHOLE
        }
        # Equal fractions come in groups, around an odd cycle. Noise spreads the choice over the groups.
        noise = np.random.default_rng(len(node.allowed)).random(len(distance)) / 10
        return [
            q
            for _, q in sorted(zip(noise + list(distance.values()), distance, strict=True))[
                : self.program.parameters.strong_candidates
            ]
        ]

    def _sides(self, node: _Node, row: int, yes: Flags) -> list[tuple[Ints, Flags]]:
        """The vertex of the row is in one of the ``yes`` columns, or none of them is used."""
        full = node.full.copy()
        full[row] = True
        uses = (self._rows[node.allowed] == row).any(axis=1)
        sides = [(node.allowed[yes | ~uses], full), (node.allowed[~yes], node.full)]
        narrows = yes.any() and ((uses & ~yes).any() or not node.full[row])
        return sides if narrows else []

    def _split(self, node: _Node) -> list[_Node]:
        """The children that stay open. Together they hold every better solution of the node."""
        rows, arcs = self._rows[node.allowed], self.program.columns.arcs[node.allowed]
        best: tuple[float, list[_Node]] | None = None
        for row, arc in self._candidates(node):
            yes = (rows == row).any(axis=1) if arc == NONE else (arcs == arc).any(axis=1)
            if sides := self._sides(node, row, yes):
                children = [child for side in sides if (child := self._solved(*side, node.bound))]
                if len(children) < 2:
                    return children
                score = math.prod(node.bound - child.bound + 1e-3 for child in children)
                best = (score, children) if best is None or score > best[0] else best
        return self._split_on_a_column(node) if best is None else best[1]

    def _split_on_a_column(self, node: _Node) -> list[_Node]:
        """The last resort, which always makes progress. A node in which all is decided is checked."""
        rows = self._rows[node.allowed]
        users = np.bincount(rows[rows != NONE], minlength=len(node.full))
        is_undecided = np.append((users > 1) | ~node.full, False)[rows]
        if not is_undecided.any():
            self.program.offer(node.allowed, self.state)
            return []
        place = int((is_undecided.any(axis=1) * (1 + np.isin(node.allowed, node.support))).argmax())
        sides = self._sides(node, rows[place, is_undecided[place].argmax()], np.arange(len(rows)) == place)
        return [child for side in sides if (child := self._solved(*side, node.bound))]
