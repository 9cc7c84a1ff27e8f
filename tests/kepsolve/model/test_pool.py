"""Pools, their scores, and the plain check of a solution."""

import pytest

import kepsolve
from kepsolve import Exchange, InputError, InputWarning, Pool

OWNERS = {"a": "A", "b": "A", "c": "B", "n": "A"}
ARCS = [("a", "b", 1), ("b", "a", 2), ("b", "c", 3), ("c", "a", 4), ("n", "a", 5)]


@pytest.mark.parametrize(
    ("arc", "message"),
    [
        (("a", "z", 1), "'z' has no owner"),
        (("a", "n", 1), "enters a non-directed donor"),
        (("a", "c", -1), "0 or more"),
        (("a", "c", float("nan")), "0 or more"),
        (("a", "b", 7), "twice"),
    ],
)
def test_a_bad_arc_is_refused(arc, message):
    with pytest.raises(InputError, match=message):
        Pool.build([*ARCS, arc], OWNERS, ["n"])


def test_agents_are_blocks_in_numeric_order_and_ndds_are_dealt_out():
    pool = Pool.build(
        [], dict.fromkeys(["10", "9", "2", "1", "3", "n1", "n2", "n3"], "x"), ["n1", "n2", "n3"]
    )
    assert pool.ids == ("1", "2", "3", "9", "10", "n1", "n2", "n3")
    assert pool.with_agents(2).owner.tolist() == [0, 0, 0, 1, 1, 0, 1, 0]
    assert pool.with_agents([1, 4]).owner.tolist() == [0, 1, 1, 1, 1, 0, 1, 0]
    with pytest.raises(InputError, match="5 pairs"):
        pool.with_agents([2, 2])


@pytest.mark.parametrize(
    ("plan", "rules", "message"),
    [
        ([("cycle", "ac")], {}, "no arc from 'a' to 'c'"),
        ([("cycle", "az")], {}, "no id 'z'"),
        ([("cycle", "a")], {}, "no arc from 'a' to 'a'"),
        ([("cycle", "abab")], {"max_cycle": 4}, "already used"),
        ([("cycle", "ab"), ("chain", "na")], {}, "exchange 2 .* already used in exchange 1"),
        ([("cycle", "abc")], {"max_cycle": 2}, "--max-cycle is 2"),
        ([("cycle", "na")], {}, "cannot receive"),
        ([("chain", "ab")], {}, "starts at a non-directed donor"),
        ([("chain", "nab")], {"max_chain": 1}, "--max-chain is 1"),
        ([("chain", "nabc")], {}, "--shared-chains"),
    ],
)
def test_an_infeasible_plan_is_explained(plan, rules, message):
    with pytest.raises(InputError, match=message):
        kepsolve.verify(Pool.build(ARCS, OWNERS, ["n"]), [Exchange(k, tuple(v)) for k, v in plan], **rules)


def test_an_arc_counts_for_the_owner_of_its_recipient():
    audit = kepsolve.verify(
        Pool.build(ARCS, OWNERS, ["n"]), [Exchange("cycle", tuple("bca"))], agent_value="score"
    )
    assert {name: payoff.value for name, payoff in audit.agents.items()} == {"A": 5, "B": 3}
    assert [(d.agent, d.gain, d.others_lose) for d in audit.deviations] == [("A", 1, 1)]


def contest(inside, outside):
    """Agent A chooses between its own 2-cycle and one that it shares with B."""
    arcs = [("a", "b", inside[0]), ("b", "a", inside[1]), ("c", "a", outside), ("a", "c", 1)]
    return Pool.build(arcs, {"a": "A", "b": "A", "c": "B"}), [Exchange("cycle", ("a", "c"))]


@pytest.mark.parametrize(
    ("inside", "outside", "accepts"),
    [((0.1, 0.2), 0.3, True), ((999_999.999, 0.001), 1e6, True), ((999_999.999, 0.002), 1e6, False)],
)
def test_scores_are_compared_as_the_decimals_typed(inside, outside, accepts):
    assert kepsolve.verify(*contest(inside, outside), agent_value="score").rejection_proof == accepts


def test_scores_with_too_many_digits_are_rounded_aloud_or_refused():
    with pytest.warns(InputWarning, match="rounded"):
        assert kepsolve.solve(contest((1 / 3, 1 / 7), 0.9)[0], agent_value="score").value == 2
    with pytest.raises(InputError, match="nine digits"):
        kepsolve.solve(contest((1e-9, 1), 1e6)[0], agent_value="score")
    assert kepsolve.solve(contest((1e-9, 1), 1e6)[0]).value == 2
