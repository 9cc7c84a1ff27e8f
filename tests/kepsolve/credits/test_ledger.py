import datetime
import json
import warnings
from dataclasses import replace
from fractions import Fraction as F

import pytest

import kepsolve
from kepsolve import Exchange, InputError, InputWarning, Pool, credits
from kepsolve.credits import Credits
from kepsolve.credits.ledger.booking import fingerprint

# v(AB) = 4, v(AC) = 2 and v(ABC) = 6, so the Shapley shares are 3, 2 and 1.
SWAPS = [("A1", "B1"), ("A2", "B2"), ("A3", "C1")]
POOL = Pool.build(
    [arc for u, v in SWAPS for arc in ((u, v, 1), (v, u, 1))], {v: v[0] for swap in SWAPS for v in swap}
)


def test_only_what_took_place_counts_and_agents_may_join_or_be_absent():
    before = Credits({"A": F(1, 3), "Z": F(-1, 3)}, rounds=4)
    settlement = credits.settle(POOL, before, [Exchange("cycle", SWAPS[0])])
    assert settlement.shares == {"A": 1, "B": F(2, 3), "C": F(1, 3)}
    assert settlement.received == {"A": 1, "B": 1, "C": 0}
    assert settlement.after == Credits({"A": F(1, 3), "B": F(-1, 3), "C": F(1, 3), "Z": F(-1, 3)}, rounds=5)


def test_a_round_in_which_nothing_took_place_changes_no_credit():
    assert credits.settle(POOL, Credits({"A": 1, "B": -1}), []).after.balances == {"A": 1, "B": -1, "C": 0}


def test_an_infeasible_plan_is_not_settled():
    with pytest.raises(InputError, match="infeasible"):
        credits.settle(POOL, Credits(), [Exchange("cycle", ("A1", "C1"))])


def test_the_file_is_exact_and_replaced_only_when_asked(tmp_path):
    path, first = tmp_path / "c.json", Credits({"Zürich": F(1, 3), '"': F(-1, 3)}, 7)
    first.write(path)
    with pytest.raises(InputError, match="exists"):
        Credits().write(path)
    assert Credits.read(path) == first
    Credits().write(path, overwrite=True)
    assert Credits.read(path) == Credits()
    assert list(tmp_path.iterdir()) == [path]


def test_typed_decimals_are_exact(tmp_path):
    (tmp_path / "c.json").write_text('{"format_version": 1, "balances": {"A": 0.1, "B": "0.2", "C": -0.3}}')
    assert Credits.read(tmp_path / "c.json").balances == {"A": F(1, 10), "B": F(1, 5), "C": F(-3, 10)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty|JSON"),
        ("[1]", "no credits file"),
        ('{"format_version": 1, "exchanges": []}', "no credits file"),
        ('{"format_version": 4}', "version 4.*upgrade"),
        ('{"format_version": 1, "balances": {"A": 1', "cut short"),
        ('{"format_version": 1, "balances": [1]}', "each agent"),
        ('{"format_version": 1, "balances": {"A": 1}}', "add up to 1"),
        ('{"format_version": 1, "balances": {"A": 1, "A": 0}}', "twice"),
        ('{"format_version": 1, "balances": {}, "rounds": -1}', "rounds"),
        *(
            (f'{{"format_version": 1, "balances": {{"A": {value}}}}}', "credit of 'A'")
            for value in ("NaN", "true", "null", '"1/0"', '"1e999999999"', "1e30", '"many"')
        ),
    ],
)
def test_a_bad_file_gets_one_clear_error(tmp_path, text, cause):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(InputError, match=rf"c\.json.*({cause})"):
        Credits.read(tmp_path / "c.json")


