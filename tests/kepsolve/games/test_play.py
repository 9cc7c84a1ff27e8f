"""`play`, and a user's own mechanisms and strategies."""

from functools import partial

import pytest

import kepsolve
from kepsolve import Exchange, InputError, Pool

# The optimum is the 3-cycle and the pair e, f. North would rather match a with b.
ARCS = ["ab", "ba", "ac", "cd", "da", "ef", "fe"]
OWNERS = {"a": "north", "b": "north", "c": "south", "d": "south", "e": "east", "f": "south"}
POOL = Pool.build(map(tuple, ARCS), OWNERS)
OWN, THREE, SHARED = (Exchange("cycle", tuple(names)) for names in ("ab", "acd", "ef"))


def optimum(pool, rules):
    return kepsolve.solve(pool, "social", rules=rules).solution


@pytest.mark.parametrize("mechanism", ["social", optimum])
@pytest.mark.parametrize(
    ("strategies", "taking_place"),
    [
        ({}, {THREE, SHARED}),
        ({"north": "truthful", "south": "reject", "east": "withhold"}, {THREE, SHARED}),
        ({"north": "reject"}, {OWN, SHARED}),
        ({"north": "withhold", "south": "reject"}, {OWN, SHARED}),
        ({"east": lambda pool, rules, agent: ["e"]}, {THREE}),
        ({"north": lambda pool, rules, agent, proposal: [OWN], "east": lambda _p, _r, _a, _plan: []}, {OWN}),
        ({"south": lambda pool, rules, agent, proposal: [Exchange("cycle", ("f", "e"))]}, {SHARED}),
        # East withholds nothing. North may then match its leftovers, but a was in the broken exchange.
        ({"east": "withhold", "south": lambda pool, rules, agent, proposal: [SHARED]}, {SHARED}),
    ],
)
def test_what_takes_place(mechanism, strategies, taking_place):
    result = kepsolve.play(POOL, mechanism, strategies)
    assert set(result.solution) == taking_place
    assert result.transplants == sum(len(exchange.arcs) for exchange in taking_place)
    assert result.status == ("optimal" if mechanism == "social" else "feasible")


@pytest.mark.parametrize("seed", range(4))
def test_functions_that_do_as_ours_give_the_same(seed):
    pool = kepsolve.generate("saidman", "8x3", ndds=2, seed=seed)

    def best_reply(pool, rules, agent, proposal):
        found = [d for d in kepsolve.verify(pool, proposal, rules=rules).deviations if d.agent == agent]
        mine = [
            e for e in proposal if any(pool.agents[pool.owner[pool.index[v]]] == agent for v in e.vertices)
        ]
        return [e for e in mine if e not in found[0].drops] + list(found[0].makes) if found else mine

    compared = kepsolve.compare(pool, optimum, agent_value="score")
    played = kepsolve.play(pool, "social", dict.fromkeys([1, 2, 3], best_reply), agent_value="score")
    assert list(compared) == ["social", "maxint", "maxrp", "optimum"]
    assert (
        played.solution == compared["social"].all_reject.solution == compared["optimum"].all_reject.solution
    )
    assert compared["optimum"].all_withhold.value == compared["social"].all_withhold.value


def test_a_functions_plan_is_audited_and_not_called_optimal(tmp_path):
    best, safe = kepsolve.solve(POOL, optimum), kepsolve.solve(POOL, lambda pool, rules: [OWN])
    assert (best.mechanism, best.status, best.value, best.rejection_proof) == (
        "optimum",
        "feasible",
        5,
        False,
    )
    assert (safe.status, safe.value, safe.rejection_proof) == ("feasible", 2, True)
    assert min(best.bound, safe.bound) >= 5
    assert kepsolve.solve(POOL, optimum, time_limit=0).status == "time_limit"
    kepsolve.write_plan(POOL, safe, tmp_path / "plan.html")
    assert "optimal" not in (page := (tmp_path / "plan.html").read_text())
    assert "time limit" not in page


def test_a_mechanism_sees_only_what_is_reported():
    seen = []
    kepsolve.play(
        POOL,
        lambda pool, rules: seen.append((pool.ids, rules.exclude)) or [],
        {"north": "withhold"},
        exclude="e",
    )
    assert seen == [(("c", "d", "e", "f"), ("e",))]


def test_mechanisms_are_told_apart_by_name():
    def social(pool, rules, plan=()):
        return plan

    assert list(kepsolve.compare(POOL, ["maxrp", partial(social, plan=[SHARED])]))[3:] == ["own social"]
    assert kepsolve.compare(POOL, {"none": social})["none"].all_reject.solution == (OWN,)
    with pytest.raises(InputError, match="pass a dict that names them"):
        kepsolve.compare(POOL, [social, social])


@pytest.mark.parametrize(
    ("plan", "strategies", "rules", "cause"),
    [
        ([OWN, THREE], {}, {}, "the plan of <lambda>: exchange 2 .* 'a' is already used"),
        ([THREE], {}, {"max_cycle": 2}, "it has 3 pairs"),
        ([OWN], {}, {"require": ["c"]}, "no transplant to 'c'"),
        (None, {}, {}, "the plan of <lambda> must be a Result, or a list of kepsolve.Exchange"),
        ([("a", "b")], {}, {}, "must be an Exchange"),
        ([THREE], {"north": "withhold"}, {}, "uses 'a', which is withheld"),
        ([], {"nort": "reject"}, {}, "Did you mean 'north'"),
        ([], {"north": "lie"}, {}, "must be truthful, withhold, reject, or a function"),
        ([], {"north": lambda pool: []}, {}, "or a function of"),
        ([], {"north": lambda pool, rules, agent: ["c"]}, {}, "cannot withhold 'c'"),
        (
            [],
            {"north": lambda pool, rules, agent, proposal: [THREE]},
            {},
            "neither its own nor in the proposal",
        ),
    ],
)
def test_what_the_rules_do_not_allow_is_refused(plan, strategies, rules, cause):
    with pytest.raises(InputError, match=cause):
        kepsolve.play(POOL, lambda pool, rules: plan, strategies, **rules)


def test_without_a_plan_nothing_takes_place():
    result = kepsolve.play(POOL, "maxrp", {"east": "withhold", "north": "reject"}, require=["c"])
    assert (result.status, result.solution) == ("infeasible", ())


def test_ties_are_refused_for_a_function():
    for call in (partial(kepsolve.solve, POOL, optimum), partial(kepsolve.play, POOL, optimum, {})):
        with pytest.raises(InputError, match="ties cannot act on a function's plan"):
            call(ties="random")
