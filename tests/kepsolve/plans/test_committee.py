"""Last donors, the equity table, compatible pairs that are worse off, and the page for one agent."""

import csv
import html
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kepsolve
from kepsolve import Pool
from kepsolve.model.details import Details
from kepsolve.plans.pages import one_agent
from tests.answers import awkward_pool, run

# Each vertex: its agent, donors, blood group and cPRA. Of the social optimum's cycles n1-s1-s2 and n2-n3-s3,
# north would reject both for its own n1-n2-n3. The chain from alt ends at s4. The pair n5 is compatible.
PEOPLE = {
    "alt": ("north", ["alt"], None, None),
    "n1": ("north", ["dn1"], "O", 0.0),
    "n2": ("north", ["dn2"], "O+", 0.2),
    "n3": ("north", ["dn3"], "A", 0.8),
    "n4": ("north", ["dn4"], "A", 0.95),
    "n5": ("north", ["dn5"], None, None),
    "s1": ("south", ["ds1"], "B", 0.311),
    "s2": ("south", ["ds2"], "B", 0.312),
    "s4": ("south", ["ds4a", "ds4b", "ds4c"], "AB", 0.314),
    "s5": ("south", ["ds5"], "AB", 0.315),
    "s6": ("south", ["ds6"], "AB", 0.316),
    "s7": ("south", ["ds7"], "AB", 0.317),
    "s8": ("south", ["ds8"], "AB", 0.318),
}
ARCS = "dn1 n2, dn2 n3, dn3 n1, dn1 s1, ds1 s2, ds2 n1, dn2 n4, alt s4, dn5 s5, ds5 n5, ds6 s7, ds7 s6"
ARCS += ", dn3 s8, ds8 n3"
SOLVE = ("solve", "pool.parquet", "--shared-chains", "--max-chain", "1")


