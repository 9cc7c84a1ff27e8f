"""Some of the exchanges of a pool that has too many for one table."""

import numpy as np

from kepsolve.exchanges.columns import Columns, Plan, covered
from kepsolve.mechanisms.incumbent import Incumbent
from kepsolve.mechanisms.search.ground import Ground
from kepsolve.packing import routes
from kepsolve.packing.listed import Listed
from kepsolve.support.clock import Clock

MOST = 150_000


class Samples:
    """Each sample has the incumbent's plan, and all exchanges among a random part of the pool."""

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self.incumbent, self.problem, self.rng = incumbent, incumbent.problem, rng
        self.wanted: Plan = ()
        """Internal exchanges that agents have rejected for."""
        self._share = 0.5

    def _internal(self, clock: Clock) -> list[Columns]:
        problem = self.problem
        spaces = [problem.internal(agent, clock) for agent in problem.agents]
        whole = [space.columns[~space.columns.is_link] for space in spaces if isinstance(space, Listed)]
        alone = [path for agent in problem.agents for path in problem.alone(agent).plan]
        few = [columns for columns in whole if len(columns) * len(spaces) <= MOST]
        return [*few, problem.graph.tabulate([*alone, *self.wanted[-MOST // 10 :]])]

    def draw(self) -> Ground:
        incumbent, seed = self.incumbent, int(self.rng.integers(1 << 30))
        columns = self._columns(incumbent.plan or (), incumbent.clock)
        return Ground(self.problem, columns, incumbent.statistics, seed, is_whole=False)

    def _columns(self, plan: Plan, clock: Clock) -> Columns:
        problem, size = self.problem, self.problem.graph.size
        while True:
            part = ~covered(plan, size) & (self.rng.random(size) < self._share)
            part |= covered([path for path in plan if self.rng.random() < self._share], size)
            if (columns := routes.whole(problem.scope.within(part), clock, MOST)) is not None:
                self._share = min(1, self._share * 1.1)
                return Columns.join([problem.graph.tabulate(plan), *self._internal(clock), columns])
            self._share *= 0.75
