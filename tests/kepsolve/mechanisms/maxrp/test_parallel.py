"""Several processes on one solve."""

import time
from dataclasses import replace

import psutil
import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.mechanisms.maxrp.parallel import Portfolio
from kepsolve.mechanisms.maxrp.solver import Solver
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing.subproblem import SideConstraint, SolveState
from kepsolve.problem import Problem
from kepsolve.support.child_process import ChildProcess
from kepsolve.support.clock import NO_LIMIT, OutOfTime
from tests.tuning import tuned

TWO_AT_ONCE = Method(threads=2, parameters=tuned(strategy={"seconds_before_workers": 0, "small_columns": -1}))


@pytest.fixture
def pool():
    return kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3)


def workers():
    return [child for child in psutil.Process().children() if "maxrp.worker" in " ".join(child.cmdline())]


def only_listen(monkeypatch):
    """The first process does nothing but listen, so that the answer has to come from the second."""

    def steps(*_):
        for _ in range(6000):
            yield time.sleep(0.02)

    monkeypatch.setattr(Solver, "_steps", steps)


@pytest.mark.parametrize("objectives", [["count"], ["count", "score"]])
def test_a_second_process_proves_the_same_optimum_and_then_ends(pool, objectives, monkeypatch):
    rules = Rules(agent_value="score", objectives=objectives)
    expected = kepsolve.solve(pool, rules=rules)
    only_listen(monkeypatch)
    result = mechanisms.run(Problem(pool, rules), TWO_AT_ONCE)
    assert (result.status, result.objectives) == ("optimal", expected.objectives)
    assert kepsolve.verify(pool, result).rejection_proof
    assert not workers()


def test_a_second_process_takes_any_subproblem(pool, monkeypatch):
    def optima(method):
        with mechanisms.solver_for(problem := Problem(pool, Rules()), method, NO_LIMIT) as solver:
            solver.start()
            for least in (0, problem.alone(0).value + 2, 99):
                rows = (SideConstraint(problem.gains[0], least),)
                solver.solve(
                    state := SolveState(replace(solver.incumbent.subproblem, constraints=rows), NO_LIMIT)
                )
                yield state.is_solved, state.plan is not None, state.value

    expected = list(optima(Method()))
    only_listen(monkeypatch)
    assert list(optima(TWO_AT_ONCE)) == expected
    assert expected[-1][:2] == (True, False)


def test_a_process_that_dies_is_reported_and_costs_no_proof(pool, monkeypatch):
    expected, start = kepsolve.solve(pool, agent_value="score").value, Portfolio.start

    def lose(self):
        start(self)
        self.workers[0].process.kill()
        self.workers[0].process.wait()

    monkeypatch.setattr(Portfolio, "start", lose)
    with pytest.warns(RuntimeWarning, match="signal 9"):
        result = mechanisms.run(Problem(pool, Rules(agent_value="score")), TWO_AT_ONCE)
    assert (result.status, result.value) == ("optimal", expected)


def test_a_proof_that_arrives_as_the_time_runs_out_counts(pool, monkeypatch):
    solve = Solver.solve

    def late(solver, state):
        solve(solver, state)
        raise OutOfTime

    monkeypatch.setattr(Solver, "solve", late)
    assert kepsolve.solve(pool, time_limit=600).status == "optimal"
    assert kepsolve.solve(pool, objectives=["count", "score"], time_limit=600).status == "time_limit"


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_each_process_has_a_seed_of_its_own(pool, seed, monkeypatch):
    sent = []
    monkeypatch.setattr(ChildProcess, "send", lambda _, message: sent.append(message))
    with mechanisms.solver_for(Problem(pool, Rules()), Method(seed=seed, threads=3), NO_LIMIT) as solver:
        solver.portfolio.start()
    assert len({seed, *(method.seed for method, _ in sent)}) == 3