@pytest.fixture(autouse=True)
def pool(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ids = tuple(PEOPLE)
    donors = [(name, v) for v, (_, own, *_) in enumerate(PEOPLE.values()) for name in own]
    names = tuple(name for name, _ in donors)
    arcs = [(*arc.split(), 7.0 if " n" in arc else 4321.0) for arc in ARCS.split(", ")] + [("dn5", "n5", 9.0)]
    details = Details(
        names,
        np.array([v for _, v in donors], dtype=np.int32),
        np.array([names.index(donor) for donor, *_ in arcs], dtype=np.int32),
        np.array([ids.index(head) for _, head, _ in arcs], dtype=np.int32),
        {"score": np.array([score for *_, score in arcs]), "km": np.full(len(arcs), 8765.0)},
        {"age": [61.75 if name.startswith("ds") else 40.0 for name in names]},
        {"blood_group": [each[2] for each in PEOPLE.values()], "cpra": [each[3] for each in PEOPLE.values()]},
    )
    owner = np.array([each[0] == "south" for each in PEOPLE.values()], dtype=np.int32)
    made = Pool.of(ids, ("north", "south"), owner, np.array([name == "alt" for name in ids]), details)
    kepsolve.write(made, "pool.parquet")
    return made


def solved(*options):
    done = run(*SOLVE, *options, "-o", "plan.json", "-o", "plan.csv", "-o", "plan.html")
    assert done.exit_code == 0, done.stderr
    return done.stdout, json.loads(Path("plan.json").read_text()), words("plan.html")


def words(path):
    """All of a page but its style sheet, with the tags and their attributes."""
    return html.unescape(re.sub(r"(?s)<style>.*?</style>", "", Path(path).read_text("utf-8")))


@pytest.mark.parametrize(
    ("excluded", "left"),
    [("n4", ["ds4a", "ds4b", "ds4c"]), ("ds4a", ["ds4b", "ds4c"]), ("ds4a,ds4b", ["ds4c"])],
)
def test_a_chain_names_its_last_donors_and_the_plan_reads_back(pool, excluded, left):
    text, plan, page = solved("--exclude", excluded)
    (chain,) = (each for each in plan["exchanges"] if "last_donor" in each)
    assert [chain["last_donor"], *chain.get("other_last_donors", [])] == left
    assert f"last donor {' or '.join(left)})" in text
    assert f"last donor {' or '.join(left)}<" in page
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    assert len(rows) == plan["transplants"]
    (row,) = (row for row in rows if row["last_donor"])
    assert (row["recipient"], row["last_donor"]) == ("s4", left[0])
    assert row.get("other_last_donors", "") == "; ".join(left[1:])
    assert kepsolve.read_plan("plan.csv", pool) == kepsolve.read_plan("plan.json", pool)


def test_a_chain_whose_last_donors_are_all_excluded_has_none():
    text, plan, _ = solved("--exclude", "ds4a,ds4b,ds4c")
    assert "no last donor" in text
    assert [each["last_donor"] for each in plan["exchanges"] if each["kind"] == "chain"] == [None]


def counts(plan, agent=None):
    return {
        (each["by"], each["group"]): tuple(
            (each["agents"][agent] if agent else each)[key]
            for key in ("recipients", "transplanted", "social")
        )
        for each in plan["equity"]["groups"]
    }


def test_the_equity_table_counts_each_group_beside_the_social_optimum():
    _, plan, page = solved()
    assert counts(plan) == {
        ("all", "all"): (12, 8, 10),
        ("blood_group", "O"): (2, 2, 1),
        ("blood_group", "A"): (2, 1, 1),
        ("blood_group", "B"): (2, 0, 2),
        ("blood_group", "AB"): (5, 4, 5),
        ("blood_group", "unknown"): (1, 1, 1),
        ("cpra", "<20%"): (1, 1, 1),
        ("cpra", "20-<80%"): (8, 5, 7),
        ("cpra", "80-<95%"): (1, 1, 1),
        ("cpra", "95-100%"): (1, 0, 0),
        ("cpra", "unknown"): (1, 1, 1),
    }
    assert counts(plan, "north")["cpra", "20-<80%"] == (1, 1, 0)
    assert plan["equity"]["social_proven"] is True
    assert "4\xa0of\xa07 (7)" in page
    assert "not proven" not in page


def test_a_condition_on_the_recipient_defines_groups_and_no_expression_reaches_an_agent():
    Path("rules.toml").write_text(
        """
        allow = "default(recipient.cpra, 0) != 0.316"
        objectives = ["count", "-km"]
        [columns]
        per_cent = "100 * recipient.cpra"
        sensitised = "per_cent >= 80"
        cpra = "default(recipient.cpra > 0.9, 0)"
        old_donor = "donor.age > 61.75"
        both = "sensitised and old_donor"
        good = "score > 7"
        compatible = "own(per_cent) > 0"
        """
    )
    _, plan, page = solved("--rules", "rules.toml", "--for", "north", "-o", "{agent}.html")
    usual = ("all", "blood_group", "cpra")
    assert {key: found[:2] for key, found in counts(plan).items() if key[0] not in usual} == {
        ("sensitised", "yes"): (2, 1),
        ("sensitised", "no"): (9, 4),
        ("sensitised", "unknown"): (1, 1),
        ("cpra (column)", "yes"): (1, 0),
        ("cpra (column)", "no"): (11, 6),
    }
    assert "sensitised: yes" in page
    assert not re.search(r"0\.316|61\.75|8765", words("north.html"))


def test_an_unproven_social_optimum_is_marked_and_a_missing_one_is_absent(pool):
    plan = kepsolve.assess(pool, shared_chains=True, max_chain=1)
    for social, proven in ((replace(plan.social, status="time_limit"), False), (None, None)):
        for name in ("plan.json", "plan.html"):
            kepsolve.write_plan(pool, replace(plan, social=social), name)
        assert json.loads(Path("plan.json").read_text())["equity"]["social_proven"] is proven
        assert (
            (">10*<" in words("plan.html")) == ("In the social optimum" in words("plan.html")) == bool(social)
        )


def test_a_compatible_pair_with_a_lower_score_is_flagged_by_solve_and_verify():
    flag = [{"recipient": "n5", "agent": "north", "score": 7, "own_score": 9}]
    text, plan, page = solved()
    audit = run("verify", "pool.parquet", "plan.csv", *SOLVE[2:], "-o", "audit.json", "-o", "audit.html")
    assert plan["below_own_donor"] == json.loads(Path("audit.json").read_text())["below_own_donor"] == flag
    for shown in (text, page, audit.stdout, words("audit.html")):
        assert "n5 (north): 7 against 9" in shown
    text, plan, _ = solved("--exclude", "s5")
    assert (plan["below_own_donor"], "Compatible pairs" in text) == ([], False)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--require s6,n1 --exclude s8,ds1,n4",
        "--mechanism social --compare",
        "--credits s7.json",
        "--require s1,s6,n4",
        "--time-limit 0.001 --stop-on-time",
    ],
)
def test_an_agents_page_has_no_foreign_id_or_attribute(pool, options):
    Path("pool.parquet").rename("s6.parquet")
    solve = ("solve", "s6.parquet", *SOLVE[2:], *options.split())
    plan = json.loads(run(*solve, "--json", "--for", "north", "-o", "north.html").stdout)
    own = [each for each in plan["exchanges"] if any(PEOPLE[v][0] == "north" for v in each["vertices"])]
    allowed = {name for each in own for name in each["vertices"] + each["donors"]}
    foreign = {
        name for pair, (agent, donors, *_) in PEOPLE.items() if agent == "south" for name in [pair, *donors]
    }
    page = words("north.html")
    assert foreign & allowed & PEOPLE.keys() <= foreign & set(re.findall(r"\w+", page)) <= allowed
    assert not re.search(r"south|group A?B|31\.\d%|0\.31|61\.75|4321|8765", page)
    assert ("There is no plan" in page) == (plan["status"] == "infeasible")
    assert ("It is proven" in page) == (bool(plan["rejection_proof"]) and plan["status"] != "infeasible")


