"""Limits, chains that end at home and ranked credits, from the command line."""

import json
from pathlib import Path

import pytest

import kepsolve
from kepsolve import Exchange, InputError, Rules
from kepsolve.credits.simulation import NoPlanWithinLimits, Policy, Programme, draw_arrivals
from kepsolve.mechanisms import social
from kepsolve.support.clock import OutOfTime
from pipeline.cli.export import _rules_file
from pipeline.studies.solves.columns import outcome
from tests.answers import DOCS, run

CAP = '[[limits]]\nsum = "count"\nat_most = {}\n'
FLOOR = '[[limits]]\nsum = "count"\nagent = "B"\nat_least = {}\n'


@pytest.fixture(autouse=True)
def pool(tmp_path, monkeypatch):
    """A has a cycle of its own, which excludes the one that it shares with B. Its chain can go to B."""
    monkeypatch.chdir(tmp_path)
    arcs = [
        ("a1", "a2", 1),
        ("a2", "a1", 1),
        ("a2", "b1", 9),
        ("b1", "a2", 9),
        ("n", "b2", 1),
        ("b2", "a3", 1),
    ]
    owners = {"a1": "A", "a2": "A", "a3": "A", "n": "A", "b1": "B", "b2": "B"}
    kepsolve.write(found := kepsolve.Pool.build(arcs, owners, ["n"]), "pool.csv")
    return found


def under(rules, command, *arguments):
    Path("r.toml").write_text(rules)
    return run(command, "pool.csv", *arguments, "--rules", "r.toml")


def test_each_limit_is_shown_with_its_value():
    done = under(
        CAP.format(2) + FLOOR.format(0.5), "solve", "--mechanism", "social", "-o", "p.json", "-o", "p.html"
    )
    assert "transplants in all at most 2 2 binding" in " ".join(done.stdout.split())
    limits = json.loads(Path("p.json").read_text())["limits"]
    assert [(each["value"], each["binding"]) for each in limits] == [(2, True), (1, False)]
    assert 'id="limits"' in Path("p.html").read_text()


@pytest.mark.parametrize(
    ("mechanism", "floor", "cause"),
    [("maxrp", 1, "rejection-proofness"), ("maxint", 1, "maxint"), ("maxrp", 2, "pool")],
)
def test_a_conflict_is_named_with_its_cause(mechanism, floor, cause):
    rules = CAP.format(2) + FLOOR.format(floor)
    done = under(rules, "solve", "--mechanism", mechanism, "--compare", "-o", "p.json", "-o", "p.html")
    assert done.exit_code == 3
    assert f"In conflict:\n  transplants received by B: at least {floor}\nCause" in done.stdout
    plan = json.loads(Path("p.json").read_text())
    assert (plan["status"], plan["conflict"]["cause"], plan["price"]) == ("infeasible", cause, None)
    assert "Rules in conflict" in Path("p.html").read_text()
    assert under(rules, "solve", "--mechanism", mechanism, "--credits", "c.json").exit_code == 3
    assert not list(Path().glob("c.*"))


def test_verify_refuses_a_broken_limit_and_settle_books_it():
    under("", "solve", "-o", "p.json")
    refused = under(CAP.format(1), "verify", "p.json")
    assert refused.exit_code == 2
    assert "must be at most 1, and the plan has 2" in refused.stderr
    assert under(CAP.format(1), "settle", "p.json", "--credits", "c.json").exit_code == 0


def test_a_chain_that_broke_off_abroad_is_refused_by_verify_and_booked_by_settle():
    Path("p.csv").write_text("donor,recipient\nn,b2\n")
    rules = "shared_chains = true\nchains_end_at_home = true"
    assert "starts at 'A' and ends at 'B'" in under(rules, "verify", "p.csv").stderr
    assert under(rules, "settle", "p.csv", "--credits", "c.json").exit_code == 0


@pytest.mark.parametrize(
    "rule", [CAP.format(9), 'allow = "score > 0"', '[columns]\nx = "1"', "max_agents = 2"]
)
def test_a_rule_on_one_side_only_is_warned_of(rule):
    under(rule, "solve", "-o", "with.json")
    under("", "solve", "-o", "without.json")
    assert "but is checked with no " in under("", "verify", "with.json").stderr
    assert "but is checked with no " in under("", "settle", "with.json", "--credits", "c.json").stderr
    assert "was made with no " in under(rule, "verify", "without.json").stderr
    assert "made with" not in under(rule, "verify", "with.json").stderr


