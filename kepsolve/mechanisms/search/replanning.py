"""Cuts that an agent's internal exchanges cannot evade by changing places.

A small deviation stops paying when the LP swaps a few interchangeable pairs, and so does a cut with
thresholds. One that plans all the agent's vertices anew, without thresholds, asks the same of every internal
arrangement. Only other shared exchanges can answer it.
"""

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.mechanisms.search.cuts import write_row
from kepsolve.mechanisms.search.deviations import Deviations
from kepsolve.mechanisms.search.prices import AgentLp
from kepsolve.mechanisms.search.rounding import best_reply
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

# A reply is made of so many of the agent's exchanges, besides those of the point and of its plan alone.
CLOSEST = 300
# So many replies of each agent are kept, and so many give a cut in one round.
KEPT, CUTS = 60, 3
# As a share of the agent's best exchange.
MIN_GAIN = 0.006


class Replanning:
    def __init__(self, deviations: Deviations) -> None:
        problem, self.table, self.agents = deviations.problem, deviations.table, deviations.prices.agents
        alone = ([deviations.column(path) for path in problem.alone(lp.agent).plan] for lp in self.agents)
        # Each agent's plan alone, and then its replies, the one that last gave a cut first.
        self._known = [[np.array([j for j in members if j != NONE], dtype=np.int64)] for members in alone]

    def violated(self, support: Ints, x: Floats, columns: Ints, clock: Clock, *, reply: bool) -> Floats:
        """Cuts of known deviations. An agent that has none may look for a new ``reply``."""
        found = []
        for agent, known in zip(self.agents, self._known, strict=True):
            least = MIN_GAIN * agent.scale
            gains = np.array([self._gain(members, support, x) for members in known])
            best = [k for k in np.argsort(-gains, kind="stable")[:CUTS].tolist() if gains[k] > least]
            found += [known[k] for k in best]
            for k in sorted(filter(None, best)):
                known.insert(1, known.pop(k))
            if reply and not best:
                members = self._reply(agent, known[0], support, x, clock)
                if len(members) and self._gain(members, support, x) > least:
                    found.append(members)
                    known[1:] = [members, *known[1:KEPT]]
        rows = [self._row(members, columns) for members in found]
        return np.array(rows, dtype=np.float32).reshape(len(rows), len(columns))

    def _reply(self, agent: AgentLp, alone: Ints, support: Ints, x: Floats, clock: Clock) -> Ints:
        """The agent's best use of its vertices, at the cost of the shared exchanges that it disturbs."""
        shared = ~np.isin(support, self.table.internal)
        offer = support[shared], x[shared]
        if not shared.any():
            return alone
        own = agent.closest(*offer, clock, CLOSEST) if len(agent.own) > CLOSEST else agent.own
        own = np.unique(np.concatenate([own, alone, np.intersect1d(support, agent.own)]))
        return np.array(best_reply(self.table, own, *offer, clock), dtype=np.int64)

    def _row(self, members: Ints, columns: Ints) -> Floats:
        row = np.empty(len(columns), dtype=np.float32)
        write_row(self.table, columns, members, np.zeros((len(members), self.table.vertices.shape[1])), row)
        return row

    def _gain(self, members: Ints, support: Ints, x: Floats) -> float:
        return float((1 - self._row(members, support) @ x) * self.table.pay[members, 0].sum())
