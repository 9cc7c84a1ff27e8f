"""A second checker of certificates, written from docs/certificate-format.md in plain Python.

It takes the exchanges and their values from the enumeration, and shares nothing with kepsolve.checker.
"""

import math
from fractions import Fraction
from itertools import combinations


class Refused(Exception):
    pass


def need(condition):
    if not condition:
        raise Refused


def in_units(values):
    fractions = [Fraction(value) for value in values.values()]
    unit = Fraction(
        math.gcd(*(f.numerator for f in fractions)) or 1, math.lcm(*(f.denominator for f in fractions))
    )
    return {e: int(value / unit) for e, value in values.items()}, unit


class PlainChecker:
    def __init__(self, brute):
        self.brute, self.owner = brute, brute.pool.owner.tolist()
        every = sorted(brute.exchanges, key=lambda e: (*e.arcs[1:], e.arcs[0]))
        self.worth = [in_units({e: brute.worth(e, i) for e in every})[0] for i in brute.agents]
        self.levels = [
            in_units({e: brute.levels(e)[k] for e in every})[0] for k in range(len(brute.objectives))
        ]
        self.limits, self.alone = [], []
        for limit in brute.rules.limits:
            names = brute.pool.agents if limit.get("agent") == "each" else [limit.get("agent")]
            for k, name in enumerate(names):
                row, unit = in_units({e: brute.totals([e], limit)[k] for e in every})
                for sign, end in ((1, limit.get("at_least")), (-1, limit.get("at_most"))):
                    if end == "alone":
                        self.alone.append((brute.pool.agents.index(name), row))
                    elif end is not None:
                        least = math.ceil(sign * Fraction(repr(end)) / unit)
                        self.limits.append(({e: sign * row[e] for e in every}, least))
        rows = [*self.levels, *self.worth, *(row for row, _ in self.limits), *(row for _, row in self.alone)]

        def dominates(f, e):
            is_as_good = set(f.vertices) == set(e.vertices) and all(row[f] >= row[e] for row in rows)
            return is_as_good and (any(row[f] > row[e] for row in rows) or every.index(f) < every.index(e))

        self.kept = [e for e in every if not any(dominates(f, e) for f in every)]
        self.best = {}
        for e in self.kept:
            if len(brute.owners(e)) == 1:
                self.best[frozenset(e.vertices)] = max(
                    self.to(e.vertices[0], e), self.best.get(frozenset(e.vertices), 0)
                )

    def to(self, vertex, e):
        return self.worth[self.owner[vertex]][e]

    def inner(self, e):
        parts = [part for size in (1, 2, 3) for part in combinations(e.vertices, size)]
        parts += [e.vertices[:size] for size in range(4, len(e.vertices) + 1)]
        return [(part, self.best[frozenset(part)]) for part in parts if frozenset(part) in self.best]

    def deviation(self, members):
        inside = [v for member in members for v in member]
        need(members and all(frozenset(member) in self.best for member in members))
        need(len(set(inside)) == len(inside) and len({self.owner[v] for v in inside}) == 1)
        return self.owner[inside[0]], inside, sum(self.best[frozenset(member)] for member in members)

    def cut(self, members, thresholds, alive):
        agent, inside, value = self.deviation(members)
        need(len(thresholds) == len(inside) and min(thresholds) >= 0 and sum(thresholds) < value)
        rest, row = value - sum(thresholds), {}
        for e in alive:
            q = sum(self.best[frozenset(member)] for member in members if set(member) & set(e.vertices))
            free = [
                b for part, b in self.inner(e) if self.owner[part[0]] == agent and not set(part) & set(inside)
            ]
            t = sum(t for v, t in zip(inside, thresholds, strict=True) if v in e.vertices)
            row[e] = max(0, min(rest, min(self.worth[agent][e] - max(free, default=0), q) - t))
        return row, rest

    def propagated(self, alive, required):
        most = [
            max((self.to(v, e) for e in alive if v in e.vertices), default=0) for v in range(len(self.owner))
        ]
        needs = [
            (v, value - sum(most[u] for u in each - {v})) for each, value in self.best.items() for v in each
        ]
        left = [e for e in alive if all(self.to(v, e) >= n for v, n in needs if v in e.vertices)]
        required = required | {v for v, n in needs if n > 0}
        return (left, required) if left == alive else self.propagated(left, required)

    def combined(self, prices, numbers, factors, alive, required, rows):
        need(len(prices) == len(self.owner) and len(numbers) == len(factors))
        need(all(0 <= k < len(rows) for k in numbers) and all(factor >= 0 for factor in factors))
        need(all(price >= 0 or v in required for v, price in enumerate(prices)))
        used = [(*rows[k], factor) for k, factor in zip(numbers, factors, strict=True)]
        gains = {e: sum(f * row[e] for row, _, f in used) - sum(prices[v] for v in e.vertices) for e in alive}
        return gains, sum(f * least for _, least, f in used) - sum(prices)

    def refute(self, steps, mechanism, alive, required, rows):
        while True:
            kind, *given = next(steps, [None])
            if kind in ("close", "fix"):
                gains, least = self.combined(*given, alive, required, rows)
                raised = [
                    max([0, *(g for e, g in gains.items() if e.vertices[0] == v)])
                    for v in range(len(self.owner))
                ]
                gap = sum(raised) - least
                if kind == "close":
                    return need(gap < 0)
                alive = [e for e in alive if raised[e.vertices[0]] - gains[e] <= gap]
                required = required | {v for v, price in enumerate(given[0]) if price + raised[v] > gap}
            elif kind == "round":
                need((divisor := given[0]) > 0)
                gains, least = self.combined(*given[1:], alive, required, rows)
                rows = [*rows, ({e: -(-g // divisor) for e, g in gains.items()}, -(-least // divisor))]
            elif kind == "cuts" and mechanism == "maxrp":
                need(len(given[0]) == len(given[1]) > 0)
                rows = [*rows, *(self.cut(*each, alive) for each in zip(*given, strict=True))]
            elif kind == "propagate" and mechanism == "maxrp":
                alive, required = self.propagated(alive, required)
            elif kind == "alone" and mechanism == "maxint":
                agent, _, value = self.deviation(given[0])
                rows = [
                    *rows,
                    ({e: self.worth[agent][e] * (self.brute.owners(e) == {agent}) for e in alive}, value),
                ]
            elif kind == "limit" and mechanism:
                need(0 <= given[0] < len(self.alone))
                agent, row = self.alone[given[0]]
                need(not given[1] or self.deviation(given[1])[0] == agent)
                rows = [
                    *rows,
                    (
                        row,
                        sum(
                            max(row[e] for e in self.kept if set(e.vertices) == set(each))
                            for each in given[1]
                        ),
                    ),
                ]
            else:
                need(kind in ("together", "worth", "adds"))
                covered = set(given[: 1 + (kind == "together")])
                need(covered <= set(range(len(self.owner))) and (kind != "adds" or 0 <= given[1] < len(rows)))
                yes = [e for e in alive if covered <= set(e.vertices)]
                if kind != "together":
                    row = self.worth[self.owner[given[0]]] if kind == "worth" else rows[given[1]][0]
                    yes = [e for e in yes if row[e] > given[-1]]
                if_yes = [e for e in alive if e in yes or covered.isdisjoint(e.vertices)]
                self.refute(steps, mechanism, if_yes, required | covered, rows)
                alive = [e for e in alive if e not in yes]

    def check(self, mechanism, plan, lines):
        """The claim is that the plan is optimal, or that there is none. Raises Refused."""
        brute, header, steps = self.brute, lines[0], iter(lines[1:])
        need(header["mechanism"] == mechanism)
        if header["claim"] == "optimal":
            need(all(e in self.levels[0] for e in plan) and brute.serves(plan))
            need(all(sum(row[e] for e in plan) >= least for row, least in self.limits))
            need(header["bounds"] == [sum(level[e] for e in plan) for level in self.levels])
            for agent, row in self.alone:
                self.refute(
                    steps,
                    None,
                    brute.internal(agent, self.kept),
                    set(),
                    [(row, sum(row[e] for e in plan) + 1)],
                )
            for agent in brute.agents if mechanism != "social" else ():
                row = self.worth[agent]
                offered = [
                    e for e in (plan if mechanism == "maxrp" else brute.internal(agent, plan)) if row[e]
                ]
                alive = list({*brute.internal(agent, self.kept), *offered})
                self.refute(steps, None, alive, set(), [(row, sum(row[e] for e in offered) + 1)])
            ends = [[*header["bounds"][:k], bound + 1] for k, bound in enumerate(header["bounds"])]
        else:
            need(header["claim"] == "infeasible" and not plan and not header["bounds"])
            ends = [[]]
        alive = [
            e
            for e in self.kept
            if mechanism != "maxrp" or all(value <= self.to(part[0], e) for part, value in self.inner(e))
        ]
        for least in ends:
            rows = [*self.limits, *zip(self.levels, least, strict=False)]
            self.refute(
                steps, mechanism, alive, {brute.pool.index[name] for name in brute.rules.require}, rows
            )
        need(next(steps, None) is None)
