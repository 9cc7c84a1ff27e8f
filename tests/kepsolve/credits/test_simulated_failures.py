from dataclasses import replace

import numpy as np
import pytest

import kepsolve
from kepsolve import Pool, Rules
from kepsolve.credits.simulation import Policy, Programme, draw_arrivals
from kepsolve.credits.waiting_list import Crossmatches
from kepsolve.model.failures import transplants_in

ROUNDS, STAY = 5, 3
POOL = kepsolve.generate("delorme-web", [50, 30, 30], ndds=5, seed=5)
ARRIVALS = draw_arrivals(POOL, ROUNDS, 0.4, seed=1)
RISK = Rules(failure="0.1 + 0.4 * recipient.cpra")
EXPECTING = replace(RISK, objectives=["expected"], agent_value="expected")


def arcs_of(pool, solution):
    return [each.arcs(pool)[0] for each in transplants_in(solution)]


def small(arcs, failing, policy, rounds=1, arrivals=None, **rules):
    """The exchanges of each round. An id's first letter is its owner, and one that ends in n is an NDD."""
    ids = {name for arc in arcs for name in arc.split()}
    pool = Pool.build(map(str.split, arcs), {x: x[0] for x in ids}, [x for x in ids if x.endswith("n")])
    first = np.array([(arrivals or {}).get(name, 0) for name in pool.ids])
    programme = Programme(pool, first, rounds, rounds, Rules(failure=0.5, **rules), "shapley")
    fails = [f"{pool.ids[u]} {pool.ids[v]}" in failing for u, v in zip(pool.tail, pool.head, strict=True)]
    programme.crossmatches = Crossmatches(programme.crossmatches.chance, np.array(fails))
    return [[" ".join(x.vertices) for x in outcome.solution] for outcome in programme.run(policy)]


TRIANGLE_OR_SWAP = ["a1 b1", "b1 b2", "b2 a1", "a1 b3", "b3 a1"]


@pytest.mark.parametrize("mechanism", ["social", "maxint", "maxrp"])
@pytest.mark.parametrize("credits", [False, True])
def test_a_failed_arc_stays_known_and_a_repair_saves_a_round(mechanism, credits):
    policy = Policy(mechanism, credits)
    assert small(TRIANGLE_OR_SWAP, ["b1 b2"], policy, 2) == [[], ["a1 b3"]]
    assert small(TRIANGLE_OR_SWAP, ["b1 b2"], replace(policy, repairs=1), 2) == [["a1 b3"], []]
    assert small(TRIANGLE_OR_SWAP, ["b1 b2", "b3 a1"], replace(policy, repairs=9), 2) == [[], []]


def test_planning_for_failure_takes_the_likelier_cycle_and_counts_on_arcs_that_passed():
    assert small(TRIANGLE_OR_SWAP, [], Policy("social", False), objectives=["expected"]) == [["a1 b3"]]
    # The chain fails at once, but its second arc has passed. That makes one cycle twice as likely.
    arcs = ["an a1", "a1 a2", "a2 a1", "a2 a3", "a3 a2"]
    arrivals = {"a3": 1}
    found = small(arcs, ["an a1"], Policy("social", False), 2, arrivals, objectives=["expected"])
    assert found == [[], ["a1 a2"]]


def test_a_chain_takes_place_up_to_its_first_failure_and_its_last_donor_can_go_on():
    arcs, policy = ["an a1", "a1 a2", "a2 a3", "a1 a4", "a4 a1"], Policy("social", False)
    late = {"arrivals": {"a4": 1}, "require": ["a1"]}
    assert small(arcs, ["a1 a2"], policy, 2, **late) == [["an a1"], []]
    assert small(arcs, ["a1 a2"], replace(policy, bridge_donors=True), 2, **late) == [["an a1"], ["a1 a4"]]


def test_the_draws_follow_the_chances_and_not_the_other_rules():
    one, other = (
        Programme(POOL, ARRIVALS, 1, 1, rules, "equal", 7).crossmatches for rules in (RISK, EXPECTING)
    )
    assert np.array_equal(one.fails, other.fails)
    for part in (one.chance < 0.2, one.chance > 0.3):
        assert one.fails[part].mean() == pytest.approx(one.chance[part].mean(), abs=0.07)
    assert not np.array_equal(one.fails, Programme(POOL, ARRIVALS, 1, 1, RISK, "equal", 8).crossmatches.fails)


@pytest.mark.parametrize(
    ("rules", "policy"),
    [
        (RISK, Policy("maxrp", False)),
        (EXPECTING, Policy("maxrp", True, repairs=1, bridge_donors=True)),
        (RISK, Policy("social", True, (0,), (1, 2), repairs=2, bridge_donors=True)),
        (
            replace(EXPECTING, shared_chains=True, chains_end_at_home=True),
            Policy("maxint", False, (1,), repairs=1),
        ),
    ],
)
def test_only_arcs_that_pass_are_performed_and_nobody_gives_or_receives_twice(rules, policy):
    programme = Programme(POOL, ARRIVALS, ROUNDS, STAY, rules, "shapley", 3)
    fails, known, gave, got, last = programme.crossmatches.fails, set(), [], [], set()
    for outcome in programme.run(policy):
        planned = arcs_of(POOL, outcome.proposal)
        assert not known & set(planned)
        known |= {a for a in planned if fails[a] and not policy.rejecting}
        assert not fails[arcs_of(POOL, outcome.solution)].any()
        assert sum(outcome.transplants) == len(arcs_of(POOL, outcome.solution))
        assert sum(outcome.balances) == 0
        chains = [x.vertices for x in outcome.solution if x.kind == "chain"]
        assert all(POOL.ndd[POOL.index[x[0]]] or (policy.bridge_donors and x[0] in last) for x in chains)
        last |= {x[-1] for x in chains}
        gave += [each.pair for each in transplants_in(outcome.solution)]
        got += [each.recipient for each in transplants_in(outcome.solution)]
    assert len(set(gave)) == len(gave) == len(set(got)) > 10
    assert known or policy.rejecting


def test_a_chance_of_0_changes_nothing():
    def rounds(rules, repairs):
        outcomes = Programme(POOL, ARRIVALS, ROUNDS, STAY, rules, "shapley").run(
            Policy("maxrp", True, repairs=repairs)
        )
        return list(outcomes)

    assert rounds(Rules(failure=0), 1) == rounds(Rules(), 0)
