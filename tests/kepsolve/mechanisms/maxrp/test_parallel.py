"""One solve on many workers, against enumeration."""

import subprocess
import sys
from concurrent.futures import Future
from dataclasses import replace

import psutil
import pytest

import kepsolve
from kepsolve import mechanisms
from kepsolve.mechanisms import resources
from kepsolve.mechanisms.maxrp import branch_and_cut, parallel, worker
from kepsolve.mechanisms.maxrp.heuristics.price_dive import PriceDive
from kepsolve.mechanisms.maxrp.solver import Solver
from kepsolve.model.method import Method
from kepsolve.model.rules import Rules
from kepsolve.packing.subproblem import SideConstraint, SolveState
from kepsolve.problem import Problem
from kepsolve.support.clock import NO_LIMIT, OutOfTime
from kepsolve.support.workers import ProcessPool
from tests.brute import Brute, coalition_case, function_case, policy_case, programme_case, small_case
from tests.kepsolve.mechanisms.test_coalitions import COSTLY
from tests.pipeline.running import wait_for
from tests.tuning import ALL_LARGE, tuned
from tests.workers import BRANCHING, FEW_CUTS, SCORES, UnreliableWorkers

pytestmark = pytest.mark.filterwarnings("ignore:.*the worker died")

CASES = {
    "plain": lambda seed: small_case(seed, (8, 10)),
    "ranked": lambda seed: programme_case(seed, (7, 9)),
    "functions": function_case,
    "limits": lambda seed: policy_case(seed, (7, 9)),
    "coalitions": lambda seed: coalition_case(COSTLY[seed] if seed < len(COSTLY) else seed),
}


@pytest.fixture
def pool():
    return kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3)


def processes():
    return [child for child in psutil.Process().children() if "maxrp.worker" in " ".join(child.cmdline())]


def solved(pool, rules, workers, parameters=BRANCHING):
    with resources.using(workers):
        return mechanisms.run(Problem(pool, rules), Method(parameters=parameters))


def assert_matches_enumeration(pool, rules, result):
    brute = Brute(pool, rules)
    if (best := brute.optimum("maxrp")) is None:
        assert result.status == "infeasible"
    else:
        plan = Problem(pool, rules).plan(result.solution)
        assert (result.status, brute.rank(plan), brute.admits("maxrp", plan)) == ("optimal", best, True)


@pytest.mark.parametrize("kind", CASES)
def test_the_split_search_matches_enumeration_though_workers_die(kind, scaled):
    done = lost = 0
    for seed in range(scaled(72)):
        workers = UnreliableWorkers(1 + seed % 3, seed, deaths=0.3)
        parameters = tuned(
            BRANCHING,
            parallel={"lp_bytes": 1e9 * (seed % 2), "overdue_seconds": 1e9 if seed % 5 else -1},
            tree={"single_agent_head_start": 1e9 if seed % 4 else -1},
        )
        assert_matches_enumeration(*(case := CASES[kind](seed)), solved(*case, workers, parameters))
        done, lost = done + len(workers.subtrees), lost + workers.lost
    assert done > 0
    assert lost > 0


@pytest.mark.parametrize("objectives", [["count"], ["count", "score"]])
def test_workers_find_the_optimum_of_one_process_on_larger_pools(objectives, scaled):
    rules, orders = Rules(agent_value="score", objectives=objectives), []
    for seed in range(scaled(8)):
        pool = kepsolve.generate("saidman-web", [18, 18], ndds=2, seed=seed)
        workers = UnreliableWorkers(3, seed, deaths=0.2)
        parameters = tuned(FEW_CUTS, parallel={"lp_bytes": 1e9 * (seed % 2)})
        result = solved(pool, rules, workers, parameters)
        assert result.objectives == kepsolve.solve(pool, rules=rules).objectives
        orders += workers.subtrees
    assert orders


def test_workers_dive_for_plans(pool, monkeypatch):
    attempt, seeds = PriceDive._attempt, set()

    def noting(dive, *start):
        seeds.add(dive.nodes.context.seed)
        attempt(dive, *start)

    monkeypatch.setattr(PriceDive, "_attempt", noting)
    monkeypatch.setattr(branch_and_cut, "TREE_HEURISTICS", [])
    parameters = tuned(
        replace(FEW_CUTS, disabled=FEW_CUTS.disabled - {PriceDive.name}), parallel={"heuristic_share": 9}
    )
    result = solved(pool, SCORES, UnreliableWorkers(2, 0), parameters)
    assert min(seeds) > 0
    assert result.value == kepsolve.solve(pool, rules=SCORES).value


