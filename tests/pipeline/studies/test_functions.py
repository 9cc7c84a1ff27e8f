"""A study that names a mechanism of the user's own."""

from dataclasses import replace

import pytest

import kepsolve
from kepsolve import InputError
from kepsolve_pipeline import studies
from kepsolve_pipeline.report import write_report
from kepsolve_pipeline.report.solves.build import build
from kepsolve_pipeline.report.solves.reducer import reduce_rows
from kepsolve_pipeline.store import read_run
from tests.pipeline.report.invented import invent, plan, tables_of

MODULE = """
import pathlib, time
import kepsolve

pathlib.Path(__file__).with_name("imported").touch()

def nothing(pool, rules):
    return []

def faulty(pool, rules):
    yield 1 / 0

def cheating(pool, rules):
    return [kepsolve.Exchange("cycle", pool.ids[:4])]
"""
SET = '[[sets]]\nprofiles = "saidman"\nsizes = "8x2"\ninstances = 1\nmetrics = []\n'


def parse(folder, name):
    return studies.parse(f'{SET}mechanisms = ["{name}"]', "mine.toml", studies.Sources(folder)).study


def test_it_runs_on_the_workers_and_its_faults_become_rows(bench):
    (bench.folder / "random.py").write_text(MODULE)
    names = [f"random:{name}" for name in ("nothing", "faulty", "cheating")]
    bench.run(f"{SET}mechanisms = {names}", "--workers", 1, status=1)
    rows = {row["mechanism"]: row for row in bench.rows() if row["strategy"] == "none"}
    nothing, faulty, cheating = (rows[name] for name in names)
    assert (nothing["status"], nothing["value"], nothing["rejection_proof"]) == ("feasible", 0, False)
    assert faulty["cause"] == "random.py, line 11: ZeroDivisionError: division by zero"
    assert "is infeasible" in cheating["cause"]
    (bench.folder / "imported").unlink()
    report = build(read_run(bench.out))
    assert (
        "random:nothing keeps 0.0% of the optimum. Of its 1 plan, 1 would be rejected by"
        in report.findings[0]
    )
    assert tables_of(report)["mechanisms"].rows == [
        ["saidman-8x2", "1", "1", "0.000", "", "–*", "", "–*", ""]
    ]
    assert not (bench.folder / "imported").exists()


def test_an_edit_makes_new_tasks_of_its_own_alone(tmp_path):
    keys = []
    for text in (MODULE, MODULE + "# edited"):
        (tmp_path / "mine.py").write_text(text)
        keys.append({task.key for task in parse(tmp_path, "mine:nothing").tasks()})
    assert keys[0] & keys[1] == {"saidman-8x2/0/social/none"}
    assert not (tmp_path / "imported").exists()


def test_a_module_of_a_package_is_found_without_importing_it(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "__init__.py").write_text("raise SystemExit")
    (tmp_path / "lab" / "mine.py").write_text(MODULE)
    assert parse(tmp_path, "lab.mine:nothing").sets[0].functions[0].file == str(tmp_path / "lab" / "mine.py")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mine:nothnig", "Did you mean 'nothing'"),
        ("yours:nothing", "yours is neither in .* nor installed"),
        ("broken:nothing", r"cannot be read: .*broken.py, line 1"),
        ("best", "must list social, maxint, maxrp"),
    ],
)
def test_a_wrong_name_is_refused(tmp_path, name, cause):
    (tmp_path / "mine.py").write_text(MODULE)
    (tmp_path / "broken.py").write_text("def nothing(:")
    with pytest.raises(InputError, match=cause):
        parse(tmp_path, name)


@pytest.mark.parametrize("strategies", [{}, {"1": "reject"}])
def test_a_function_that_says_its_time_ran_out_is_believed(strategies):
    def hurried(pool, rules):
        return replace(kepsolve.solve(pool, "social", max_cycle=0), status="time_limit")

    pool = kepsolve.generate("saidman", "8x2")
    assert kepsolve.play(pool, hurried, strategies).status == "time_limit"
    late = kepsolve.solve(pool, hurried, require=["p1"])
    assert (late.status, [each.recipient for each in late.unserved]) == ("time_limit", ["p1"])


def test_a_failed_solve_keeps_its_plan_and_counts_in_no_ratio(tmp_path):
    def outcome(task):
        return plan(3, 4, status="failed" if task.mechanism == "maxrp" else "optimal", bound=7)

    run = read_run(invent(tmp_path / "run", SET.replace("[]", '["MaxRP"]'), outcome))
    (sample,), _ = reduce_rows(run.study.sets, run.rows)
    assert (len(sample.trials), sample.unsolved, run.rows["value"].to_pylist()) == (0, 1, [7, 7])
    assert not sample.audits


def test_a_sweep_of_ties_runs_the_mechanisms_without_tie_breaks_once(tmp_path):
    (tmp_path / "mine.py").write_text(MODULE)
    keys = 'ties = ["internal", "random"]\nmechanisms = ["mine:nothing"]\n'
    text = keys + SET.replace("[]", '["RA", "WA_MaxRP", "MaxInt"]')
    study = studies.parse(text, "mine.toml", studies.Sources(tmp_path)).study
    assert [len(origin.metrics) for origin in study.sets] == [6, 1]
    assert {task.mechanism for task in study.tasks() if task.set.ties == "random"} == {"social"}
    assert "maxrp, maxint, mine:nothing are computed once" in study.remarks[0]
    printed = write_report(invent(tmp_path / "run", text, lambda task: None))
    assert study.remarks[0] in " ".join(printed.split())
