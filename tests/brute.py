"""The definitions, word for word and by enumeration. The solvers are tested against these."""

import math
import random
import zlib
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import combinations

import numpy as np

from kepsolve.exchanges.columns import Path
from kepsolve.model.details import Details
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange
from kepsolve.model.rules import Rules
from tests.plain_expressions import evaluate, random_expression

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


def programme_case(seed, pairs=(4, 8)):
    """A random pool with several donors, zeros and compatible pairs, under random rules of every kind."""
    rng = random.Random(seed)
    recipients = [f"p{k}" for k in range(rng.randint(*pairs))]
    ids = (*(f"n{k}" for k in range(rng.choice((0, 0, 1, 2)))), *recipients)
    agents = tuple("ABC"[: rng.choice((1, 2, 2, 2, 3, 3))])
    donors = [
        (v, f"{name}{c}")
        for v, name in enumerate(ids)
        for c in "ab"[: 1 + (name[0] == "p" and rng.random() < 0.3)]
    ]
    density, scores = rng.uniform(0.2, 0.42), (0, *rng.choice(SCORES[:-1]))
    arcs = [
        (d, w)
        for d, (v, _) in enumerate(donors)
        for w, name in enumerate(ids)
        if name[0] == "p" and rng.random() < (density if v != w else 0.07)
    ]
    details = Details(
        tuple(name for _, name in donors),
        np.array([v for v, _ in donors], dtype=np.int32),
        *(np.array([arc[k] for arc in arcs], dtype=np.int32) for k in (0, 1)),
        {
            "score": np.array([rng.choice(scores) for _ in arcs], dtype=float),
            "priority": np.array([rng.randint(0, 4) for _ in arcs], dtype=float),
        },
        {"age": tuple(float(rng.randint(20, 70)) for _ in donors)},
    )
    owner = np.array([rng.randrange(len(agents)) for _ in ids], dtype=np.int32)
    pool = Pool.of(ids, agents, owner, np.array([name[0] == "n" for name in ids]), details)
    values = ("count", "score", "priority")
    names = (*values, "exchanges", "fewest-three-way", "back-arcs", "effective-two-way", "uk-score")
    own = {"max_cycle": (0, 2, 3, 4), "max_chain": (0, 1, 2, 3), "value": values}

    def some(choices, chance):
        return (
            rng.sample(list(choices), rng.randint(1, min(2, len(choices)))) if rng.random() < chance else []
        )

    return pool, Rules(
        max_cycle=rng.choice((2, 3, 3, 3, 4)),
        max_chain=rng.randint(0, 3),
        agent_value=rng.choice(values),
        shared_chains=rng.random() < 0.5,
        objectives=rng.choice(("uk", ["count"], *[rng.sample(names, rng.randint(1, 3))] * 4)),
        max_agents=rng.choice((None, None, None, 2)),
        forbid=some([(a, b) for a in agents for b in agents], 0.15),
        require=some(recipients, 0.25),
        exclude=some([*ids, *details.donor_ids], 0.2),
        agents={a: {key: rng.choice(own[key]) for key in some(own, 1)} for a in some(agents, 0.5)},
    )


def policy_case(seed, pairs=(4, 8)):
    """A `programme_case` whose people have attributes, under a random policy of every kind."""
    pool, rules = programme_case(seed, pairs)
    rng, details = random.Random(f"policy {seed}"), pool.details

    def drawn(people, choices):
        return tuple(rng.choice(choices) for _ in people)

    groups = ("O", "A", "B")
    donors = {**details.donor_attributes, "blood_group": drawn(details.donor_ids, groups)}
    recipients = {
        "blood_group": drawn(pool.ids, groups),
        "cpra": drawn(pool.ids, (0.0, 0.2, 0.85, 0.98)),
        "Previous runs": drawn(pool.ids, (None, 0.0, 1.0, 3.0)),
        "listed": drawn(pool.ids, ("2020-02-28", "2020-03-01", "2019-12-31")),
    }
    details = replace(details, donor_attributes=donors, recipient_attributes=recipients)
    columns = {}
    for name in ("first", "second"):
        # Values are 0 or more, and have few enough digits to be solved without rounding.
        columns[name] = f"min(round(abs({random_expression(rng, list(columns))}), 3), 1000)"
    values = ("count", "score", "first", "second", "recipient.cpra", "donor.age")
    signed = [rng.choice(("", "-")) + name for name in ("priority", *values[1:])]
    pool = Pool.of(pool.ids, pool.agents, pool.owner, pool.ndd, details)
    rules = replace(
        rules,
        columns=columns,
        allow=rng.choice(
            (None, "score >= own(score)", f"{random_expression(rng, list(columns))} or priority > 1")
        ),
        agent_value=rng.choice(values),
        objectives=rng.sample(["count", "back-arcs", *signed], rng.randint(1, 3)),
    )
    ranking = list(rules.objectives)
    if "count" in ranking and rng.random() < 0.5:
        ranking.insert(rng.randint(ranking.index("count") + 1, len(ranking)), "credits")
    columns["signed"] = "priority - 1.5"
    rules = replace(rules, objectives=ranking, columns=columns, chains_end_at_home=rng.random() < 0.4)
    if rules.chains_end_at_home:
        rules = replace(rules, shared_chains=True, max_chain=rng.randint(2, 4))
    brute = Brute(pool, rules)
    limits = []
    for _ in range(rng.choice((0, 1, 1, 2, 3))):
        limit = {"sum": rng.choice(("count", "count", "signed", "priority", *values))}
        if agent := rng.choice((None, "each", *pool.agents)):
            limit |= {"agent": agent, "side": rng.choice(("received", "given", "net"))}
        # The ends are totals of random plans, so that they often bind.
        totals = sorted(
            float(rng.choice(brute.totals(rng.choice(brute.solutions()), limit))) for _ in range(2)
        )
        ends = dict(zip(("at_least", "at_most"), totals, strict=True))
        limits.append(limit | {key: ends[key] for key in rng.sample(list(ends), rng.choice((1, 1, 2)))})
    return pool, replace(rules, limits=limits)