def test_a_job_that_never_ends_is_done_by_the_solve_itself(pool):
    class Silent(UnreliableWorkers):
        def submit(self, fn, job):
            self.lost += (has_nodes := bool(job.tree and job.tree.subtrees.parts))
            return Future() if has_nodes else super().submit(fn, job)

    result = solved(pool, SCORES, workers := Silent(2, 0), tuned(FEW_CUTS, parallel={"overdue_seconds": 0}))
    assert (result.value, workers.lost) == (kepsolve.solve(pool, rules=SCORES).value, 2)


def test_a_worker_with_another_model_refutes_nothing(pool, monkeypatch):
    monkeypatch.setattr(worker, "model_digest", lambda _: "other")
    with pytest.warns(RuntimeWarning, match="its model differs"):
        result = solved(pool, SCORES, UnreliableWorkers(2, 0), tuned(FEW_CUTS, parallel={"failures": 1}))
    assert result.value == kepsolve.solve(pool, rules=SCORES).value


def test_workers_take_any_subproblem(pool):
    def optima(workers):
        problem = Problem(pool, SCORES)
        with (
            resources.using(workers),
            mechanisms.solver_for(problem, Method(parameters=FEW_CUTS), NO_LIMIT) as solver,
        ):
            solver.start()
            for least in (0, problem.alone(0).value + 20, 10**6):
                rows = (SideConstraint(problem.gains[0], least),)
                solver.solve(
                    state := SolveState(replace(solver.incumbent.subproblem, constraints=rows), NO_LIMIT)
                )
                yield state.is_solved, state.plan is not None, state.value

    expected = list(optima(None))
    assert list(optima(workers := UnreliableWorkers(2, 0))) == expected
    assert expected[-1][:2] == (True, False)
    assert workers.subtrees


@pytest.mark.parametrize("objectives", [["count"], ["count", "score"]])
def test_on_a_large_pool_a_worker_searches_on_its_own(pool, objectives, monkeypatch):
    steps, seeds = Solver.steps, set()

    def only_in_workers(solver, *arguments):
        seeds.add(solver.method.seed)
        return steps(solver, *arguments) if solver.method.seed else iter(range(10**5))

    rules = Rules(agent_value="score", objectives=objectives)
    expected = kepsolve.solve(pool, rules=rules)
    monkeypatch.setattr(Solver, "steps", only_in_workers)
    parameters = tuned(ALL_LARGE, strategy={"seconds_before_workers": 0}, parallel={"search_job": 0})
    assert solved(pool, rules, UnreliableWorkers(2, 0), parameters).objectives == expected.objectives
    assert len(seeds) == 3


@pytest.mark.slow
def test_a_real_process_that_is_killed_is_replaced_and_reported_and_all_end(pool, monkeypatch):
    submit, orders = ProcessPool.submit, []

    def in_step(workers, fn, job):
        """Waits for each job, or the solve would be over before a process has started."""
        orders.extend([job.tree] * bool(job.tree))
        if job.tree and len(orders) == 2:
            processes()[0].kill()
        (future := submit(workers, fn, job)).exception()
        return future

    monkeypatch.setattr(ProcessPool, "submit", in_step)
    monkeypatch.setattr(parallel.Coordinator, "_on_end", lambda self, n, _, end: self._ended.put((n, end)))
    with pytest.warns(RuntimeWarning, match="1 job of the solve failed.*signal 9"):
        result = mechanisms.run(Problem(pool, SCORES), Method(threads=2, parameters=FEW_CUTS))
    assert (result.status, result.value) == ("optimal", kepsolve.solve(pool, rules=SCORES).value)
    assert len(orders) > 2
    assert not processes()


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_its_processes_end_with_it(tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit('a file of the user was imported')")
    (script := tmp_path / "scripts" / "mine.py").parent.mkdir()
    script.write_text(
        "import kepsolve\nprint('once', flush=True)\n"
        "pool = kepsolve.generate('delorme', [300, 300], seed=1)\n"
        "kepsolve.solve(pool, agent_value='score', threads=2)\n"
    )
    with psutil.Popen([sys.executable, script], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as run:
        try:
            wait_for(lambda: [one for one in run.children() if one.cpu_times().user > 2], 60)
            family = run.children(recursive=True)
        finally:
            run.kill()
        assert run.stdout.read() == "once\n"
    wait_for(lambda: all(not one.is_running() or one.status() == "zombie" for one in family))


def test_a_proof_that_arrives_as_the_time_runs_out_counts(pool, monkeypatch):
    solve = Solver.solve

    def late(solver, state):
        solve(solver, state)
        raise OutOfTime

    monkeypatch.setattr(Solver, "solve", late)
    assert kepsolve.solve(pool, time_limit=600).status == "optimal"
    assert kepsolve.solve(pool, objectives=["count", "score"], time_limit=600).status == "time_limit"
