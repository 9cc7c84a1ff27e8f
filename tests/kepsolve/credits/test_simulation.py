from collections import Counter
from fractions import Fraction as F

import numpy as np
import pytest

import kepsolve
from kepsolve import Pool, credits
from kepsolve.credits.simulation import Policy, Programme, draw_arrivals
from kepsolve.model.rules import Rules
from kepsolve.support.clock import Clock, OutOfTime

ROUNDS, STAY = 6, 3
POOL = kepsolve.generate("saidman-web", [40, 20, 20], ndds=3, seed=5)
ARRIVALS = draw_arrivals(POOL, ROUNDS, 0.25, seed=1)


def test_a_quarter_is_there_at_the_start_and_the_rest_come_in_every_later_round():
    assert ((ARRIVALS == 0) & ~POOL.ndd).sum() == round(77 / 4)
    assert set(ARRIVALS) == set(range(ROUNDS))
    assert not draw_arrivals(POOL, 1, 0.25, seed=1).any()


@pytest.mark.parametrize("mechanism", ["social", "maxint", "maxrp"])
@pytest.mark.parametrize("with_credits", [False, True])
@pytest.mark.parametrize(("withholding", "rejecting"), [((), ()), ((0,), ()), ((), (0, 1, 2)), ((1,), (0,))])
def test_the_books_of_every_round(mechanism, with_credits, withholding, rejecting):
    programme = Programme(POOL, ARRIVALS, ROUNDS, STAY, Rules(), "shapley")
    outcomes = list(programme.run(Policy(mechanism, with_credits, withholding, rejecting)))
    matched, ledger = np.zeros(len(POOL.ids), dtype=bool), credits.Credits()
    for now, outcome in enumerate(outcomes):
        present = POOL.subpool(~matched & (now >= ARRIVALS) & (now < ARRIVALS + STAY))
        # This refuses a vertex that was matched before, has not come yet, or has left.
        audit = kepsolve.verify(present, outcome.solution)
        assert outcome.transplants == [payoff.transplants for payoff in audit.agents.values()]
        assert sum(outcome.balances) == 0
        if not withholding:
            if mechanism != "social":
                assert audit.rejection_proof
                assert outcome.solution == outcome.proposal
            kept = [exchange for exchange in outcome.proposal if exchange in outcome.solution]
            ledger = credits.settle(present, ledger, kept).after
            assert outcome.balances == ledger.of(POOL.agents)
        used = [POOL.index[name] for exchange in outcome.solution for name in exchange.vertices]
        assert outcome.waited == sum(now - ARRIVALS[v] for v in used if not POOL.ndd[v])
        matched[used] = True
    fates = Counter(
        "matched" if matched[v] else "left" if ARRIVALS[v] + STAY <= ROUNDS else "waiting"
        for v in np.flatnonzero(~POOL.ndd)
    )
    assert fates["matched"] == sum(sum(outcome.transplants) for outcome in outcomes) > 0
    assert fates["left"] == sum(outcome.left for outcome in outcomes) > 0


def one_round(policy):
    """The social optimum is the cycle a1, b1, b2. A does better with its own swap of a1 and a2."""
    arcs = [("a1", "a2"), ("a2", "a1"), ("a1", "b1"), ("b1", "b2"), ("b2", "a1")]
    arcs += [("b3", "b4"), ("b4", "b3")]
    pool = Pool.build([(*arc, 1) for arc in arcs], {v: v[0] for arc in arcs for v in arc})
    (outcome,) = Programme(pool, np.zeros(6, dtype=int), 1, 1, Rules(), "shapley").run(policy)
    return outcome.transplants, outcome.balances


def test_credits_count_only_what_was_reported_and_took_place_of_the_plan():
    # v(A) = v(B) = 2 and v(AB) = 5, so the shares are equal.
    assert one_round(Policy("social", True)) == ([1, 4], [F(3, 2), F(-3, 2)])
    # Of the plan only B's own swap takes place.
    assert one_round(Policy("social", True, rejecting=(0,))) == ([2, 2], [1, -1])
    # A reports nothing, and so has no share.
    assert one_round(Policy("social", True, withholding=(0,))) == ([2, 2], [0, 0])


def test_no_round_is_given_without_its_proof():
    programme = Programme(POOL, ARRIVALS, ROUNDS, STAY, Rules(), "shapley")
    with pytest.raises(OutOfTime):
        next(programme.run(Policy("maxrp", True), Clock.after(0)))
