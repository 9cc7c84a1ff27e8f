"""Small files in the layouts that people in the field use, and the right answer for each."""

import json
from pathlib import Path

import pytest

import kepsolve
from tests.answers import run
from tests.kepsolve.formats.pools import everything

INPUTS = Path(__file__).parents[2] / "kepsolve" / "formats" / "inputs"
PROGRAMME = ("programme.csv", "programme.xlsx", "programme.json")


@pytest.fixture(autouse=True)
def _inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


def solved(*arguments):
    return json.loads(run("solve", *arguments, "--json").stdout)


@pytest.mark.parametrize(
    ("name", "transplants"),
    [
        ("flagged.csv", 2),
        ("zero-score.json", 3),
        ("matrix.csv", 3),
        ("nr-pairs.txt", 3),
        ("five-columns.input", 2),
    ],
)
def test_transplants(name, transplants):
    answer = solved(name)
    assert (answer["transplants"], answer["status"]) == (transplants, "optimal")


def test_donors_with_ids_of_their_own():
    cycle = {"kind": "cycle", "vertices": ["310", "320"], "donors": ["862", "861"]}
    assert solved("donor-pair.csv")["exchanges"] == [cycle]


def test_a_programme_is_one_pool_in_three_layouts():
    with pytest.warns(kepsolve.InputWarning, match="'AT-R4'; such a recipient can only end a chain"):
        pools = [everything(kepsolve.read(name)) | {"recipients": None} for name in PROGRAMME]
    assert pools[0] == pools[1] == pools[2]
    assert len(pools[0]["owners"]) - len(pools[0]["ndds"]) == 13


@pytest.mark.parametrize("name", PROGRAMME)
@pytest.mark.parametrize(("mechanism", "transplants"), [("social", 12), ("maxrp", 11), ("maxint", 10)])
def test_a_programmes_optima(name, mechanism, transplants):
    assert solved(name, "--mechanism", mechanism)["transplants"] == transplants


def test_a_compatible_pair_lets_its_agent_do_without_the_others():
    answer = solved("compatible-pair.csv")
    assert (answer["transplants"], answer["agents"]["A"]["transplants"]) == (3, 3)
    assert {"kind": "cycle", "vertices": ["A1"]} in answer["exchanges"]


def test_a_list_of_pairs_is_refused():
    done = run("solve", "roster.csv")
    assert (done.exit_code, "the matches are missing" in done.stderr) == (2, True)


@pytest.mark.parametrize(("plan", "status"), [("poor", 1), ("incompatible", 2), ("tie", 0)])
def test_the_named_donor_counts(plan, status):
    assert run("verify", "donors.json", f"donors.{plan}.csv", "--agent-value", "score").exit_code == status


def test_a_plan_of_the_uk_scheme():
    done = run("verify", "uk-plan.pool.json", "uk-plan.json", "--json")
    assert (done.exit_code, json.loads(done.stdout)["transplants"]) == (0, 2)


def test_the_output_says_what_was_read(tmp_path):
    (tmp_path / "who.csv").write_bytes(Path("programme.donors.csv").read_bytes())
    text = run("solve", "programme.csv", "--donors", tmp_path / "who.csv").stdout
    assert "16 donors, 19 arcs, 1 compatible pair" in text
    assert "who.csv: uses Altruist as ndd, Donor ID, Recipient ID, Country as agent" in text


@pytest.mark.parametrize(
    ("arcs", "reason"),
    [
        ("1,2\n2,3", "no arcs close a cycle, and no non-directed donor is marked"),
        ("1,2\n2,3\n3,4\n4,1", "every cycle has more than 3 pairs"),
    ],
)
def test_a_true_pool_without_exchanges_gives_0_and_says_why(tmp_path, arcs, reason):
    (tmp_path / "p.csv").write_text(f"donor,recipient\n{arcs}")
    assert reason in run("solve", tmp_path / "p.csv").stdout
    done = run("solve", tmp_path / "p.csv", "--json")
    assert (done.exit_code, json.loads(done.stdout)["transplants"], reason in done.stderr) == (0, 0, True)
