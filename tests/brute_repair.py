"""The definitions of a repair and of alternatives, word for word and by enumeration."""

import random
from dataclasses import replace

from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange
from tests.brute import Brute, coalition_case, expected_case, policy_case, programme_case, small_case


def some_case(seed):
    """Pools under rules of every kind."""
    kinds = (
        small_case,
        programme_case,
        policy_case,
        programme_case,
        policy_case,
        coalition_case,
        expected_case,
    )
    return kinds[seed % len(kinds)](seed)


def ends(brute, arc):
    """A donor's arc as the ids of its donor and its recipient."""
    details = brute.details
    return details.donor_ids[details.donor[arc]], brute.pool.ids[details.head[arc]]


def given(brute, path):
    """The transplants of an exchange, in the order of donation."""
    return [ends(brute, arc) for arc in (*path.arcs[1:], path.arcs[0]) if arc >= 0]


def spelled(brute, path):
    donors = tuple(donor for donor, _ in given(brute, path)) if brute.pool.donors else None
    vertices = tuple(brute.pool.ids[v] for v in path.vertices)
    return Exchange("chain" if path.arcs[0] < 0 else "cycle", vertices, donors)


def found_in(brute, solution):
    """The enumerated exchanges of a solver's solution."""
    known = {frozenset(given(brute, path)): path for path in brute.exchanges}
    return tuple(
        known[frozenset(zip(x.donors or [u for u, _ in x.arcs], [v for _, v in x.arcs], strict=True))]
        for x in solution
    )


def served(brute, solution):
    return {recipient for path in solution for _, recipient in given(brute, path)}


def without(pool, failed):
    details = pool.details
    named = zip(details.donor, details.head, strict=True)
    kept = [a for a, (d, v) in enumerate(named) if (details.donor_ids[d], pool.ids[v]) not in failed]
    return Pool.of(pool.ids, pool.agents, pool.owner, pool.ndd, details.with_arcs(kept))


class BruteRepair(Brute):
    """``plan`` is a solution of ``before``. The ``failed`` arcs and ``withdrawn`` people are gone."""

    def __init__(self, before, plan, failed, withdrawn=()):
        rules = replace(before.rules, exclude=[*before.rules.exclude, *withdrawn])
        super().__init__(without(before.pool, failed), rules)
        there = {ends(self, arc) for arc in self.ends}
        self.planned = {each for path in plan for each in given(before, path)}
        self.standing = set()
        for path in plan:
            transplants = given(before, path)
            whole = next((k for k, each in enumerate(transplants) if each not in there), None)
            if whole is None or path.arcs[0] < 0:
                self.standing.update(transplants[:whole])

    def rank(self, solution):
        transplants = {each for path in solution for each in given(self, path)}
        return len(transplants & self.standing), *super().rank(solution), len(transplants & self.planned)

    def shown(self, rank):
        return [rank[0], *super().shown(rank[1:-1]), rank[-1]]


def failures(brute, plan, rng):
    """Some arcs, mostly of the plan, and at times someone who withdraws."""
    planned = [each for path in plan for each in given(brute, path)]
    arcs = [ends(brute, arc) for arc in range(len(brute.details.head))]
    failed = {
        rng.choice(rng.choice((planned or arcs, planned or arcs, arcs)))
        for _ in range(rng.randint(0, 2))
        if arcs
    }
    people = [*brute.pool.ids, *brute.details.donor_ids]
    return sorted(failed), [rng.choice(people)] * (rng.random() < 0.3)


def repair_case(seed):
    """The enumeration of a pool, one of its better plans, failed arcs, and people who withdraw."""
    rng, before = random.Random(f"repair {seed}"), Brute(*some_case(seed))
    plan = rng.choice(before.ranked[: rng.choice((1, 5, 50))])
    return before, plan, *failures(before, plan, rng)


def best_alternative(brute, mechanism, earlier):
    """The best plan, if any, that for each earlier one serves someone whom that one leaves out."""
    others = [served(brute, plan) for plan in earlier]
    return next((s for s in brute.plans(mechanism) if all(served(brute, s) - each for each in others)), None)
