"""The best-response separator: cuts from deviations that plan all of an agent's vertices anew.

A dense pool has many interchangeable pairs. The LP evades a small deviation, or a cut with thresholds, by
swapping a few of them. A deviation over all the agent's vertices, without thresholds, asks the same of every
internal arrangement, so only other shared exchanges can satisfy its cut.
"""

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.mechanisms.maxrp.lp.agent_lp import AgentLp
from kepsolve.mechanisms.maxrp.lp.node_lp import Origin
from kepsolve.mechanisms.maxrp.separators.base import Separator
from kepsolve.mechanisms.maxrp.separators.inequalities import write_row
from kepsolve.mechanisms.maxrp.separators.lp_rounding import rounded_response
from kepsolve.mechanisms.maxrp.separators.pool import CutRound, DeviationPool
from kepsolve.support.arrays import Floats, Ints


class BestResponseSeparator(Separator):
    name = "best response"

    def __init__(self, pool: DeviationPool) -> None:
        self.pool = pool
        self.table, self.agents, self.parameters = pool.table, pool.agent_lps.agents, pool.parameters
        alone = (pool.members(pool.model.problem.alone(lp.agent).plan) for lp in self.agents)
        self._known = [[np.array([j for j in members if j != NONE], dtype=np.int64)] for members in alone]
        """For each agent its plan alone, and then its responses, the one that last gave a cut first."""

    def separate(self, this: CutRound) -> int | None:
        """Cut with known responses. In some rounds, an agent for which none gives a cut gets a new one."""
        if this.is_integer:
            return None
        p, found = self.parameters, []
        looks_anew = this.is_thorough and (this.number % p.response_every == 0 or not this.cuts)
        for agent, known in zip(self.agents, self._known, strict=True):
            least = p.response_gain * agent.scale
            gains = np.array([self._gain(members, this) for members in known])
            best = [
                k for k in np.argsort(-gains, kind="stable")[: p.response_cuts].tolist() if gains[k] > least
            ]
            found += [known[k] for k in best]
            for k in sorted(filter(None, best)):
                known.insert(1, known.pop(k))
            if looks_anew and not best:
                members = self._response(agent, known[0], this)
                if len(members) and self._gain(members, this) > least:
                    found.append(members)
                    known[1:] = [members, *known[1 : p.responses_kept]]
        for members in found:
            this.add(
                self._row(members, this.columns),
                Origin(members, np.zeros(self.table.vertices[members].shape)),
            )
        return len(found)

    def _response(self, agent: AgentLp, alone: Ints, this: CutRound) -> Ints:
        """The agent's best use of its vertices, at the cost of the shared exchanges that it disturbs."""
        shared, most = ~np.isin(this.support, self.table.internal), self.parameters.response_exchanges
        if not shared.any():
            return alone
        point = this.support[shared], this.x[shared], this.clock
        own = agent.closest(*point, most) if len(agent.own) > most else agent.own
        own = np.unique(np.concatenate([own, alone, np.intersect1d(this.support, agent.own)]))
        return np.array(rounded_response(self.table, own, *point), dtype=np.int64)

    def _row(self, members: Ints, columns: Ints) -> Floats:
        row = np.empty(len(columns), dtype=np.float32)
        write_row(self.table, columns, members, np.zeros((len(members), self.table.vertices.shape[1])), row)
        return row

    def _gain(self, members: Ints, this: CutRound) -> float:
        return float((1 - self._row(members, this.support) @ this.x) * self.table.pay[members, 0].sum())
