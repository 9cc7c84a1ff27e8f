"""Who is waiting in a simulated programme, and what its crossmatches have shown so far."""

from dataclasses import dataclass, replace

import numpy as np

from kepsolve.exchanges.columns import NONE, Path, Plan
from kepsolve.model.binding import Binding, among
from kepsolve.model.failures import transplants_in
from kepsolve.model.pool import Pool
from kepsolve.model.results import Solution
from kepsolve.model.rules import Rules, origins, overridden
from kepsolve.problem import Problem
from kepsolve.support.arrays import Flags, Floats, Ints

# The column that holds each arc's chance of failing, as far as the programme knows it.
CHANCE = "chance of failing in this round"


@dataclass(frozen=True)
class Crossmatches:
    """For each donor's arc of a pool, its ``chance`` of failing, and whether it ``fails`` when tested."""

    chance: Floats
    fails: Flags

    @classmethod
    def draw(cls, bound: Binding, seed: int) -> "Crossmatches | None":
        """None without the rule ``failure``. An arc that fails also does so under any higher chance."""
        if bound.failure is None:
            return None
        chance = bound.failure.floats()
        return cls(chance, np.random.default_rng(seed).random(len(chance)) < chance)


class WaitingList:
    """One policy's state. Vertices and arcs are numbered as in the pool of everyone who ever arrives.

    Attributes:
        arrivals: The round in which each vertex arrives, or returns as a bridge donor.
        waiting: The vertices that have not been matched.
        ndd: The non-directed donors, bridge donors included.
    """

    def __init__(
        self, pool: Pool, rules: Rules, arrivals: Ints, stay: int, crossmatches: Crossmatches | None
    ) -> None:
        self._pool, self._rules, self._stay, self._crossmatches = pool, rules, stay, crossmatches
        self.arrivals, self.ndd = arrivals.copy(), pool.ndd.copy()
        self.waiting = np.ones(len(pool.ids), dtype=bool)
        self._tested = np.zeros(len(pool.details.head), dtype=bool)

    def present(self, now: int) -> Flags:
        flags: Flags = self.waiting & (self.arrivals <= now) & (now < self.arrivals + self._stay)
        return flags

    def leaving(self, now: int) -> int:
        """The pairs that are unmatched after their last round."""
        return int((self.waiting & ~self.ndd & (self.arrivals + self._stay - 1 == now)).sum())

    def problem(self, present: Flags) -> Problem:
        """The pool of these vertices as it is known: a failed arc is gone, and one that passed is certain."""
        whole, rules, bridges = self._pool, self._rules, self.ndd & ~self._pool.ndd
        if self._crossmatches is None and not bridges.any():
            pool = whole.subpool(present)
            return Problem(pool, among(rules, pool))
        details = whole.details
        kept = present[details.tail] & present[details.head] & ~self.ndd[details.head]
        changed: dict[str, object] = {"require": [x for x in rules.require if not bridges[whole.index[x]]]}
        if self._crossmatches:
            kept &= ~(self._tested & self._crossmatches.fails)
            chance = np.where(self._tested, 0, self._crossmatches.chance)
            details = replace(details, columns={**details.columns, CHANCE: chance})
            changed["failure"] = CHANCE
        ids = tuple(whole.ids[v] for v in np.flatnonzero(present))
        details = details.with_arcs(kept).among(present)
        pool = Pool.of(ids, whole.agents, whole.owner[present], self.ndd[present], details)
        return Problem(pool, among(overridden(rules, changed, origins(rules)), pool))

    def crossmatch(self, problem: Problem, plan: Plan) -> Plan:
        """Test every transplant of the plan, and return what stands of it.

        That is each cycle in which nothing fails, and each chain up to its first failure.
        """
        if self._crossmatches is None:
            return plan
        standing = []
        for path in plan:
            arcs = self._arcs(problem.solution((path,)))
            self._tested[arcs] = True
            fails = self._crossmatches.fails[arcs]
            if not fails.any():
                standing.append(path)
            elif path.arcs[0] == NONE and (passed := int(fails.argmax())):
                standing.append(Path(path.vertices[: passed + 1], path.arcs[: passed + 1]))
        return tuple(standing)

    def _arcs(self, solution: Solution) -> list[int]:
        """Where a round's pool names no donor, the one who gives has the id of the pair."""
        return [each._replace(donor=each.giver).arcs(self._pool)[0] for each in transplants_in(solution)]

    def perform(self, solution: Solution, now: int, bridge_donors: bool) -> list[int]:
        """Take these exchanges' people off the list, and return the recipients among them.

        With ``bridge_donors`` the last pair of each chain returns in the next round, as a non-directed donor.
        """
        index = self._pool.index
        for exchange in solution:
            self.waiting[[index[name] for name in exchange.vertices]] = False
            if bridge_donors and exchange.kind == "chain":
                last = index[exchange.vertices[-1]]
                self.waiting[last], self.ndd[last], self.arrivals[last] = True, True, now + 1
        return [index[head] for exchange in solution for _, head in exchange.arcs]
