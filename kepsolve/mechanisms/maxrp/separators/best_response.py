"""The best-response separator: cuts from deviations that plan all of an agent's vertices anew.

A dense pool has many interchangeable pairs. The LP evades a small deviation, or a cut with thresholds, by
swapping a few of them. A deviation over all the agent's vertices, without thresholds, asks the same of every
internal arrangement, so only other shared exchanges can satisfy its cut.
"""

import numpy as np

from kepsolve.exchanges.columns import NONE
from kepsolve.mechanisms.maxrp.lp.node_lp import Origin
from kepsolve.mechanisms.maxrp.lp.packing_dive import dive
from kepsolve.mechanisms.maxrp.separators.base import Separator
from kepsolve.mechanisms.maxrp.separators.deviations import Deviations, store
from kepsolve.mechanisms.maxrp.separators.inequalities import coefficient, mark
from kepsolve.mechanisms.maxrp.separators.pool import CutRound, DeviationPool
from kepsolve.mechanisms.maxrp.table import Table
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.compiled import compiled

FOREVER = 2**62
"""The time of last use of a response that is never to be replaced."""


@compiled
def _gains(table: Table, known: Deviations, support: Ints, x: Floats, now: int, rest: float) -> Floats:
    """By how much the point violates the cut of each deviation that is due, in the agent's values.

    One that falls short is not due for a while: ``rest`` rounds for each unit of value.
    """
    gains, member_at = np.zeros(len(known.sizes)), np.full(len(table.owner), -1)
    for d in range(len(gains)):
        if known.due[d] <= now and known.sizes[d]:
            members = known.members[d][: known.sizes[d]]
            gains[d] = mark(table, members, member_at, True)
            for place, column in enumerate(support):
                gains[d] -= x[place] * coefficient(table, column, member_at)
            mark(table, members, member_at, False)
            known.due[d] = now - int(rest * gains[d])
    return gains


@compiled
def _response(table: Table, vertices: Ints, own: Ints, support: Ints, x: Floats, scale: float) -> Ints:
    """Disjoint columns of ``own`` that are worth much, less the shared exchanges that they disturb.

    This is a packing problem in which a column may also leave some vertices as they are. It is then worth the
    agent's part of the point's shared exchanges that have no other vertices of the agent.
    """
    size, width = len(vertices), table.vertices.shape[1]
    row_of = np.full(len(table.owner), size)
    rows, cost = (
        np.full((size + len(support) + len(own), width), size),
        np.zeros(size + len(support) + len(own)),
    )
    for r, v in enumerate(vertices):
        row_of[v] = rows[r, 0] = r
    values, count = np.zeros(len(cost)), size
    for place, column in enumerate(support):
        mine, is_shared = 0, False
        for s, v in enumerate(table.vertices[column]):
            if row_of[v] < size:
                rows[count, mine], values[count], mine = row_of[v], table.pay[column, s] * x[place], mine + 1
            is_shared |= v >= 0 and row_of[v] == size
        if is_shared and mine > 1:
            count += 1
            continue
        if is_shared and mine == 1:
            values[rows[count, 0]] += values[count]
        for s in range(width):
            rows[count, s] = size
    for j in range(count):
        for other in range(count):
            is_within = True
            for s in range(width):
                is_found = rows[other, s] == size
                for t in range(width):
                    is_found |= rows[other, s] == rows[j, t]
                is_within &= is_found
                if not is_within:
                    break
            cost[j] += values[other] / scale * is_within
    for k, column in enumerate(own):
        cost[count + k] = table.pay[column, 0] / scale
        for s in range(width):
            rows[count + k, s] = row_of[table.vertices[column, s]]
    members, used, found = np.full(size, -1), np.full(size + 1, 0), 0
    for j in dive(rows[: count + len(own)], cost[: count + len(own)], size):
        is_free = j >= count
        for r in rows[j]:
            is_free &= r == size or used[r] == 0  # An inaccurate dive must not make members overlap.
        if is_free:
            members[found], found = own[j - count], found + 1
            for r in rows[j]:
                used[r] = 1
    return members


class BestResponseSeparator(Separator):
    name = "best response"

    def __init__(self, pool: DeviationPool) -> None:
        self.pool, self.agents = pool, pool.agent_lps.agents
        self._known = [
            Deviations.empty(pool.parameters.responses_kept, len(lp.vertices)) for lp in self.agents
        ]
        alone = (pool.members(pool.model.problem.alone(lp.agent).plan) for lp in self.agents)
        self._alone = [np.array([j for j in members if j != NONE], dtype=np.int64) for members in alone]
        for known, members in zip(self._known, self._alone, strict=True):
            store(known, members[None], FOREVER)

    def separate(self, this: CutRound) -> int | None:
        """Cut with known responses. In some rounds, an agent for which none gives a cut gets a new one."""
        if this.is_integer:
            return None
        pool, table, p, before = self.pool, self.pool.table, self.pool.parameters, len(this.cuts)
        looks_anew = this.is_thorough and (this.number % p.response_every == 0 or not this.cuts)
        for agent, known, alone, ranked in zip(
            self.agents, self._known, self._alone, pool.ranked, strict=True
        ):
            point = this.support, this.x, pool.now, p.response_rest / agent.scale
            gains, least = _gains(table, known, *point), p.response_gain * agent.scale
            if looks_anew and gains.max() <= least:
                own = np.concatenate([ranked[: p.response_exchanges], alone])
                response = _response(table, agent.vertices, own, this.support, this.x, agent.scale)
                store(known, response[None], pool.now)
                gains = _gains(table, known, *point)
            for d in np.argsort(-gains, kind="stable")[: p.response_cuts].tolist():
                if gains[d] > least:
                    members = known.members[d, : known.sizes[d]].copy()
                    this.add_threshold_cut(
                        table, Origin(members, np.zeros((len(members), table.vertices.shape[1])))
                    )
                    known.last_used[d] = max(known.last_used[d], pool.now)
        return len(this.cuts) - before
