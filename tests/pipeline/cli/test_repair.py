"""``kepsolve repair`` and ``--alternatives``, as a user meets them."""

import json
from pathlib import Path

import numpy as np
import pytest

import kepsolve
from tests.answers import AWKWARD, awkward_pool, enter_walkthrough, run

POOL = "january.xlsx"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)
    run("solve", POOL, "-o", "plan.json", "-o", "plan.csv")


def answer(*arguments):
    done = run(*arguments, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def levels(data):
    return [level["value"] for level in data["objectives"]]


def test_the_text_and_the_pages_lead_with_what_changed():
    pages = "-o", "all.html", "-o", "{agent}.html", "--for", "south"
    text = run("repair", POOL, "current.csv", "--failed", "dS4:N4", *pages).stdout
    head, page, own = (
        text[: text.index("Pool:")],
        Path("all.html").read_text(),
        Path("south.html").read_text(),
    )
    for words in (
        "the repair keeps 1, and --mechanism social would keep all",
        "N4 (north), S1 (south), S2 (south)",
        "lacks dS4 -> N4 (it has failed)",
        "cycle N1 -> S1 -> N1: agent north would reject the repair of social, and drop this exchange",
        "dN1 -> N2, dN2 -> N3, dN3 -> N1, dS4 -> S3",
    ):
        assert words in head
        assert words.replace(">", "&gt;") in page[: page.index("How many transplants?")]
    assert "<dd>S1 (south), S2 (south)</dd>" in own
    assert "<dd>dS4 -&gt; S3</dd>" in own
    assert "N3" not in own[own.index("<body") :]


def test_failures_and_exclusions_stay_in_force():
    run("repair", POOL, "current.csv", "--failed", "N3:N1", "--exclude", "D1", "-o", "one.json")
    checked = run("verify", POOL, "one.json")
    said = "The audit leaves out what this repaired plan records as gone: 1 failed transplant, 1 excluded.\n"
    assert (checked.exit_code, checked.stderr) == (0, said)
    again = answer("repair", POOL, "one.json", "--failed", "dS4:N4")
    assert [(x["donor"], x["recipient"]) for x in again["repair"]["failed"]] == [("dN3", "N1"), ("dS4", "N4")]
    assert (again["repair"]["excluded"], levels(again)) == (["D1"], [4, 6, 5])
    assert again["rules"]["social_value"] == "count"


@pytest.mark.parametrize("command", [["verify"], ["settle", "--credits", "credits.json"]])
def test_a_plan_cannot_use_an_arc_that_it_records_as_failed(command):
    data = answer("repair", POOL, "plan.json", "--failed", "dS4:N4")
    Path("edited.json").write_text(json.dumps(data | {"exchanges": data["repair"]["earlier_exchanges"]}))
    done = run(*command, POOL, "edited.json")
    assert done.exit_code == 2
    assert "because it has failed" in done.stderr


def test_exclude_adds_to_the_rules_file():
    Path("own.toml").write_text('exclude = ["D1"]')
    data = answer("repair", POOL, "plan.csv", "--rules", "own.toml", "--exclude", "N4")
    assert (set(data["rules"]["exclude"]), levels(data)) == ({"D1", "N4"}, [3, 5, 4])


def test_a_donor_that_the_pool_has_lost_breaks_the_cycle():
    pool = kepsolve.read(POOL)
    details = pool.details.without_donors(np.array(pool.details.donor_ids) == "dS4")
    kepsolve.write(kepsolve.Pool.of(pool.ids, pool.agents, pool.owner, pool.ndd, details), "now.json")
    for plan in ("plan.json", "plan.csv"):
        assert levels(answer("repair", "now.json", plan)) == [4, 4, 4]


@pytest.mark.parametrize("plan", ["plan.json", "plan.csv", "donors.csv"])
@pytest.mark.parametrize(("gone", "optimum"), [("N4", [4, 6, 5]), ("D1", [6, 6, 6]), ("N5", [6, 6, 6])])
def test_the_pool_may_have_lost_people(plan, gone, optimum):
    rows = [line.split(",") for line in Path("plan.csv").read_text().splitlines()]
    Path("donors.csv").write_text("".join(f"{row[2]},{row[4]}\n" for row in rows))
    pool = kepsolve.read(POOL)
    kepsolve.write(pool.subpool([name != gone for name in pool.ids]), "now.json")
    done = run("repair", "now.json", plan, "--json", "-o", "page.html", "-o", "repaired.json")
    assert levels(json.loads(done.stdout)) == optimum
    assert gone in done.stderr
    assert run("verify", "now.json", "repaired.json").exit_code == 0


@pytest.mark.parametrize("plan", ["plan.json", "plan.csv"])
def test_a_transplant_that_the_pool_has_lost_stays_failed(plan):
    run("solve", "pool.csv", "-o", plan)
    for file in Path().glob("pool.*"):
        Path(file.name.replace("pool", "now")).write_text(file.read_text().replace("S4,N4,30\n", ""))
    assert (
        "lacks S4 -> N4 (the pool no longer has it)"
        in run("repair", "now.csv", plan, "-o", "one.json").stdout
    )
    assert levels(answer("repair", "now.csv", plan, "--failed", "S4:N4")) == [4, 6, 5]
    assert [x["recipient"] for x in answer("repair", "pool.csv", "one.json")["repair"]["failed"]] == ["N4"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--failed", "dN4:S4"], "--failed 'dN4:S4' names no arc of the pool. The nearest is 'dN4:S3'"),
        (["--failed", "dS4:N4,dN1:N2"], "For several transplants, give --failed once for each"),
        (["--failed", "dS4"], "--failed takes DONOR:RECIPIENT"),
        (["-o", "plan.json"], "the plan"),
    ],
)
def test_mistakes_are_refused(arguments, message):
    done = run("repair", POOL, "plan.json", *arguments)
    assert done.exit_code == 2
    assert message in done.stderr


