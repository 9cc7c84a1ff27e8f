"""Expected beside planned transplants, in every output."""

import csv
import json
import re
from pathlib import Path

import pytest

import kepsolve
from kepsolve_pipeline.report.solves.build import build
from tests.answers import run
from tests.pipeline.report.invented import solve_here, tables_of

HALF = ("--failure", "0.5")


@pytest.fixture(autouse=True)
def pool(tmp_path, monkeypatch):
    """A has a chain of two, and shares a cycle of two with B."""
    monkeypatch.chdir(tmp_path)
    arcs = [("n", "a1", 1), ("a1", "a2", 1), ("a3", "b", 1), ("b", "a3", 1)]
    owners = {"n": "A", "a1": "A", "a2": "A", "a3": "A", "b": "B"}
    kepsolve.write(kepsolve.Pool.build(arcs, owners, ["n"]), "pool.csv")


def words(text):
    return " ".join(re.sub(r"<[^>]*>", " ", text).split())


def test_a_plan_in_text_json_csv_and_as_a_page():
    text = words(
        run("solve", "pool.csv", *HALF, "--compare", *(f"-op.{x}" for x in ("json", "csv", "html"))).stdout
    )
    for shown in (text, words(Path("p.html").read_text())):
        assert "4 transplants, 1.25 expected" in shown
        assert "A 3 3 1 2 +1 B 1 1 0.25 0 +1" in shown
        assert "Transplants if all withhold 4 4 4 Expected of these 1.25 1.25 1.25" in shown
    data = json.loads(Path("p.json").read_text())
    assert (data["expected"], data["comparison"]["social"]["all_reject"]["expected"]) == (1.25, 1.25)
    assert data["agents"]["B"] == {"value": 1, "transplants": 1, "expected": 0.25}
    assert {e["kind"]: e["chances"] for e in data["exchanges"]} == {
        "chain": [0.5, 0.25],
        "cycle": [0.25, 0.25],
    }
    rows = csv.DictReader(Path("p.csv").read_text().splitlines())
    chances = {row["recipient"]: float(row["chance_of_taking_place"]) for row in rows}
    assert chances == {"a1": 0.5, "a2": 0.25, "a3": 0.25, "b": 0.25}


def test_an_audit_has_the_figure_and_no_output_has_it_without_the_rule():
    assert "expected" not in run("solve", "pool.csv", "--compare", "-o", "p.json").stdout.lower()
    assert "expected" not in Path("p.json").read_text()
    text = run("verify", "pool.csv", "p.json", *HALF, "-o", "a.json", "-o", "a.html").stdout
    assert json.loads(Path("a.json").read_text())["expected"] == 1.25
    for shown in (text, words(Path("a.html").read_text())):
        assert "4 transplants, 1.25 expected" in shown


def test_an_agents_page_has_its_own_figure_and_not_the_expression():
    rule = ("--failure", "0.5 + 0 * (donor.agent == 'A')", "--agent-value", "expected")
    assert run("solve", "pool.csv", *rule, "--for", "B", "-o", "b.html").exit_code == 0
    page = words(Path("b.html").read_text())
    assert "on average 0.25 of these" in page
    assert "its expected number of transplants" in page
    assert "donor.agent" not in page


def test_a_study_sweeps_the_chance_and_reports_both_figures():
    found = solve_here(Path("run"), '[[sets]]\npools = "pool.csv"\nfailure = [0, 0.5]\nmetrics = ["MaxRP"]')
    figures = {(row["expected"], *row["agent_expected"]) for row in found.rows.to_pylist()}
    assert figures == {(4, 3, 1), (1.25, 1, 0.25)}
    rows = tables_of(build(found))["expected"].rows
    assert [row[-2:] for row in rows] == [["4.00", "4.00"]] * 2 + [["4.00", "1.25"]] * 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 2\n0 1 1 0 0.5\n1 0 1 0 0.2\n-1 -1 -1\n", 0.8),
        ("Nr_Pairs = 2\nNr_NDD = 0\nNr_Arcs = 2\n0 0.5\n1 0.2\n(0,1), 0, 1\n(1,0), 0, 1\n", 0.8),
        ("Nr_Pairs = 2\nNr_NDD = 1\nNr_Arcs = 2\n0 0.5\n1 0\n2 0.2\n(2,0), 0.1, 1\n(0,1), 0.5, 1\n", 0.54),
    ],
)
def test_the_rule_that_a_files_warning_gives_uses_its_probabilities(text, expected):
    Path("p.input").write_text(text)
    rule = re.search(r'--failure "(.*)"', run("solve", "p.input").stderr)[1]
    assert json.loads(run("solve", "p.input", "--failure", rule, "--json").stdout)["expected"] == expected


def test_an_amount_of_expected_transplants_is_called_so():
    pages = "--for", "A", "-o", "{agent}.html"
    run("solve", "pool.csv", *HALF, "--objectives", "expected", "--agent-value", "expected", *pages)
    assert "0.75 expected transplants That is the most" in words(Path("A.html").read_text())
    Path("cycle.csv").write_text("donor,recipient\na3,b\nb,a3\n")
    audit = run("verify", "pool.csv", "cycle.csv", *HALF, "--agent-value", "expected").stdout
    assert "it gains 0.75 expected transplants" in audit


def test_expected_transplants_are_not_repeated_as_the_social_value():
    rules = *HALF, "--objectives", "expected"
    assert "4 transplants, 1.25 expected (optimal)" in run("solve", "pool.csv", *rules, "-o", "a.json").stdout
    assert "4 transplants, 1.25 expected\n" in run("verify", "pool.csv", "a.json", *rules).stdout
    by_score = run("solve", "pool.csv", *HALF, "--objectives", "score")
    assert "1.25 expected, social value 4 (optimal)" in by_score.stdout
