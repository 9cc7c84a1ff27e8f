"""Pools with nearly equal scores, against an exact recursion.  python -m tests.near_ties 0 20000

Such scores differ by less than the tolerances of floating-point solvers. The reference here works in Python
integers, and shares no code with the solver or with tests/brute.py, which is too slow for 24 pairs.
"""

import argparse
import random
import warnings
from functools import cache
from typing import NamedTuple

import kepsolve
from tests import seed_loop


class Cycle(NamedTuple):
    """Its vertices in order and as bits, its score for each agent, and its owner if it is internal."""

    vertices: tuple
    mask: int
    scores: tuple
    owner: int | None


class Case:
    """12 to 24 pairs, scores of 4 to 9 digits, one to three agents, and one or two objectives."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.size, self.agents = rng.randint(12, 24), range(rng.choice((1, 1, 2, 2, 3)))
        self.owner = [v % len(self.agents) for v in range(self.size)]
        base, spread = rng.choice((1, 1, 1, 2, 7)) * 10 ** rng.randint(3, 8), rng.choice((3, 10, 10, 40))
        self.max_cycle = rng.choice((2, 3, 3, 3))
        density = rng.uniform(2.2, 3.6) / self.size if self.max_cycle == 3 else rng.uniform(0.25, 0.4)
        pairs = [(u, v) for u in range(self.size) for v in range(self.size) if u != v]
        self.arcs = {pair: base + rng.randrange(spread) for pair in pairs if rng.random() < density}
        self.objectives = rng.choice(
            (["count"], ["score"], ["score"], ["count", "score"], ["score", "count"])
        )
        self.algorithm = rng.choice((None, None, "branch-and-cut", "row-generation"))
        self.cycles = [cycle for v in range(self.size) for cycle in self._cycles((v,))]
        self.ranks = {cycle: self._cycle_rank(cycle) for cycle in self.cycles}
        self.starting_at = [[c for c in self.cycles if c.vertices[0] == v] for v in range(self.size)]
        self.best_rank, self.alone = cache(self._best_rank), cache(self._alone)

    def _cycles(self, path):
        if len(path) > 1 and (path[-1], path[0]) in self.arcs:
            arcs = list(zip(path, path[1:] + path[:1], strict=True))
            scores = tuple(sum(self.arcs[a] for a in arcs if self.owner[a[1]] == i) for i in self.agents)
            owners = {self.owner[v] for v in path}
            yield Cycle(path, sum(1 << v for v in path), scores, min(owners) if len(owners) == 1 else None)
        for v in range(path[0] + 1, self.size if len(path) < self.max_cycle else 0):
            if v not in path and (path[-1], v) in self.arcs:
                yield from self._cycles((*path, v))

    def _cycle_rank(self, cycle):
        """All objectives as one number, in which each has 20 digits."""
        totals = {"count": len(cycle.vertices), "score": sum(cycle.scores)}
        return sum(totals[name] * 10 ** (20 * k) for k, name in enumerate(reversed(self.objectives)))

    def rank(self, plan):
        return sum(map(self.ranks.get, plan))

    def _options(self, free):
        """Each way to deal with the first free vertex: the cycles that it adds, and who stays free."""
        first = (free & -free).bit_length() - 1
        fitting = [c for c in self.starting_at[first] if c.mask & free == c.mask]
        return [*(((c,), free ^ c.mask) for c in fitting), ((), free & free - 1)]

    def _best_rank(self, free):
        return free and max(self.rank(some) + self.best_rank(rest) for some, rest in self._options(free))

    def _alone(self, agent, free):
        options = self._options(free) if free else []
        own = [(some, rest) for some, rest in options if all(c.owner == agent for c in some)]
        return max(
            (sum(c.scores[agent] for c in some) + self.alone(agent, rest) for some, rest in own), default=0
        )

    def best_response(self, plan, agent):
        mine = sum(1 << v for v in range(self.size) if self.owner[v] == agent)
        kept = [(0, mine)]
        for c in (c for c in plan if c.owner is None and c.mask & mine):
            kept += [(value + c.scores[agent], free & ~c.mask) for value, free in kept]
        return max(value + self.alone(agent, free) for value, free in kept)

    def admits(self, mechanism, plan):
        if mechanism == "maxint":
            own = ([c.scores[i] for c in plan if c.owner == i] for i in self.agents)
            return all(sum(scores) == self.best_response((), i) for i, scores in enumerate(own))
        return mechanism == "social" or not any(self.gains(plan))

    def gains(self, plan):
        return (self.best_response(plan, i) - sum(c.scores[i] for c in plan) for i in self.agents)

    def plans_above(self, rank, free, plan=()):
        if self.best_rank(free) > rank:
            if not free:
                yield plan
            for some, rest in self._options(free) if free else ():
                yield from self.plans_above(rank - self.rank(some), rest, plan + some)


def assert_exact(seed):
    """Every mechanism's values, bounds and verdict, and the audit of its plan."""
    case = Case(seed)
    owners = {str(v): f"agent{i}" for v, i in enumerate(case.owner)}
    pool = kepsolve.Pool.build([(str(u), str(v), score) for (u, v), score in case.arcs.items()], owners)
    rules = kepsolve.Rules(max_cycle=case.max_cycle, agent_value="score", objectives=case.objectives)
    by_vertices = {cycle.vertices: cycle for cycle in case.cycles}
    for mechanism in ("social", "maxint", "maxrp"):
        result = kepsolve.solve(pool, mechanism, rules=rules, algorithm=case.algorithm)
        turned = ([int(v) for v in exchange.vertices] for exchange in result.solution)
        plan = [by_vertices[(*c[c.index(min(c)) :], *c[: c.index(min(c))])] for c in turned]
        assert result.status == "optimal"
        assert case.admits(mechanism, plan), mechanism
        better = case.plans_above(case.rank(plan), (1 << case.size) - 1)
        assert not any(case.admits(mechanism, other) for other in better), mechanism
        for figures in zip(*((o.value, o.bound) for o in reversed(result.objectives)), strict=True):
            assert sum(figure * 10 ** (20 * k) for k, figure in enumerate(figures)) == case.rank(plan)
        gains = {f"agent{i}": gain for i, gain in enumerate(case.gains(plan)) if gain}
        assert result.rejection_proof == (not gains), mechanism
        if mechanism == "social":
            assert {d.agent: d.gain for d in kepsolve.verify(pool, result).deviations} == gains


def assert_exact_without_warnings(seed):
    with warnings.catch_warnings(action="error"):
        assert_exact(seed)


if __name__ == "__main__":
    options = seed_loop.options_of(argparse.ArgumentParser(description=__doc__))
    seed_loop.run(assert_exact_without_warnings, options)