def test_an_agents_page_says_what_it_gets_and_only_what_is_shown_of_rejecting(pool):
    def answers(plan, agent):
        return re.findall("<strong>(.*?)</strong>", one_agent.dump(pool, plan, agent))

    safe, social = (
        kepsolve.assess(pool, name, shared_chains=True, max_chain=1) for name in ("maxrp", "social")
    )
    assert answers(safe, "south") == ["4 transplants", "2 transplants", "No"]
    assert answers(social, "north") == ["3 transplants", "4 transplants", "Yes"]
    assert answers(social, "south") == ["7 transplants", "2 transplants", "Not known"]
    unknown = replace(safe, alone={}, result=replace(safe.result, rejection_proof=None))
    assert answers(unknown, "south") == ["4 transplants", "Not worked out", "Not known"]


def test_one_solve_writes_a_page_for_each_agent_and_one_for_the_committee():
    kepsolve.write(awkward_pool(), "odd.csv")
    done = run(
        "solve", "odd.csv", "--for", "=2+2", "--for", "<i>north", "-o", "{agent}.html", "-o", "all.html"
    )
    assert "every agent's patients, goes to all.html" in done.stderr
    assert {path.name for path in Path().glob("*.html")} == {"_2_2.html", "_i_north.html", "all.html"}
    assert not re.search("<script|<i>|=2\\+2", Path("_i_north.html").read_text("utf-8"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--for north -o plan.json", "name it with -o FILE.html"),
        ("--for nort -o page.html", "Did you mean 'north'?"),
        ("--for north --for south -o page.html", "page-{agent}.html"),
        ("--for north -o {agent}.html -o north.html", "would share the file north.html"),
    ],
)
def test_a_page_that_cannot_be_for_one_agent_is_refused(options, cause):
    done = run(*SOLVE, *options.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr
