"""The definitions, word for word and by enumeration. The solvers are tested against these."""

import random
from fractions import Fraction
from functools import cache

from kepsolve.model.pool import Pool
from kepsolve.model.rules import Rules

SCORES = (
    (1,),
    (1, 2, 3),
    tuple(range(1, 91)),
    tuple(range(1, 91)),
    (0.1, 0.2, 0.3, 0.75, 1.25),
    (0.001, 0.002, 1, 999_999.999, 1_000_000),
)


def small_case(seed, pairs=(4, 9)):
    """A random pool and rules, with ties, chains, and at times an agent that owns nothing matchable."""
    rng = random.Random(seed)
    recipients = [f"p{k}" for k in range(rng.randint(*pairs))]
    ndds = [f"n{k}" for k in range(rng.choice((0, 0, 1, 2)))]
    agents = "ABC"[: rng.choice((1, 2, 2, 2, 2, 3, 3))]
    owners = {name: rng.choice(agents) for name in recipients + ndds}
    density, scores = rng.uniform(0.25, 0.5), rng.choice(SCORES)
    arcs = [
        (u, v, rng.choice(scores)) for u in owners for v in recipients if u != v and rng.random() < density
    ]
    if rng.random() < 0.2:
        owners["lonely"] = "Z"
    rules = Rules(
        max_cycle=rng.choice((0, 2, 3, 3, 3, 3, 4)),
        max_chain=rng.randint(0, 4),
        agent_value=rng.choice(("count", "score", "score")),
        social_value=rng.choice(("count", "count", "score")),
        shared_chains=rng.random() < 0.3,
    )
    return Pool.build(arcs, owners, ndds), rules


class Brute:
    """Exchanges are tuples of vertex numbers, and solutions are tuples of exchanges."""

    def __init__(self, pool, rules):
        self.pool, self.rules = pool, rules
        self.agents = range(len(pool.agents))
        arcs = zip(pool.tail.tolist(), pool.head.tolist(), pool.score.tolist(), strict=True)
        self.score = {(u, v): Fraction(repr(s)) for u, v, s in arcs}
        self.exchanges = [e for v in range(len(pool.ids)) for e in self._from((v,))]
        self.worth = cache(self._worth)
        self.best = cache(self._best)

    def _from(self, path):
        is_chain = self.pool.ndd[path[0]]
        if len(path) > (self.rules.max_chain + 1 if is_chain else self.rules.max_cycle):
            return
        if is_chain and len(path) > 1 and (self.rules.shared_chains or len(self.owners(path)) == 1):
            yield path
        if (path[-1], path[0]) in self.score and path[0] == min(path):
            yield path
        for u, v in self.score:
            if u == path[-1] and v not in path:
                yield from self._from((*path, v))

    def owners(self, exchange):
        return {int(self.pool.owner[v]) for v in exchange}

    def _worth(self, exchange, agent):
        kind = self.rules.social_value if agent is None else self.rules.agent_value
        arcs = zip(exchange, exchange[1:] + exchange[:1], strict=True)
        real = [(u, v) for u, v in arcs if not self.pool.ndd[v] and agent in (None, self.pool.owner[v])]
        return sum(self.score[arc] if kind == "score" else 1 for arc in real)

    def value(self, solution, agent=None):
        """The social value, or the value to one agent."""
        return sum(self.worth(exchange, agent) for exchange in solution)

    def solutions(self, exchanges=None):
        found = [()]
        for e in self.exchanges if exchanges is None else exchanges:
            found += [(*s, e) for s in found if not any(v in other for other in s for v in e)]
        return found

    def internal(self, agent, solution=None):
        return tuple(
            e for e in (self.exchanges if solution is None else solution) if self.owners(e) == {agent}
        )

    def _best(self, exchanges, agent):
        if not exchanges:
            return 0
        first, rest = exchanges[0], exchanges[1:]
        apart = tuple(e for e in rest if not set(e) & set(first))
        return max(self.best(rest, agent), self.worth(first, agent) + self.best(apart, agent))

    def choices(self, solution, agent):
        """What an agent may pick from: the solution's shared exchanges with it, and its internal ones."""
        shared = tuple(e for e in solution if agent in self.owners(e) and len(self.owners(e)) > 1)
        return shared + self.internal(agent)

    def rkep(self, solution, agent):
        return self.best(self.choices(solution, agent), agent)

    def admits(self, mechanism, solution):
        if mechanism == "maxrp":
            return all(self.rkep(solution, i) <= self.value(solution, i) for i in self.agents)
        if mechanism == "maxint":
            return all(self.value(self.internal(i, solution), i) == self.rkep((), i) for i in self.agents)
        return True

    def optimum(self, mechanism):
        ranked = sorted(self.solutions(), key=self.value, reverse=True)
        return next(self.value(solution) for solution in ranked if self.admits(mechanism, solution))