def coalition_case(seed):
    """Three to five agents who can make side deals, under random rules, sizes of sets and margins."""
    rng = random.Random(seed)
    pool, rules = (small_case(seed, (6, 9)), programme_case(seed, (5, 8)))[seed % 3 == 0]
    agents = tuple("ABCDE"[: rng.choice((3, 3, 4, 4, 5))])
    owner = np.array(rng.sample(range(len(pool.ids)), len(pool.ids)), dtype=np.int32) % len(agents)
    deals = {
        "max_coalition": rng.choice((2, 2, 3, "all")),
        "coalition_margin": rng.choice((0, 0, 0, 0.5, 1, 10)),
    }
    return Pool.of(pool.ids, agents, owner, pool.ndd, pool.details), replace(
        rules, max_cycle=max(3, rules.max_cycle), **deals
    )


FAILURES = (
    (0, 0.1, 0.2, 0.3, 0.5, 0.7),
    (0, 0.5, 0.75, 0.95, 1),  # Many products end in a half.
    (0.123456789012345, 0.00005, 0.30000000000000004, 0.99995, 0.4),
)


def expected_case(seed):
    """A case of any other kind with the rule ``failure``, where society or some agents value ``expected``."""
    pool, rules = (small_case, programme_case, policy_case, programme_case, coalition_case)[seed % 5](seed)
    rng = random.Random(f"expected {seed}")
    choices = rng.choice(FAILURES)
    risk = np.array([rng.choice(choices) for _ in pool.details.head], dtype=float)
    details = replace(pool.details, columns={**pool.details.columns, "risk": risk})
    pool = Pool.of(pool.ids, pool.agents, pool.owner, pool.ndd, details)
    ranking = list(rules.objectives)
    if rng.random() < 0.8:
        ranking.insert(rng.choice((0, 0, rng.randint(0, len(ranking)))), "expected")
    expecting = [name for name in pool.agents if rng.random() < 0.25]
    return pool, replace(
        rules,
        failure=rng.choice(("risk", "risk", "risk", "0.1 + 0.4 * risk", rng.choice(choices))),
        objectives=ranking,
        agent_value=rng.choice(("expected", "expected", rules.agent_value)),
        agents={**rules.agents, **{a: {**rules.agents.get(a, {}), "value": "expected"} for a in expecting}},
    )


def function_case(seed):
    """A case of any other kind in which some objectives and agents' values are functions, drawn by lot."""
    pool, rules = (small_case, programme_case, policy_case, expected_case, coalition_case)[seed % 5](seed)
    rng = random.Random(f"function {seed}")

    def drawn(numbers):
        salt = rng.random()

        def function(pool, exchange, *agent):
            facts = salt, exchange.kind, exchange.vertices, exchange.donors, agent
            return numbers[zlib.crc32(repr(facts).encode()) % len(numbers)]

        return function

    values = ((0, 1, 2, 3), range(90), (0, 0.1, 0.25, 1.5, 2.000001))
    ranking = list(rules.objectives)
    for _ in range(rng.choice((0, 1, 1, 2))):
        ranking.insert(rng.choice((0, len(ranking))), drawn(rng.choice((*values, (-2, -0.5, 0, 1, 3)))))
    own = {
        a: {**rules.agents.get(a, {}), "value": drawn(values[0])} for a in pool.agents if rng.random() < 0.25
    }
    return pool, replace(
        rules,
        objectives=ranking,
        agent_value=rng.choice((rules.agent_value, *map(drawn, values))),
        agents={**rules.agents, **own},
        shared_chains=rules.shared_chains or rng.random() < 0.5,
    )


