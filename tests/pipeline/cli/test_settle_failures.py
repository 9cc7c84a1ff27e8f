"""The ledger books what took place: exchanges that broke halfway, and a repaired round as one round."""

import json
import shlex
from fractions import Fraction as F
from pathlib import Path

import pytest
from click.testing import CliRunner

import kepsolve
from kepsolve import Exchange, InputError, InputWarning, Pool, credits
from kepsolve.credits import Credits
from kepsolve_pipeline.cli import main

TRIANGLE, SWAP = [("a1", "b1"), ("b1", "b2"), ("b2", "a1")], [("a1", "b3"), ("b3", "a1")]
CHAIN = [("an", "a2"), ("a2", "a3"), ("a3", "a4")]
IN_PLACE = "--credits c.json --overwrite-credits"


def pool_of(arcs):
    ids = {name for arc in TRIANGLE + SWAP + CHAIN for name in arc}
    return Pool.build(arcs, {name: name[0] for name in ids}, ndds=["an"])


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kepsolve.write(pool_of(TRIANGLE + SWAP + CHAIN), "all.json")
    kepsolve.write(pool_of(TRIANGLE + SWAP), "cycles.json")
    kepsolve.write(pool_of(TRIANGLE[1:] + SWAP), "edited.json")


def run(line, status=0):
    done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def table(arcs):
    Path("done.csv").write_text("donor,recipient\n" + "".join(f"{u},{v}\n" for u, v in arcs))


def received():
    return [dict(each.received) for each in Credits.read("c.json").history]


@pytest.mark.parametrize(
    ("arcs", "a", "b", "unpaid"),
    [
        (TRIANGLE[:1], 0, 1, "'a1'"),
        (TRIANGLE[1:] + CHAIN[:1], 2, 1, "'b1'"),
        (CHAIN[::2], 2, 0, "'a3'"),
        (TRIANGLE + CHAIN[:2], 3, 2, None),
    ],
)
def test_an_exchange_that_broke_halfway_corrects_its_round(arcs, a, b, unpaid):
    run(f"solve all.json {IN_PLACE}")
    table(arcs)
    said = run(f"settle all.json done.csv {IN_PLACE} --rebook").stderr
    assert received() == [{"a": a, "b": b}]
    assert {each[:2] for each in Credits.read("c.json").history[0].transplants} == set(arcs)
    assert (f"received nothing: {unpaid}" in said) if unpaid else ("Warning" not in said)


def test_a_piece_in_json_and_in_python():
    Path("done.json").write_text(json.dumps({"exchanges": [{"kind": "chain", "vertices": ["a1", "b1"]}]}))
    run(f"settle cycles.json done.json {IN_PLACE}")
    with pytest.warns(InputWarning, match="broke halfway"):
        settled = credits.settle(pool_of(TRIANGLE + SWAP), Credits(), [Exchange("chain", ("a1", "b1"))])
    assert settled.after == Credits.read("c.json") == Credits({"a": F(1, 2), "b": F(-1, 2)}, 1)


@pytest.mark.parametrize(
    ("pieces", "keywords", "cause"),
    [
        ([("a1", "b2")], {}, "no arc from 'a1' to 'b2'"),
        ([("a1", "b1"), ("b1", "b2")], {}, "'b1' is used twice"),
        ([("a1", "b1")], {"exclude": ["b1"]}, "do not allow"),
        ([("a1", "b1", "b2")], {"max_cycle": 2, "max_chain": 2}, "too long"),
    ],
)
def test_a_piece_must_have_been_possible(pieces, keywords, cause):
    with pytest.raises(InputError, match=cause):
        credits.settle(pool_of(TRIANGLE), Credits(), [Exchange("chain", x) for x in pieces], **keywords)


def repaired():
    """The triangle is planned and booked. It fails, and its repair, the swap, has none of its transplants."""
    run(f"solve cycles.json {IN_PLACE} -o plan.json")
    pool = kepsolve.read("cycles.json")
    result = kepsolve.repair(pool, kepsolve.read_plan("plan.json", pool), ["a1:b1"])
    kepsolve.write_plan(pool, result, "repaired.json")
    assert received() == [{"a": 1, "b": 2}]
    return result


@pytest.mark.parametrize("pool", ["cycles.json", "edited.json"])
def test_a_repaired_plan_is_no_further_round_and_the_advice_corrects_the_first(pool):
    repaired()
    refusal = run(f"settle {pool} repaired.json {IN_PLACE}", 2).stderr
    run(next(line for line in refusal.splitlines() if "--rebook" in line).removeprefix("  kepsolve "))
    assert received() == [{"a": 1, "b": 1}]
    run(f"settle {pool} repaired.json {IN_PLACE} --rebook")
    assert received() == [{"a": 1, "b": 1}]


def test_python_warns_of_a_repair_whose_round_is_booked():
    result = repaired()
    with pytest.warns(InputWarning, match="already hold the transplant"):
        credits.settle(kepsolve.read("edited.json"), Credits.read("c.json"), result)


def test_a_repair_does_not_replace_a_round_that_has_other_transplants_too():
    repaired()
    Path("c.json").unlink()
    run(f"solve all.json {IN_PLACE}")
    assert "unclear which round" in run(f"settle cycles.json repaired.json {IN_PLACE} --rebook", 2).stderr
    assert received() == [{"a": 4, "b": 2}]