@pytest.mark.parametrize("record", [[], {"failed": [{"donor": "dS4"}]}, {"failed": 1}, {"excluded": [[]]}])
def test_a_damaged_record_of_failures_is_refused(record):
    Path("edited.json").write_text(json.dumps({"exchanges": [], "repair": record}))
    done = run("verify", POOL, "edited.json")
    assert done.exit_code == 2
    assert '"repair" must be' in done.stderr


def test_a_repair_with_credits_replaces_its_round():
    run("solve", POOL, "--credits", "credits.json")
    ledger = "--credits", "credits.round1.json", "--overwrite-credits"
    data = answer("repair", POOL, "plan.json", "--failed", "dS4:N4", "--alternatives", "1", *ledger)
    assert levels(data) == [4, 6, 5]
    assert data["alternatives_end"] == "none_left"
    history = run("ledger", "credits.round1.json").stdout
    assert "6 transplants" in history
    assert "Round 2" not in history


def test_each_alternative_is_a_plan_and_is_shown_as_a_difference():
    options = "solve", POOL, "--mechanism", "social", "--alternatives", "3"
    data, text = answer(*options), run(*options, "-o", "page.html").stdout
    (other,) = data["alternatives"]
    assert (other["status"], levels(other), other["recipients_gain"]) == ("optimal", [7], ["N3"])
    assert "  drops cycle N1 -> S1 -> N1" in text
    assert "  makes cycle N1 -> N2 -> N3 -> N1" in text
    assert "social has no further alternative" in text
    assert "Alternative 1: 7 transplants (optimal)" in Path("page.html").read_text()
    Path("other.json").write_text(json.dumps(other))
    assert run("verify", POOL, "other.json").exit_code == 0


def test_ids_stay_text_on_the_page():
    pool = awkward_pool()
    repaired = kepsolve.repair(pool, kepsolve.solve(pool), [(AWKWARD[7], AWKWARD[8])], alternatives=1)
    kepsolve.write_plan(pool, repaired, "page.html")
    page = Path("page.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<i>north" not in page


def test_the_page_does_not_call_a_repair_the_best_of_all_plans():
    """Once c -> d has failed, keeping a's cycle with b shuts out a cycle of three."""
    arcs = [(u, v, 1) for u, v in ("ab", "ba", "cd", "dc", "bc", "ce", "eb")]
    kepsolve.write(kepsolve.Pool.build(arcs, dict(zip("abcde", "ABCDE", strict=True))), "five.csv")
    Path("first.csv").write_text("donor,recipient\na,b\nb,a\nc,d\nd,c\n")
    repaired = answer("repair", "five.csv", "first.csv", "--failed", "c:d", "-o", "all.html")
    assert (repaired["transplants"], answer("solve", "five.csv", "--exclude", "d")["transplants"]) == (2, 3)
    page = Path("all.html").read_text()
    for words in ("Yes, as a repair", "Planning afresh may do better", "best repair on paper"):
        assert words in page


def test_the_pages_explain_a_repairs_levels_and_say_that_credits_were_skipped():
    pages = "-o", "all.html", "-o", "{agent}.html", "--for", "south"
    run("repair", POOL, "plan.csv", "--failed", "dS4:N4", "--objectives", "count,credits,score", *pages)
    for name in ("all.html", "south.html"):
        ranking = Path(name).read_text().partition("Plans are ranked by</dt>")[2].partition("</dd>")[0]
        assert "standing (transplants that still stood" in ranking
        assert "credits (skipped" in ranking


def test_a_minimised_total_is_labelled_without_its_sign():
    for further in (["--compare"], ["--alternatives", 1]):
        assert "Total of score" in run("solve", POOL, "--objectives", "count,-score", *further).stdout