def alone_case(seed):
    """A case of any other kind with a limit that gives some agents at least what they can have alone."""
    pool, rules = (small_case, programme_case, policy_case, function_case)[seed % 4](seed)
    rng = random.Random(f"alone {seed}")
    limit = {
        "sum": rng.choice(("count", "score", *rules.columns.keys() & {"signed"})),
        "agent": rng.choice(("each", "each", *pool.agents)),
        "side": rng.choice(("received", "received", "given", "net")),
        "at_least": "alone",
    }
    return pool, replace(rules, limits=[*rules.limits[:1], limit])


def any_case(seed):
    return (small_case, programme_case)[seed % 2](seed)


class Brute:
    """An exchange is a Path: its vertices, and the donor's arc by which each receives (-1 for an NDD)."""

    def __init__(self, pool, rules):
        self.pool, self.rules, self.details = pool, rules, pool.details
        self.agents = range(len(pool.agents))
        self.own = [{**self._defaults(), **rules.agents.get(name, {})} for name in pool.agents]
        self.objectives = [name for name in rules.objectives if name != "credits"]
        self._on_arc = cache(lambda column, arc: self._sum(column, [arc]))
        self.ends = {a: ends for a in range(len(self.details.head)) if (ends := self._ends(a))}
        self.exchanges = [
            e for v in range(len(pool.ids)) for e in self._from((v,), ()) if self._keeps_limits(e)
        ]
        self.worth, self.levels, self.best = cache(self._worth), cache(self._levels), cache(self._best)
        self.alone = cache(self._alone)

    def _defaults(self):
        rules = self.rules
        return {"max_cycle": rules.max_cycle, "max_chain": rules.max_chain, "value": rules.agent_value}

    def _ends(self, arc):
        pool, donor = self.pool, self.details.donor[arc]
        u, v = int(self.details.donor_vertex[donor]), int(self.details.head[arc])
        gone = {pool.ids[u], pool.ids[v], self.details.donor_ids[donor]} & set(self.rules.exclude)
        forbidden = (pool.agents[pool.owner[u]], pool.agents[pool.owner[v]]) in self.rules.forbid
        allowed = self.rules.allow is None or evaluate(self.rules.allow, pool, self.rules.columns, arc)
        return None if gone or forbidden or not allowed else (u, v)

    def _from(self, path, arcs):
        is_chain = self.pool.ndd[path[0]]
        if len(path) > max(1, *(own["max_chain"] + 1 if is_chain else own["max_cycle"] for own in self.own)):
            return
        if is_chain and arcs:
            yield Path(path, (-1, *arcs))
        for a, (u, v) in self.ends.items():
            if u == path[-1] and v == path[0] == min(path):
                yield Path(path, (a, *arcs))
            if u == path[-1] and v not in path:
                yield from self._from((*path, v), (*arcs, a))

    def _keeps_limits(self, exchange):
        is_chain, owners = exchange.arcs[0] == -1, self.owners(exchange)
        limits = [self.own[i] for i in owners] + [self._defaults()] * (len(owners) > 1)
        limit = min(own["max_chain"] + 1 if is_chain else max(own["max_cycle"], 1) for own in limits)
        crosses = is_chain and len(owners) > 1 and not self.rules.shared_chains
        first, last = (self.pool.owner[exchange.vertices[k]] for k in (0, -1))
        if is_chain and self.rules.chains_end_at_home and first != last:
            return False
        return len(exchange.vertices) <= limit and not crosses and len(owners) <= (self.rules.max_agents or 9)

    def owners(self, exchange):
        return {int(self.pool.owner[v]) for v in exchange.vertices}

    def _sum(self, column, arcs):
        if column == "count":
            return len(arcs)
        if column.startswith("-"):
            return -self._sum(column[1:], arcs)
        if column not in self.details.columns:
            return sum(evaluate(column, self.pool, self.rules.columns, a) for a in arcs)
        return sum(Fraction(repr(float(self.details.columns[column][a]))) for a in arcs)

    def expected(self, exchange, agent=None):
        """The transplants that take place on average, to an agent's recipients or to all."""
        arcs, rule, total = [a for a in exchange.arcs if a >= 0], self.rules.failure, 0
        fails = [self._on_arc(rule, a) if isinstance(rule, str) else Fraction(repr(rule)) for a in arcs]
        for k, a in enumerate(arcs):
            chance = math.prod(1 - p for p in (fails[: k + 1] if exchange.arcs[0] == -1 else fails))
            if agent in (None, self.pool.owner[self.ends[a][1]]):
                total += Fraction(int(chance * 10**4 + Fraction(1, 2)), 10**4)
        return total

    def spelled(self, exchange):
        """As users see it."""
        ids, is_chain = tuple(self.pool.ids[v] for v in exchange.vertices), exchange.arcs[0] == -1
        leaving = {
            self.ends[a][0]: self.details.donor_ids[self.details.donor[a]] for a in exchange.arcs if a >= 0
        }
        donors = tuple(leaving[v] for v in exchange.vertices if v in leaving)
        return Exchange("chain" if is_chain else "cycle", ids, None if self.pool.donors is None else donors)

    def _called(self, value, exchange, *agent):
        return Fraction(repr(value.function(self.pool, self.spelled(exchange), *agent)))

    def _worth(self, exchange, agent):
        if hasattr(value := self.own[agent]["value"], "function"):
            return (
                self._called(value, exchange, self.pool.agents[agent])
                if agent in self.owners(exchange)
                else 0
            )
        if self.own[agent]["value"] == "expected" and self.rules.failure is not None:
            return self.expected(exchange, agent)
        arcs = [a for a in exchange.arcs if a >= 0 and self.pool.owner[self.ends[a][1]] == agent]
        return self._sum(self.own[agent]["value"], arcs)

    def _age_points(self, arcs):
        details, total = self.details, 0
        ages = details.donor_attributes["age"]
        for a in arcs:
            recipient = self.ends[a][1]
            own = [details.donor[b] for b in arcs if self.ends[b][0] == recipient]
            own = own or [
                d for d in details.donors_of(recipient) if details.donor_ids[d] not in self.rules.exclude
            ]
            gaps = [abs(int(ages[details.donor[a]] - ages[d])) for d in own]
            total += max((3 * (gap <= 20) + Fraction((70 - gap) ** 2, 100_000) for gap in gaps), default=0)
        return total

    def _levels(self, exchange):
        """What it adds to each objective, with more being better."""
        arcs, size, back = [a for a in exchange.arcs if a >= 0], len(exchange.vertices), 0
        if size == 3:
            (a, b, c), there = exchange.vertices, set(self.ends.values())
            back = (len(arcs) == 2 or (b, a) in there) + ((c, b) in there) + ((a, c) in there)
        shapes = {
            "exchanges": lambda: 1,
            "fewest-three-way": lambda: -(size == 3),
            "back-arcs": lambda: back,
            "effective-two-way": lambda: int(size == 2 or back > 0),
            "uk-score": lambda: self._sum("score", arcs) + self._age_points(arcs),
        }
        if self.rules.failure is not None:
            shapes["expected"] = lambda: self.expected(exchange)
        for name in self.objectives:
            if hasattr(name, "function"):
                shapes[name] = partial(self._called, name, exchange)
        return [shapes[name]() if name in shapes else self._sum(name, arcs) for name in self.objectives]

    def rank(self, solution):
        return tuple(sum(self.levels(e)[k] for e in solution) for k in range(len(self.objectives)))

    def shown(self, rank):
        """The levels as users see them."""
        names = self.objectives
        minimised = [name == "fewest-three-way" or name.startswith("-") for name in names]
        return [float(-v if less else v) for less, v in zip(minimised, rank, strict=True)]

    def value(self, solution, agent):
        return sum(self.worth(exchange, agent) for exchange in solution)

    def solutions(self, exchanges=None):
        found = [(0, ())]
        for e in self.exchanges if exchanges is None else exchanges:
            mask = sum(1 << v for v in e.vertices)
            found += [(used | mask, (*s, e)) for used, s in found if not used & mask]
        return [solution for _, solution in found]

    def internal(self, agent, solution=None):
        return tuple(
            e for e in (self.exchanges if solution is None else solution) if self.owners(e) == {agent}
        )

    def _best(self, exchanges, agent):
        if not exchanges:
            return 0
        vertex = exchanges[0].vertices[0]  # It is in one of its exchanges, or in none.

        def without(vertices):
            return self.best(tuple(e for e in exchanges if set(vertices).isdisjoint(e.vertices)), agent)

        taking = (self.worth(e, agent) + without(e.vertices) for e in exchanges if vertex in e.vertices)
        return max(without([vertex]), *taking)

    def choices(self, solution, agent):
        """What an agent may pick from: the solution's shared exchanges with it, and its internal ones."""
        shared = tuple(e for e in solution if agent in self.owners(e) and len(self.owners(e)) > 1)
        return shared + self.internal(agent)

    def rkep(self, solution, agent):
        return self.best(self.choices(solution, agent), agent)

    def blocks(self, agents, solution):
        """Whether each of these agents, two or more, gains over the margin by some choice of theirs."""
        margin = Fraction(repr(self.rules.coalition_margin))
        kept = [e for e in solution if self.owners(e) & set(agents) and not self.owners(e) <= set(agents)]
        choices = self.solutions(kept + [e for e in self.exchanges if self.owners(e) <= set(agents)])
        needs = [(i, self.value(solution, i) + margin) for i in agents]
        return any(all(self.value(choice, i) > need for i, need in needs) for choice in choices)

    def blocking_sets(self, solution):
        """The sets of two or more agents, up to ``max_coalition``, that block the solution."""
        largest = len(self.agents) if self.rules.max_coalition == "all" else self.rules.max_coalition
        sets = (agents for size in range(2, largest + 1) for agents in combinations(self.agents, size))
        return (agents for agents in sets if self.blocks(agents, solution))

    def is_rejection_proof(self, solution):
        return all(self.rkep(solution, i) <= self.value(solution, i) for i in self.agents)

    def admits(self, mechanism, solution):
        if mechanism == "maxrp":
            return self.is_rejection_proof(solution) and not any(self.blocking_sets(solution))
        if mechanism == "maxint":
            return all(self.value(self.internal(i, solution), i) == self.rkep((), i) for i in self.agents)
        return True

    def serves(self, solution, names=None):
        served = {self.pool.ids[v] for e in solution for v in e.vertices}
        return served.issuperset(self.rules.require if names is None else names)

    def totals(self, solution, limit):
        """What a limit sums, for each agent that it is for."""
        arcs = [a for e in solution for a in e.arcs if a >= 0]
        if limit.get("agent") is None:
            return [sum(self._on_arc(limit["sum"], a) for a in arcs)]
        found = []
        for name in self.pool.agents if limit["agent"] == "each" else [limit["agent"]]:
            own = self.pool.owner == self.pool.agents.index(name)
            given, received = (
                sum(self._on_arc(limit["sum"], a) for a in arcs if own[self.ends[a][k]]) for k in (0, 1)
            )
            found.append({"given": given, "received": received, "net": given - received}[limit["side"]])
        return found

    def _alone(self, column, name, side):
        """The highest total that an agent has in any plan of its own."""
        plans = self.solutions(self.internal(self.pool.agents.index(name)))
        return max(self.totals(plan, {"sum": column, "agent": name, "side": side})[0] for plan in plans)

    def _end(self, limit, end, place):
        if limit[end] != "alone":
            return Fraction(repr(limit[end]))
        name = self.pool.agents[place] if limit["agent"] == "each" else limit["agent"]
        return self.alone(limit["sum"], name, limit["side"])

    def keeps(self, solution, limits=None):
        return all(
            sign * total >= sign * self._end(limit, end, place)
            for limit in (self.rules.limits if limits is None else limits)
            for place, total in enumerate(self.totals(solution, limit))
            for sign, end in ((1, "at_least"), (-1, "at_most"))
            if limit.get(end) is not None
        )

    def plans(self, mechanism):
        """All that the mechanism may propose, best first."""
        return (s for s in self.ranked if self.serves(s) and self.keeps(s) and self.admits(mechanism, s))

    def tied(self, solution, ties):
        """Its transplants in ``internal`` exchanges, or in ``shared`` ones."""
        counted = [e for e in solution if (len(self.owners(e)) == 1) == (ties == "internal")]
        return sum(a >= 0 for e in counted for a in e.arcs)

    def rank_with_credits(self, solution, targets):
        """``targets(total)`` gives the agents' targets. Unranked credits come last, after the count."""
        owners = [self.pool.owner[self.ends[a][1]] for e in solution for a in e.arcs if a >= 0]
        closeness = sorted(-abs(t - owners.count(i)) for i, t in enumerate(targets(len(owners))))
        rank, place = self.rank(solution), [*self.rules.objectives, "credits"].index("credits")
        return *rank[:place], len(owners), closeness, *rank[place:]

    @cached_property
    def ranked(self):
        return sorted(self.solutions(), key=self.rank, reverse=True)

    def optimum(self, mechanism):
        """The best rank, or None if the required recipients cannot be served within the limits."""
        return next(map(self.rank, self.plans(mechanism)), None)
