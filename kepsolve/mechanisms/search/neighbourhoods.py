"""Better rejection-proof plans from a given one: free a part of it, and plan that part anew."""

import numpy as np

from kepsolve.exchanges.columns import NONE, Plan
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.search.ground import Ground
from kepsolve.mechanisms.search.lp import TOLERANCE
from kepsolve.mechanisms.search.nodes import Nodes
from kepsolve.mechanisms.search.table import incidence
from kepsolve.packing.goals import Goal, Need, Record
from kepsolve.support.arrays import Flags, Ints

# The exchanges that one attempt frees, and the factors on their number after a success and a failure.
FEWEST, AT_FIRST, MOST = 6, 20, 120
GROWTH, SHRINKAGE = 1.04, 0.95
# What agents like weighs so much more than in a proof, with log-normal noise of this spread.
STEER, NOISE = 20, 0.3
# Rounds of cuts at the root and in the dive, and the choices that a dive may take back.
ROOT_ROUNDS, DIVE_ROUNDS, MISSES = 3, 1, 4
# The share of attempts that go to an objective after the one being proven.
LATER = 0.2
MOST_UNMATCHED = 400
WORK_PER_COLUMN = 5e-8


class Neighbourhoods:
    """It walks from plan to plan of equal rank, too, and returns to the incumbent's when that is better."""

    ground: Ground

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self.incumbent, self.rng, self._size = incumbent, rng, float(AT_FIRST)

    def stand_on(self, ground: Ground) -> bool:
        """Catch up with the incumbent. Says whether the ground has all of its plan."""
        if getattr(self, "ground", None) is not ground:
            self.ground = ground
            self._starts, self._places = incidence(ground.table, np.arange(len(ground.columns)))
            self._in_use = np.diff(self._starts)[: len(ground.table.owner) - 1] > 0
            self._rank: tuple[int, ...] = ()
        if self._rank >= self.incumbent.values:
            return True
        plan = self.incumbent.plan or ()
        self._chosen, self._rank = self._twins(plan), self.incumbent.values
        return len(self._chosen) == len(plan)

    def _through(self, vertex: int) -> Ints:
        return self._places[self._starts[vertex] : self._starts[vertex + 1]]

    def _twins(self, plan: Plan) -> Ints:
        """The table's columns for a rejection-proof plan. Each is on the same vertices, and no worse."""
        ground, given = self.ground, self.ground.problem.graph.tabulate(plan)
        measures = [*ground.problem.levels, *ground.problem.gains]
        least, found = np.array([measure.of(given) for measure in measures]), []
        for k, path in enumerate(plan):
            near = min(map(self._through, path.vertices), key=len)
            rows = ground.table.vertices[near]
            inside = (rows[:, :, None] == np.array(path.vertices)).any(axis=2).sum(axis=1)
            near = near[(inside == len(path.vertices)) & (ground.columns.size[near] == inside)]
            values = np.array([ground.values(measure)[near] for measure in measures])
            found += near[(values >= least[:, [k]]).all(axis=0)][:1].tolist()
        return np.array(found, dtype=np.int64)

    def _ranked(self, chosen: Ints) -> tuple[int, ...]:
        return tuple(int(self.ground.values(measure)[chosen].sum()) for measure in self.incumbent.ranking)

    def _region(self) -> Flags:
        """Some of the plan's exchanges, each of which stands in the way of a column through those before."""
        vertices, chosen, rng = self.ground.table.vertices, self._chosen, self.rng
        holder = np.full(len(self.ground.table.owner), NONE)
        holder[vertices[chosen]] = np.arange(len(chosen))[:, None]
        holder[NONE] = NONE
        unmatched = np.flatnonzero((holder == NONE)[:-1] & self._in_use)
        reached = [int(rng.choice(unmatched if len(unmatched) else vertices[chosen, 0]))]
        freed, size = np.zeros(len(chosen) + 1, dtype=bool), 0
        freed[NONE] = True
        for draws in rng.random((20 * int(self._size), 2)).tolist():
            near = self._through(reached[int(draws[0] * len(reached))])
            for v in vertices[near[int(draws[1] * len(near))]].tolist():
                if not freed[holder[v]]:
                    freed[holder[v]], size = True, size + 1
                    reached += [u for u in vertices[chosen[holder[v]]].tolist() if u != NONE]
            if size >= self._size:
                break
        return freed[:-1]

    def attempt(self) -> None:
        ground, incumbent = self.ground, self.incumbent
        ground.effort.work += WORK_PER_COLUMN * (len(ground.columns) + 10_000)
        if not len(ground.columns):
            return
        freed, level, ranking = self._region(), incumbent.level, incumbent.ranking
        if level + 1 < len(ranking) and self.rng.random() < LATER:
            level = int(self.rng.integers(level + 1, len(ranking)))
        goal = Goal(ranking[level], needs=tuple(map(Need, ranking[:level], self._rank)))
        fixed, taken = self._chosen[~freed], np.zeros(len(ground.table.owner), dtype=bool)
        taken[ground.table.vertices[fixed]] = True
        unmatched = np.setdiff1d(
            np.flatnonzero(~taken[:-1] & self._in_use), ground.table.vertices[self._chosen]
        )
        taken[self.rng.permutation(unmatched)[MOST_UNMATCHED:]] = True
        if not len(columns := np.flatnonzero(~ground.columns.touching(taken[:-1]))):
            return
        record = Record(goal, incumbent.clock, self._rank[level] - 1)
        nodes = Nodes(ground, record, columns, fixed, thorough=False)
        liking = ground.liking[columns] * np.exp(NOISE * self.rng.standard_normal(len(columns)))
        nodes.root.set_cost(nodes.cost(columns, liking * STEER))
        self._dive(nodes)
        if record.plan is None:
            self._size = max(FEWEST, self._size * SHRINKAGE)
            return
        self._size = min(MOST, self._size * GROWTH)
        if self._ranked(nodes.chosen) >= self._rank:
            self._chosen, self._rank = nodes.chosen, self._ranked(nodes.chosen)
            incumbent.offer(record.plan)

    def _dive(self, nodes: Nodes) -> None:
        """Take the largest fraction, or leave it if that fails."""
        record, lp, target = nodes.record, nodes.root, nodes.record.value + 1
        is_open, misses = nodes.settle(lp, target, ROOT_ROUNDS), 0
        while is_open and record.plan is None:
            fractions = np.where(lp.x < 1 - TOLERANCE, lp.x, 0)
            if fractions.max() < TOLERANCE:
                return
            place, taking = int(fractions.argmax()), lp.child()
            taking.narrow(*lp.taking(place))
            if is_open := nodes.settle(taking, target, DIVE_ROUNDS):
                lp = taking
            elif record.plan is None and (misses := misses + 1) <= MISSES:
                lp.narrow(*lp.leaving(place))
                is_open = nodes.settle(lp, target, DIVE_ROUNDS)