def test_a_time_out_with_no_plan_is_never_an_empty_plan(pool, monkeypatch):
    def out_of_time(*_):
        raise OutOfTime

    monkeypatch.setattr(social.Solver, "solve", out_of_time)
    monkeypatch.setattr(social.Solver, "start", out_of_time)
    flags = ("--mechanism", "social", "--time-limit", "30")
    done = under(FLOOR.format(1), "solve", *flags, "-o", "p.json", "-o", "p.html", "-o", "p.csv")
    assert done.exit_code == 4
    assert "no plan found" in done.stdout
    assert "Exchanges" not in done.stdout
    assert "No plan found" in Path("p.html").read_text()
    assert not Path("p.csv").exists()
    plan = json.loads(Path("p.json").read_text())
    assert (plan["no_plan_found"], plan["value"], plan["price"], plan["equity"]) == (True, None, None, None)
    assert "holds no plan" in under("", "verify", "p.json").stderr
    assert under(FLOOR.format(1), "solve", *flags, "--credits", "c.json").exit_code == 4
    assert not list(Path().glob("c.*"))
    result = kepsolve.play(pool, "social", {"A": "reject"}, rules=Rules.read("r.toml"), time_limit=30)
    assert (result.no_plan_found, result.solution) == (True, ())
    assert "value" not in outcome(result, pool.agents)


def test_limits_bind_a_users_mechanism_but_no_rejection(pool):
    limits = [{"sum": "count", "agent": "B", "at_least": 1}]
    with pytest.raises(InputError, match="breaks a limit"):
        kepsolve.solve(pool, lambda pool, rules: [Exchange("cycle", ("a1", "a2"))], limits=limits)
    played = kepsolve.play(pool, "social", {"A": "reject"}, limits=limits)
    assert [(each.value, each.met) for each in played.limits] == [(0, False)]


def test_an_infeasible_round_ends_a_simulation(pool):
    rules = Rules(limits=[{"sum": "count", "at_least": 2}])
    rounds = Programme(pool, draw_arrivals(pool, 2, 1, 0), 2, 2, rules, "equal").run(Policy("maxrp", True))
    assert next(rounds).transplants == [2, 0]
    with pytest.raises(NoPlanWithinLimits, match="at least 2"):
        next(rounds)


def test_credits_are_skipped_without_a_file_and_warned_of_without_a_choice():
    ranked, flags = 'objectives = ["count", "credits", "score"]', ("--mechanism", "social", "--credits")
    assert "Skipped: the objective credits" in under(ranked, "solve").stdout
    chosen = under(ranked, "solve", *flags, "c.json")
    assert "Skipped" not in chosen.stdout
    assert "no choice" not in chosen.stderr
    last = under('objectives = ["count", "score"]', "solve", *flags, "d.json")
    assert "no choice left" in last.stderr
    assert "--objectives count,credits,score" in last.stderr


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ('sum = "scor"\nat_most = 1', ["line 5", "'score'"]),
        ('sum = "count"\nat_mots = 1', ["line 6", "'at_most'"]),
        ('sum = "count"\nat_most = nan', ["line 6", "must be a number"]),
        ('sum = "count"\nat_most = 1\nagent = "C"', ["line 7", "no agent"]),
        ('sum = "count"\nat_most = 1\nside = "net"', ["line 7", "needs an agent"]),
        ('sum = "count"', ["line 4", "needs at_least or at_most"]),
    ],
)
def test_a_mistake_in_a_limit_is_refused_with_its_line(second, words):
    done = under(f"{CAP.format(3)}[[limits]]\n{second}", "solve")
    assert done.exit_code == 2
    assert all(word in done.stderr for word in words), done.stderr


def test_exported_rules_read_back_whole():
    rules = Rules.read(DOCS.parent / "data/examples/countries.toml")
    Path("r.toml").write_text(_rules_file(rules))
    assert Rules.read("r.toml") == rules


def test_a_net_limit_is_explained_and_no_line_ends_in_blanks():
    text = under('[[limits]]\nsum = "count"\nagent = "each"\nside = "net"\nat_most = 2', "solve").stdout
    assert "Given less received means net exports" in text
    assert " \n" not in text
