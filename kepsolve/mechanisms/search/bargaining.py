"""Rejection-proof plans for a whole pool at once, by paying each agent the prices of its vertices.

A plan that meets all of an agent's prices (see `prices`) leaves it content. So the packing LP gets a reward
for each price that it meets, the prices are fitted to its answer, and so on. The reward of a vertex grows for
as long as its price is missed. Nothing here is a proof: exact RKEP decides.
"""

import numpy as np

from kepsolve.exchanges.columns import NONE, Plan, covered
from kepsolve.mechanisms.conceding import played_out
from kepsolve.mechanisms.search.ground import Ground
from kepsolve.mechanisms.search.table import Table
from kepsolve.packing.goals import Need, Record
from kepsolve.packing.listed import Listed
from kepsolve.packing.program import Program
from kepsolve.packing.relaxation import Relaxation
from kepsolve.rejection.rkep import rejections
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.compiled import compiled

# A transplant in the LP's objective, which has to be whole.
GRAIN, DIVE_GRAIN = 1000, 200
# The reward of a vertex, in transplants: at first, and at least. What lies above that fades each round.
FIRST_REWARD, REWARD, FADING = 1.5, 0.3, 0.98
# What a missed price adds to a reward, and the noise in the objective. The first pair finds a plan soonest.
# After so many dives without a better plan, the rewards start afresh with another pair.
TEMPERS, DIVES = ((3.0, 0.02), (3.0, 0.2), (0.8, 0.2), (0.8, 0.05)), 3
# The share of the old prices in the new ones. Without it they swing between the LP's extreme points.
INERTIA = 0.75
# The LP is rounded when it misses no more than this, in transplants, or else after so many rounds.
CONTENT, ROUNDS = 0.05, 10
# Work, roughly in seconds: of a round for each column, squared row and agent, and of a dive in rounds.
COLUMN_WORK, ROW_WORK, AGENT_WORK, DIVE_WORK = 1e-6, 1e-7, 2e-3, 3


@compiled
def _rewards(table: Table, columns: Ints, prices: Floats, weights: Floats, x: Floats, paid: Floats) -> Floats:
    """Each column's weighted sum of the prices that it meets. Adds what x pays each vertex to ``paid``.

    An exchange that is worth less to an agent than its vertices' prices meets the same share of each.
    """
    rewards = np.zeros(len(columns))
    for k, column in enumerate(columns):
        for slot, v in enumerate(table.vertices[column]):
            if v != NONE and prices[v] > 0:
                asked = 0.0
                for u in table.vertices[column]:
                    asked += prices[u] * (table.owner[u] == table.owner[v])
                met = prices[v] * min(1.0, table.pay[column, slot] / asked)
                rewards[k] += weights[v] * met
                paid[v] += x[k] * met
    return rewards


class Bargaining:
    """Prices and rewards belong to vertices, so they carry over to other records and grounds."""

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self.rng, self.dives = rng, 0
        self._prices: Floats | None = None
        self._weights = np.full(size + 1, FIRST_REWARD)
        self._posed: tuple[Ground, Record, int] | None = None
        self._lp: Relaxation | None = None
        self._rounds = self._temper = self._idle = 0

    def _pose(self, ground: Ground, record: Record) -> None:
        """The program asks for more than the record has, and keeps the columns that could give that."""
        if self._posed is None or self._posed[:2] != (ground, record):
            self._all = ground.alive(record.goal, record.clock)
            self._space = Listed(ground.columns[self._all])
            self._plain = Relaxation(self._space.program(record.goal), record.clock)
            self._plain.solve()
            if ground.is_whole:
                record.tighten(self._plain.bound)
            table, columns = ground.table, ground.columns
            self._unit = float(table.pay[table.internal, 0].sum() + 1) / (
                columns.size[table.internal].sum() + 1
            )
        self._posed, self._lp = (ground, record, record.value), None
        keep = self._plain.survivors(record.value + 1)
        better = self._space.row(Need(record.goal.objective, record.value + 1))
        self._columns, self._program = self._all[keep], self._plain.program.adding(better).only(keep)

    def _objective(self, ground: Ground, record: Record, columns: Ints) -> Ints:
        liking, none = ground.liking[columns], np.zeros(len(columns))
        if self._prices is None:
            rewards = 0.3 * liking
        else:
            rewards = _rewards(ground.table, columns, self._prices, self._weights, none, 0 * self._weights)
        rewards += TEMPERS[self._temper][1] * liking * self.rng.random(len(columns))
        own = ground.values(record.goal.objective)[columns] / record.goal.objective.unit
        objective: Ints = (GRAIN * (own + rewards / self._unit)).astype(np.int64)
        return objective

    def attempt(self, ground: Ground, record: Record) -> float:
        """One round. Returns its work."""
        if not len(ground.alive(record.goal, record.clock)):
            return AGENT_WORK
        if self._posed != (ground, record, record.value):
            self._pose(ground, record)
        work = COLUMN_WORK * len(self._columns) + ROW_WORK * len(self._program.limits) ** 2
        work += AGENT_WORK * len(ground.problem.agents)
        if record.closed or not len(self._columns):
            return work
        objective = self._objective(ground, record, self._columns)
        if self._lp is None:
            self._lp = Relaxation(self._program.aiming(objective), record.clock)
        else:
            self._lp.aim(objective)
        lp = self._lp
        lp.solve()
        missed = self._reprice(ground, record, lp)
        self._rounds += 1
        if missed > CONTENT and self._rounds % ROUNDS:
            return work
        self._lp, self.dives = None, self.dives + 1
        if (chosen := lp.dive(DIVE_GRAIN)) is not None and self._program.admits(chosen):
            self._settle(ground, record, self._program.columns.plan(chosen))
        self._idle = (self._idle + 1) * (self._posed == (ground, record, record.value))
        if self._idle == DIVES:
            self._idle, self._temper = 0, int(self.rng.integers(len(TEMPERS)))
            self._weights[:] = REWARD
        return work * (1 + DIVE_WORK)

    def _reprice(self, ground: Ground, record: Record, lp: Relaxation) -> float:
        """Returns by how much the LP's answer misses the prices that suit it best."""
        x = lp.point()
        support, x = self._columns[lp.working[x > 1e-6]], x[x > 1e-6]
        prices, _ = ground.deviations.prices.fit(support, x, record.clock)
        _rewards(ground.table, support, prices, self._weights, x, paid := np.zeros(len(prices)))
        missed = np.maximum(prices - paid, 0) / self._unit
        self._weights = (
            REWARD + FADING * (self._weights - REWARD) + TEMPERS[self._temper][0] * np.sqrt(missed)
        )
        self._prices = prices if self._prices is None else INERTIA * self._prices + (1 - INERTIA) * prices
        return float(missed.sum())

    def _settle(self, ground: Ground, record: Record, plan: Plan) -> None:
        """Offer what is left after all rejections, filled up."""
        problem, clock = ground.problem, record.clock
        if found := rejections(problem, plan, clock, any_gain=True, keep_most=True):
            plan = played_out(problem, plan, found, clock)
            free = np.flatnonzero(~ground.columns.touching(covered(plan, problem.graph.size)))
            if len(free):
                lp = Relaxation(Program(ground.columns[free], self._objective(ground, record, free)), clock)
                lp.solve()
                if (chosen := lp.dive(GRAIN)) is not None and lp.program.admits(chosen):
                    plan += lp.program.columns.plan(chosen)
        if all(need.measure.total(plan) >= need.at_least for need in record.goal.rows):
            record.offer(tuple(sorted(plan)))
