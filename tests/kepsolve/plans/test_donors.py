"""Plans that name their donors, also in the layout of the UK scheme."""

import csv
import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings

import kepsolve
from kepsolve import Exchange, InputError, InputWarning
from tests.kepsolve.formats.pools import EDITS, OF_DONORS, OF_RECIPIENTS, edited

pytestmark = pytest.mark.filterwarnings("error::kepsolve.InputWarning")

MATCHES = "donor,recipient,score,years\nd1,r2,5,1\nd2,r1,0,9\nd2b,r1,7,2\nd2,r3,1,\nd3,r3,2,4\nn,r2,1,5\n"
SWAP, DIRECT = Exchange("cycle", ("r1", "r2")), Exchange("cycle", ("r3",))
CYCLES = {
    "0": {"cycle": [{"d": "d1", "p": "r1", "s": 5}, {"d": "d2", "p": "r2", "s": 0}], "alt": []},
    "1": {"cycle": [{"d": "d2", "p": "r2"}, {"d": "d3", "p": "r3"}, {"d": "n", "a": True}]},
    "2": {"cycle": [{"d": "n", "a": True}, {"d": "d2b", "p": "r2"}, {"d": "d3", "p": "r3"}]},
    "3": {"cycle": [{"d": "d1", "p": "r1"}, {"d": "d3", "p": "r2"}]},
}
XML = """<data><output><all_cycles><cycle id="7"><pair><d>n</d><a>True</a></pair>
<pair><d>d2</d><p>r2</p></pair></cycle></all_cycles>
<exchange_data><entry><exchanges><cycle>7</cycle></exchanges></entry></exchange_data></output></data>"""


def uk(*chosen):
    plans = [{"exchanges": keys} for keys in chosen]
    return json.dumps({"output": {"all_cycles": CYCLES}, "exchange_data": plans})


@pytest.fixture
def pool(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"p.csv": MATCHES, "p.donors.csv": OF_DONORS, "p.owners.csv": OF_RECIPIENTS}.items():
        Path(name).write_text(text)
    return kepsolve.read("p.csv")


@pytest.fixture
def read(pool):
    def read(content):
        Path("plan").write_bytes(content.encode() if isinstance(content, str) else content)
        return kepsolve.read_plan("plan", pool)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "donor,recipient\nd1,r2\nd2,r1",
        "Donor ID;Donor pair;Patient\nd2;r2;r1\nd1;r1;r2",
        '{"exchanges": [{"vertices": ["r1", "r2"], "donors": ["d1", "d2"]}]}',
        uk([0]),
        uk(["0"]),
    ],
)
def test_a_poorer_donor_stays_in_the_plan(read, content):
    (exchange,) = read(content)
    assert (exchange, exchange.donors, exchange.assumed) == (SWAP, ("d1", "d2"), ())


@pytest.mark.parametrize(
    "content", ["donor,recipient\nr1,r2\nr2,r1", '{"exchanges": [{"vertices": ["r1", "r2"]}]}']
)
def test_a_plan_of_pairs_gets_the_best_donors_and_says_so(read, content):
    with pytest.warns(InputWarning, match="only the pair in 1 transplant .* 'r2' -> 'r1'"):
        (exchange,) = read(content)
    assert (exchange, exchange.donors, exchange.assumed) == (SWAP, ("d1", "d2b"), (0, 1))


@pytest.mark.parametrize("content", ["donor,recipient\nd3,r3", '{"exchanges": [{"vertices": ["r3"]}]}'])
def test_a_direct_transplant_is_a_cycle_of_one_pair(read, content):
    assert read(content) == (DIRECT,)


def test_a_chain_of_the_uk_scheme_starts_at_its_ndd(read):
    (chain,) = read(uk([1]))
    assert (chain, chain.donors) == (Exchange("chain", ("n", "r2", "r3")), ("n", "d2"))
    assert read(XML) == (Exchange("chain", ("n", "r2")),)


def test_an_ndds_gift_to_the_waiting_list_is_left_out(read):
    with pytest.warns(InputWarning, match="gift to the waiting list"):
        assert read(uk([0, 99])) == (SWAP,)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "donor,recipient\nn,r2\nd2b,r3",
            "line 3: the plan is infeasible: the donor 'd2b' cannot give to 'r3'",
        ),
        ("donor,recipient\nd1,r2\nd2b,r1\nd2,r3", "line 4: .* 'r2' gives twice"),
        ("donor,recipient\nd1,r1", "no arc from 'r1' to 'r1'"),
        (uk([2]), "exchange '2': the plan is infeasible: the donor 'd2b' cannot give"),
        (uk([3]), "the donor 'd3' belongs to 'r3', not to 'r2'"),
        (uk([1, 99]), "the chosen exchange '99' is not in all_cycles"),
        (uk([0], [1]), "holds 2 plans"),
        (uk(), 'must hold the list "exchanges"'),
    ],
)
def test_a_plan_that_cannot_be_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_the_table_shows_the_donor_who_gives_with_columns_and_attributes(pool, read):
    result = kepsolve.solve(pool, "social")
    plan = read("donor,recipient\nd1,r2\nd2,r1\nd3,r3")
    kepsolve.write_plan(pool, replace(result, solution=plan), "plan.csv")
    row = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))[1]
    wanted = {"donor": "d2", "score": "0", "years": "9", "donor_age": "41", "recipient_cpra": "0.85"}
    assert row.items() >= wanted.items()
    assert [(each, each.donors) for each in read(Path("plan.csv").read_text())] == [
        (SWAP, ("d1", "d2")),
        (DIRECT, ("d3",)),
    ]
    kepsolve.write_plan(pool, replace(result, solution=plan), "plan.html")
    assert all(text in Path("plan.html").read_text() for text in ("age 41", "cPRA 85%", "direct transplant"))


@pytest.mark.parametrize(
    "seed", [uk([0]), XML, "donor,donor_pair,recipient\nd1,r1,r2\nd2,r2,r1\n"], ids="012"
)
@settings(max_examples=60)
@given(edits=EDITS)
def test_a_mutated_plan_is_read_or_refused(pool, read, seed, edits):
    with suppress(InputError, InputWarning):
        assert all(name in pool.ids for each in read(edited(seed.encode(), edits)) for name in each.vertices)
