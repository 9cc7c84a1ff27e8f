"""RKEP and the two strategies, against the definitions."""

import random
from dataclasses import replace

import numpy as np
import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.exchanges.columns import covered
from kepsolve.games import strategies
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.problem import Problem
from kepsolve.rejection.rkep import best_rejection
from kepsolve.support.clock import NO_LIMIT
from tests.brute import Brute, any_case


def transplants(pool, exchanges):
    return sum(not pool.ndd[v] for exchange in exchanges for v in exchange.vertices)


def test_rkep_is_optimal_and_keeps_the_most():
    rejected = 0
    for seed in range(300):
        pool, rules = any_case(seed)
        brute, problem = Brute(pool, rules), Problem(pool, rules)
        plan = tuple(sorted(random.Random(seed).choice(brute.solutions())))
        for agent in brute.agents:
            best = brute.rkep(plan, agent)
            found = best_rejection(problem, plan, agent, NO_LIMIT, keep_most=True)
            assert (found is None) == (best == brute.value(plan, agent))
            if found:
                rejected += 1
                kept = [e for e in plan if agent in brute.owners(e) and e not in found.drops]
                assert brute.value([*kept, *found.makes], agent) == best
                ties = [
                    s for s in brute.solutions(brute.choices(plan, agent)) if brute.value(s, agent) == best
                ]
                assert transplants(pool, kept) == max(transplants(pool, set(s) & set(plan)) for s in ties)
    assert rejected > 50


@pytest.mark.parametrize("mechanism", ["social", "maxint", "maxrp"])
def test_a_lone_rejecter_gets_its_rkep(mechanism):
    for seed in range(100):
        pool, rules = any_case(seed)
        rules = replace(rules, require=())
        brute, problem, method = Brute(pool, rules), Problem(pool, rules), Method(mechanism)
        proposal = problem.plan(mechanisms.run(problem, method).solution)
        for agent in brute.agents:
            outcome = problem.plan(strategies.rejection(problem, method, [agent]).solution)
            assert brute.value(outcome, agent) == brute.rkep(proposal, agent)
            assert all(brute.owners(e) == {agent} for e in set(outcome) - set(proposal))


@pytest.mark.parametrize("mechanism", ["social", "maxint", "maxrp"])
def test_withholding_follows_its_three_steps(mechanism):
    for seed in range(100):
        pool, rules = any_case(seed)
        rules = replace(rules, require=())
        brute, problem, method = Brute(pool, rules), Problem(pool, rules), Method(mechanism)
        strategic = [agent for agent in brute.agents if (seed >> agent) % 2]
        assert all(brute.value(problem.alone(i).plan, i) == brute.rkep((), i) for i in strategic)
        keep = ~covered([e for i in strategic for e in problem.alone(i).plan], len(pool.ids))
        proposal = problem.plan(mechanisms.run(problem.restricted(keep), method).solution)
        hiding = replace(rules, exclude=[*rules.exclude, *(pool.ids[v] for v in np.flatnonzero(~keep))])
        assert brute.rank(proposal) == Brute(pool, hiding).optimum(mechanism)
        outcome = problem.plan(strategies.withholding(problem, method, strategic).solution)
        used = {v for exchange in proposal for v in exchange.vertices}
        for agent in brute.agents:
            free = tuple(e for e in brute.internal(agent) if not used & set(e.vertices))
            assert brute.value(outcome, agent) == brute.value(proposal, agent) + brute.best(free, agent)


def test_the_mechanisms_lie_in_their_order():
    for seed in range(10):
        problem = Problem(kepsolve.generate("saidman-web", [12] * 3, seed=seed), Rules())
        values = [strategies.withholding(problem, Method("social"), problem.agents).value]
        values += [mechanisms.run(problem, Method(name)).value for name in ("maxint", "maxrp", "social")]
        assert values == sorted(values)
