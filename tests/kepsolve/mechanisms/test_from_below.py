"""The routes of large pools, forced on small ones, and on their own ground."""

import psutil
import pytest

import kepsolve
from benchmarks.agreement import medium_case
from kepsolve import mechanisms
from kepsolve.mechanisms import maxrp, team
from kepsolve.mechanisms.conceding import concede
from kepsolve.mechanisms.search import one_agent
from kepsolve.mechanisms.search.below import Below
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing import solver, working_set
from kepsolve.packing.goals import Record
from kepsolve.rejection.problem import Problem
from kepsolve.support.clock import NO_LIMIT, OutOfTime
from tests.brute import Brute, any_case
from tests.kepsolve.mechanisms.test_definitions import assert_optimal


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(maxrp, "LARGE", -1)
    monkeypatch.setattr(maxrp, "SMALL", -1)
    monkeypatch.setattr(maxrp, "ROOT_WORK", 0.02)
    monkeypatch.setattr(maxrp, "TEAM_WORK", 0.02)


def started(pool, rules, listener=None, method=None):
    engine = mechanisms.engine_for(Problem(pool, rules), method or Method(), NO_LIMIT, listener)
    engine.start()
    return engine


@pytest.mark.parametrize("source", ["conceding", "whole", "samples"])
def test_each_source_alone_offers_only_safe_plans_and_mostly_finds_the_best(source, monkeypatch):
    monkeypatch.setattr("kepsolve.mechanisms.search.below.SAMPLE_WORK", 0)
    below_at_first = reached = 0
    for seed in range(120):
        pool, rules = any_case(seed)
        brute, seen = Brute(pool, rules), []
        engine = started(pool, rules, seen.append)
        incumbent, best = engine.incumbent, brute.optimum("maxrp")
        if best is None or rules.require or brute.rank(incumbent.plan)[0] == best[0]:
            continue
        if source == "conceding":
            list(concede(engine.problem.space(), incumbent, seed))
        else:
            below = Below(engine._ground if source == "whole" else None, incumbent, seed)
            for _ in range(30):
                below.attempt(incumbent)
        assert all(brute.admits("maxrp", engine.problem.plan(result.solution)) for result in seen)
        assert incumbent.bound >= incumbent.value
        assert seen[-1].sense * seen[-1].bound >= float(best[0])
        below_at_first += 1
        reached += brute.rank(incumbent.plan)[0] == best[0]
    assert reached >= 0.7 * below_at_first >= 5


def test_one_agent_alone_rules_out_only_values_that_no_safe_plan_has():
    refuted = 0
    for seed in range(300):
        pool, rules = any_case(seed)
        brute, engine = Brute(pool, rules), started(pool, rules)
        if rules.require or not len(engine._ground.columns):
            continue
        incumbent, social = engine.incumbent, started(pool, rules, method=Method("social"))
        mechanisms.optimise(social)
        top = social.incumbent.values[0]
        record = Record(incumbent.goal, NO_LIMIT, incumbent.value)
        record.tighten(top)
        if not record.closed:
            list(one_agent.refute(engine._ground, record))
            assert record.plan is None
            assert record.bound == top or brute.optimum("maxrp")[0] < brute.optimum("social")[0]
            refuted += record.bound < top
    assert refuted >= 10


def test_the_two_lines_of_proof_together_match_enumeration(monkeypatch):
    monkeypatch.setattr(one_agent, "HEAD_START", -1)
    for seed in range(150):
        assert_optimal(*any_case(seed), [Method("maxrp", "branch-and-cut")])


def test_turns_from_both_sides_match_enumeration(all_are_large):
    for seed in range(120):
        assert_optimal(*any_case(seed), [Method()])


@pytest.mark.parametrize("seed", range(6))
def test_turns_from_both_sides_agree_with_the_search_alone(seed, request):
    pool, rules = medium_case(seed)
    expected = kepsolve.solve(pool, rules=rules)
    request.getfixturevalue("all_are_large")
    first, again = (kepsolve.solve(pool, rules=rules) for _ in range(2))
    assert (first.status, first.objectives) == (expected.status, expected.objectives)
    assert first.solution == again.solution