def test_the_file_keeps_each_round_and_goes_on_from_one_without_history(tmp_path):
    path = tmp_path / "c.json"
    path.write_text('{"format_version": 1, "rounds": 4, "balances": {"A": "1/3", "Z": "-1/3"}}')
    after = credits.settle(POOL, Credits.read(path), [Exchange("cycle", SWAPS[0])]).after
    after.write(path, overwrite=True)
    (entry,) = json.loads(path.read_text())["history"]
    assert (datetime.date.today() - datetime.date.fromisoformat(entry.pop("date"))).days in (0, 1)
    assert entry == {
        "round": 5,
        "pool": fingerprint(POOL),
        "rule": "shapley",
        "before": {"A": "1/3", "Z": "-1/3"},
        "shares": {"A": "1", "B": "2/3", "C": "1/3"},
        "received": {"A": 1, "B": 1, "C": 0},
        "transplants": [{"donor": "A1", "recipient": "B1"}, {"donor": "B1", "recipient": "A1"}],
    }
    assert Credits.read(path).history == after.history
    assert replace(after, rounds=0).history == ()
    with pytest.warns(InputWarning, match="already hold.*round 5"):
        assert credits.settle(POOL, Credits.read(path), []).after.rounds == 6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"round": 2}, "in order"),
        ({"round": "1"}, "whole number"),
        ({"date": 5}, "date"),
        ({"pool": []}, "text"),
        ({"before": None}, "for each agent"),
        ({"before": {"A": 1}}, "add up to 0"),
        ({"shares": {"A": "x"}}, "share of 'A'"),
        ({"shares": {"A": 1}}, "same agents and sum"),
        ({"received": {"A": -2}}, "0 or more"),
        ({"transplants": 2}, "a list"),
        ({"transplants": [{"donor": "a"}]}, "recipient"),
    ],
)
def test_a_bad_history_gets_one_clear_error(tmp_path, change, cause):
    entry = {"round": 1, "date": "2026-01-31", "before": {}, "shares": {"A": 2}, "received": {"A": 2}}
    ledger = {"format_version": 2, "rounds": 1, "balances": {}, "history": [entry | change]}
    (tmp_path / "c.json").write_text(json.dumps(ledger))
    with pytest.raises(InputError, match=rf"c\.json, entry 1 of the history: .*{cause}"):
        Credits.read(tmp_path / "c.json")


def test_a_fingerprint_knows_a_pool_in_any_form_and_never_changes(tmp_path):
    forms = [POOL.with_agents(2), replace(POOL, score=POOL.score + 1)]
    for name in ("pool.csv", "pool.json", "pool.parquet"):
        kepsolve.write(POOL, tmp_path / name)
        forms.append(kepsolve.read(tmp_path / name))
    assert {fingerprint(pool) for pool in forms} == {fingerprint(POOL)} == {"ae3a31f2ed763401"}
    fewer_arcs = replace(POOL, tail=POOL.tail[1:], head=POOL.head[1:], score=POOL.score[1:])
    assert fingerprint(POOL) not in map(fingerprint, (fewer_arcs, replace(POOL, ids=(*POOL.ids[:-1], "C2"))))


@pytest.mark.parametrize("spelling", ["b", " B", "B\u00a0", "\u200bＢ"])
def test_an_agent_spelled_anew_keeps_its_balance(spelling):
    with pytest.warns(InputWarning, match="'B' is taken to be"):
        _, settlement = credits.solve(POOL, Credits({spelling: 2, "Z": -2}))
    assert settlement.targets["B"] == 4
    assert settlement.after.balances == {"A": 0, "B": 2, "C": 0, "Z": -2}


def test_spellings_that_leave_a_doubt():
    with pytest.raises(InputError, match="unclear whose"):
        credits.settle(POOL, Credits({"b": 1, "b ": -1}), [])
    twins = replace(POOL, agents=("A", "North", "north"))
    with pytest.raises(InputError, match="unclear whose"):
        credits.settle(twins, Credits({"NORTH": 1, "A": -1}), [])
    ledger = Credits({"A": 0, "North": 1, "north": -1})
    assert credits.settle(twins, ledger, []).after.balances == ledger.balances
    with pytest.warns(InputWarning, match="both 'B' and 'b'"):
        assert credits.settle(POOL, Credits({"B": 1, "b": -1}), []).targets["B"] == 1


def test_a_transplant_is_recognised_in_an_edited_pool_with_or_without_its_donors_name():
    arcs, owners = [("A1", "B1"), ("B1", "A1")], {"A1": "A", "B1": "B"}
    named = Pool.build(arcs, owners, donors={("A1", "B1"): "Ann", ("B1", "A1"): "Bob"})
    for first, second in ((named, POOL), (POOL, named)):
        after = credits.solve(first, Credits())[1].after
        with pytest.warns(InputWarning, match="already hold the transplant from .* to 'B1' and 1 more"):
            credits.solve(second, after)
        with warnings.catch_warnings(action="error"):
            assert credits.solve(second, after, book_again=True)[1].after.rounds == 2
    assert credits.solve(named, Credits())[1].transplants == (("Ann", "B1", "A1"), ("Bob", "A1", "B1"))


def test_a_program_may_write_the_file_that_it_read_until_another_one_does(tmp_path):
    path = tmp_path / "c.json"
    Credits().write(path)
    mine, theirs = Credits.read(path), Credits.read(path)
    for _ in range(2):
        mine = credits.settle(POOL, mine, [], book_again=True).after
        mine.write(path, overwrite=True)
    with pytest.raises(InputError, match="written by something else"):
        credits.settle(POOL, theirs, []).after.write(path, overwrite=True)
    assert Credits.read(path).rounds == 2
    with pytest.warns(InputWarning, match="lack its round 1 .* round 2"):
        Credits().write(path, overwrite=True)
