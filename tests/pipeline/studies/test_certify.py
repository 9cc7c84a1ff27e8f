"""A study with ``certify = true``."""

import pyarrow as pa
import pytest

from kepsolve import InputError
from kepsolve.checker import listing
from kepsolve_pipeline import results, studies
from kepsolve_pipeline.report.provenance import incompleteness
from kepsolve_pipeline.report.solves.build import build
from kepsolve_pipeline.store import read_run
from kepsolve_pipeline.store.rows import best_rows
from tests.pipeline.report.invented import examine, solve_here, store, tables_of

SET = '[[sets]]\nprofiles = "saidman"\nsizes = "8x2"\ninstances = 2\nmetrics = ["MaxInt", "RA"]\n'
CERTIFIED = SET + "certify = true\n"


def counts(run):
    return [(line["outcome"], line["solves"]) for line in tables_of(build(run))["certificates"].records]


def test_only_the_sets_that_ask_are_certified_and_the_report_counts_them(tmp_path):
    run = solve_here(tmp_path / "run", CERTIFIED + SET.replace("8x2", "6x2"))
    assert {row["set"] for row in run.rows.to_pylist() if row["certificate"] == "checked"} == {"saidman-8x2"}
    assert counts(run) == [("checked", 4), ("not covered", 2)]
    assert "accepted the proof of 4 of the 4 solves" in build(run).findings[-1]
    assert "solves in which agents withhold or reject" in run.study.remarks[0]


def test_an_infeasible_solve_is_certified(tmp_path):
    run = solve_here(tmp_path / "run", f'{CERTIFIED}max_cycle = 1\nrequire = ["p1"]')
    assert set(run.rows["status"].to_pylist()) == {"infeasible", "done"}
    assert counts(run)[0] == ("checked", 4)


@pytest.mark.parametrize(
    "rules",
    [
        'objectives = ["worth:squared", "count"]\nagent_value = "worth:own"',
        'limits = [{ sum = "count", agent = "each", at_least = "alone" }]',
    ],
)
@pytest.mark.filterwarnings("ignore:.*rounded to 6 decimals")
def test_functions_as_values_and_limits_of_alone_are_certified(tmp_path, rules):
    (tmp_path / "worth.py").write_text(
        "def squared(pool, exchange):\n    return len(exchange.vertices) ** 2 / 3\n"
        "def own(pool, exchange, agent):\n    return 1 / len(exchange.vertices)\n"
    )
    run = solve_here(tmp_path / "run", CERTIFIED.replace('"RA"', '"MaxRP"') + rules)
    assert (counts(run), list(run.study.remarks)) == ([("checked", 6)], [])


@pytest.mark.parametrize("wrong", ["plan", "value"])
def test_a_wrong_result_makes_a_failed_row_and_leaves_the_figures(tmp_path, wrong):
    run = solve_here(tmp_path / "run", CERTIFIED)
    row = run.rows.to_pylist()[0]
    value = 0 if wrong == "plan" else row["value"] + 1
    claim = {"objectives": [{"name": "count", "value": value, "bound": value}], "finished": 1}
    store(run, [row | claim | ({"plan": []} if wrong == "plan" else {})])
    with pytest.warns(UserWarning, match="from other pools"):
        run, rows = examine(run.folder), results(run.folder).to_pylist()
    (failed,) = (each for each in run.rows.to_pylist() if each["status"] == "failed")
    assert failed["solve"] == row["task"]
    assert {"plan": "that is false", "value": "but its plan has"}[wrong] in failed["cause"]
    report = build(run)
    assert report.findings[0].startswith("ERROR: the certificate failed for 1 solve")
    assert {(line["instances"], line["failed"]) for line in report.data[0].records} == {(1, 1)}
    (solve,) = (each for each in rows if each["task"] == row["task"])
    assert (solve["status"], solve["cause"]) == ("failed", "the certificate of this plan failed")


@pytest.mark.parametrize(
    ("status", "certificate", "stays"),
    [
        ("time_limit", "unchecked", "failed"),
        ("failed", "unchecked", "failed"),
        ("done", "checked", "checked"),
    ],
)
def test_only_a_checked_certificate_replaces_a_failed_one(status, certificate, stays):
    rows = {"status": ["failed", status], "certificate": ["failed", certificate], "finished": [1, 2]}
    best = best_rows(pa.table({"task": ["t", "t"], "time_limit": [1, 2], **rows}))
    assert rows["certificate"][best["t"]] == stays


def test_a_certificate_that_runs_out_of_time_is_unchecked_and_its_solve_counts(tmp_path):
    run = solve_here(tmp_path / "run", CERTIFIED + "certify_time_limit = 1e-9")
    assert counts(run) == [("checked", 0), ("unchecked", 4), ("not covered", 2)]
    assert {line["unsolved"] for line in build(run).data[0].records} == {0}
    assert incompleteness(run) == [
        "Certificates or metrics that ran out of time, on solves that are done: 4."
    ]


def test_a_pool_with_too_many_exchanges_is_not_covered(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "MAX_EXCHANGES", 0)
    assert counts(solve_here(tmp_path / "run", CERTIFIED)) == [
        ("checked", 0),
        ("not covered", 4),
        ("not covered", 2),
    ]


def test_what_cannot_be_certified_is_said_before_the_work():
    remarks = studies.parse(CERTIFIED + "max_coalition = 2", "study.toml").study.remarks
    assert "No certificate is made for solves under max_coalition above 1" in remarks[0]
    with pytest.raises(InputError, match="do not cover simulations"):
        studies.parse('kind = "simulation"\n' + CERTIFIED, "study.toml")


@pytest.mark.slow
def test_a_finished_run_is_certified_on_the_workers_without_a_new_solve(bench):
    text = SET.replace("MaxInt", "MaxRP") + 'timings = [{ algorithm = "branch-and-cut", instances = 1 }]\n'
    bench.run(text, "--workers", 1)
    before = bench.rows()
    said = bench.run("certify = true\n" + text, "--workers", 1)
    assert said.index("No certificate is made") < said.index("Examining the stored plans, in 5 tasks")
    assert [row for row in bench.rows() if not row["solve"]] == before
    assert counts(read_run(bench.out)) == [("checked", 5), ("not covered", 2)]