def test_bargaining_comes_near_the_social_optimum_of_a_large_pool():
    pool, rules = kepsolve.generate("delorme", [200, 200], ndds=12, seed=7), Rules()
    engine, social = started(pool, rules), kepsolve.solve(pool, "social").value
    incumbent = engine.incumbent
    assert incumbent.value < 0.9 * social
    below = Below(engine._ground, incumbent, 0)
    for _ in range(20):
        below.attempt(incumbent)
    result = incumbent.result("time_limit")
    assert result.value >= 0.95 * social
    assert kepsolve.verify(pool, result.solution).rejection_proof


def test_leaps_and_polish_change_no_optimum(monkeypatch):
    pools = [kepsolve.generate("saidman", [70], ndds=3, seed=seed) for seed in range(4)]
    expected = [kepsolve.solve(pool, "social", social_value="score").value for pool in pools]
    monkeypatch.setattr(working_set, "MANY_ROWS", 0)
    monkeypatch.setattr(solver, "MANY", 0)
    monkeypatch.setattr(solver, "FREED", 6)
    assert [kepsolve.solve(pool, "social", social_value="score").value for pool in pools] == expected


def teammates():
    return [child for child in psutil.Process().children() if "teammate" in " ".join(child.cmdline())]


@pytest.fixture
def heard(monkeypatch):
    """The first process does nothing but listen, so that the answer has to come from the second."""
    news, confer = [], team.Team.confer

    def listen(self):
        confer(self)
        while self.links and not self.incumbent.closed:
            news.append(message := self.links[0].inbox.get(timeout=60))
            self.links[0].inbox.put(message)
            confer(self)

    monkeypatch.setattr(maxrp, "SECONDS_ALONE", 0)
    monkeypatch.setattr(maxrp, "SMALL", -1)
    monkeypatch.setattr(team.Team, "confer", listen)
    return news


@pytest.mark.parametrize("objectives", [["count"], ["count", "score"]])
def test_a_second_process_proves_the_same_optimum_and_then_ends(objectives, request):
    pool = kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3)
    rules = Rules(agent_value="score", objectives=objectives)
    expected = kepsolve.solve(pool, rules=rules)
    heard = request.getfixturevalue("heard")
    result = kepsolve.solve(pool, rules=rules, threads=2)
    assert heard
    assert (result.status, result.objectives) == ("optimal", expected.objectives)
    assert kepsolve.verify(pool, result).rejection_proof
    assert not teammates()


def test_a_process_that_dies_is_reported_and_costs_no_proof(monkeypatch):
    pool = kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3)
    expected, recruit = kepsolve.solve(pool, agent_value="score").value, team.Team.recruit

    def lose(self, method):
        recruit(self, method)
        self._processes[0].kill()
        self._processes[0].wait()

    monkeypatch.setattr(maxrp, "SECONDS_ALONE", 0)
    monkeypatch.setattr(maxrp, "SMALL", -1)
    monkeypatch.setattr(team.Team, "recruit", lose)
    with pytest.warns(RuntimeWarning, match="signal 9"):
        result = kepsolve.solve(pool, agent_value="score", threads=2)
    assert (result.status, result.value) == ("optimal", expected)


def test_a_proof_that_arrives_as_the_time_runs_out_counts(monkeypatch):
    pool, improve = kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3), maxrp.Engine.improve

    def late(engine, record):
        improve(engine, record)
        raise OutOfTime

    monkeypatch.setattr(maxrp.Engine, "improve", late)
    assert kepsolve.solve(pool, time_limit=600).status == "optimal"
    assert kepsolve.solve(pool, objectives=["count", "score"], time_limit=600).status == "time_limit"


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_each_process_has_a_seed_of_its_own(seed, monkeypatch):
    sent, pool = [], kepsolve.generate("saidman-web", [5, 5], seed=3)
    engine = started(pool, Rules(), method=Method(seed=seed, threads=3))
    monkeypatch.setattr(team.Link, "_write", lambda link, _: sent.append(link.outbox.get()))
    engine.team.recruit(engine.method)
    engine.team.disband()
    assert len({seed, *(message[1].seed for message in sent)}) == 3
