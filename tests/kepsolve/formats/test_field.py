"""The formats of other solvers and collections."""

import csv
import gzip
import json
import lzma
from pathlib import Path

import pytest

import kepsolve
from kepsolve import InputError, InputWarning
from tests.kepsolve.formats import pools
from tests.kepsolve.formats.pools import INPUT, KEG, NDDS, TINY_ARCS, donors, everything, facts, json_3

pytestmark = pytest.mark.filterwarnings("error::kepsolve.InputWarning")

EXAMPLES = Path(__file__).parents[3] / "data" / "examples"
RESAVED = {
    "clean": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode("utf-8-sig"),
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
@pytest.mark.parametrize(
    "name", ["WMD", "OLD_WMD", "JSON_1", "JSON_3", "XML", "YAML", "NR_PAIRS", "DICKERSON"]
)
def test_formats_are_recognised_by_content(read, name, resave):
    found = facts(read({"misnamed.csv": resave(getattr(pools, name))}, agents=1))
    assert (found["arcs"], found["ndds"]) == (TINY_ARCS, {"3"})


def test_a_wmd_file_that_went_through_a_spreadsheet(read):
    text = "".join(f"{line};;\n" for line in pools.WMD.replace(",", ";").replace(".", ",").splitlines())
    assert facts(read({"p.wmd": text}, agents=1))["arcs"] == TINY_ARCS


def test_the_attributes_beside_a_wmd_file_can_mark_ndds(read):
    files = {"p.wmd": pools.WMD.replace("Alturist", "Pair"), "p.dat": "Pair,Donor,Altruist\n1,A,0\n3,O,1"}
    assert facts(read(files, agents=1))["ndds"] == {"3"}
    with pytest.warns(InputWarning, match="attributes beside it were not used"):
        read({"p.wmd": pools.WMD, "p.dat": "rubbish"}, agents=1)


@pytest.mark.parametrize("files", [{"p.input": INPUT, "p.ndds": NDDS}, {"p": INPUT + NDDS}])
def test_kidney_solver(read, files):
    found = facts(read(files, agents=1))
    assert (found["arcs"], found["ndds"]) == ({("0", "1"): 1.5, ("1", "0"): 2, ("ndd0", "2"): 4}, {"ndd0"})


def test_keg_players_own_consecutive_blocks(read):
    found = facts(read({"g_w": KEG, "g_players": "{'Québec': 2, 'Yukon': 0, \"St John's\": 1}"}))
    assert found["arcs"] == {("1", "3"): 0.75, ("3", "1"): 0.5}
    assert found["owners"] == {"1": "Québec", "2": "Québec", "3": "St John's"}


def test_the_first_number_is_asked_for_only_where_it_matters(read):
    files = {"g": "4 2\n1 2 1\n2 1 1\n-1 -1 -1\n"}
    assert set(facts(read(files, agents=1))["arcs"]) == {("1", "2"), ("2", "1")}
    with pytest.raises(InputError, match=r"--format kidney-solver .* --format keg"):
        read(files, agents=2)
    assert kepsolve.solve(read(files, agents=2, format="keg"), "maxint").agents["1"].transplants == 2
    assert kepsolve.solve(read(files, agents=2, format="kidney-solver")).agents["1"].transplants == 1


def test_the_best_donor_gives_whatever_the_order(read):
    listed = {"d2": ("a", {"b": 5, "c": 1}), "d10": ("a", {"b": 5, "c": 2}), "e": ("b", {}), "f": ("c", {})}
    for order in (listed, dict(reversed(listed.items()))):
        pool = read({"p.json": json_3(order)}, agents=1)
        assert facts(pool)["arcs"] == {("a", "b"): 5, ("a", "c"): 2}
        assert donors(pool) == {("a", "b"): "d2", ("a", "c"): "d10"}


def test_only_one_donor_of_a_recipient_gives_in_a_chain(read):
    listed = {"n": (None, {"a": 1}), "a1": ("a", {"b": 1}), "a2": ("a", {"c": 1})}
    listed |= {"b1": ("b", {}), "c1": ("c", {}), "c2": ("c", {"d": 1}), "d1": ("d", {})}
    pool = read({"p.json": json_3(listed)}, agents=1)
    (chain,) = kepsolve.solve(pool).solution
    assert chain.vertices == ("n", "a", "c", "d")
    assert [donors(pool)[arc] for arc in (("n", "a"), ("a", "c"), ("c", "d"))] == ["n", "a2", "c2"]


def test_an_ndd_is_not_confused_with_a_recipient_of_the_same_id(read):
    with pytest.warns(InputWarning, match="'1' is 'ndd1'"):
        pool = read({"p.json": json_3({1: (None, {1: 3}), 2: (1, {})})}, agents=1)
    assert (donors(pool), facts(pool)["ndds"]) == ({("ndd1", "1"): "1"}, {"ndd1"})


def test_a_recipient_without_a_donor_is_kept(read):
    with pytest.warns(InputWarning, match="no donor is paired with 1 matched recipient"):
        assert kepsolve.solve(read({"p.json": json_3({"n": (None, {"a": 1})})}, agents=1)).transplants == 1


def test_owners_come_from_properties_unless_the_user_names_them(read, save):
    people = {"a": {"properties": {"Hospital": "north"}}, "b": {"properties": {"Hospital": 7}}}
    files = {"p.json": json_3({"d": ("a", {"b": 1}), "e": ("b", {})}, people)}
    with pytest.warns(InputWarning, match="taken from the property 'hospital'"):
        assert facts(read(files))["owners"] == {"a": "north", "b": "7"}
    with pytest.warns(InputWarning, match="left out 1 id that the pool lacks"):
        assert read(files, owners=save({"o.csv": "id,agent\na,x\nb,x\nc,y"})).agents == ("x",)


def test_a_dynamic_pool_is_flattened_with_a_warning(read):
    document = json.loads(pools.JSON_1) | {"recipients": {"1": {"arrival": 3}}}
    with pytest.warns(InputWarning, match="arrivals, departures"):
        assert facts(read({"p.json": json.dumps(document)}, agents=1))["arcs"] == TINY_ARCS


def test_yaml_leaves_ids_as_text_and_follows_aliases(read):
    text = "donors:\n a: {recipients: [010], matches: &m [{recipient_id: NO, score: 1e3}]}\n"
    text += " b: {recipients: [NO], matches: ~}\n c: {matches: *m}"
    assert facts(read({"p.yaml": text}, agents=1))["arcs"] == {("010", "NO"): 1000, ("c", "NO"): 1000}


def test_xml_is_decoded_as_it_declares(read):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>' + pools.XML.replace('"3"', '"Łódź"')
    assert facts(read({"p.xml": text.encode("iso-8859-2")}, agents=1))["ndds"] == {"Łódź"}


def test_the_samples_have_their_known_optima(shared):
    with (shared / "samples" / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if not row["file"].endswith(".wmd")]
    assert rows
    for row in rows:
        pool = kepsolve.read(shared / "samples" / row["file"], agents=row["agents"] or 1)
        limits = {name: int(row[name]) for name in ("max_cycle", "max_chain")}
        result = kepsolve.solve(pool, row["mechanism"], **limits)
        assert (result.status, result.transplants) == ("optimal", int(row["transplants"])), row


def test_the_examples_are_as_their_readme_says():
    pool = kepsolve.read(EXAMPLES / "pool.csv")
    assert facts(pool)["arcs"] == facts(kepsolve.generate("saidman", [8, 7, 7], ndds=2, seed=89))["arcs"]
    assert [kepsolve.solve(pool, name).transplants for name in ("social", "maxrp", "maxint")] == [15, 14, 9]
    assert sorted(kepsolve.read(EXAMPLES / "preflib.wmd", agents=3).score) == sorted(pool.score)
    assert {"d1a", "d1b", "d4a", "d4b"} < set(kepsolve.read(EXAMPLES / "several-donors.json").donors)


@pytest.mark.parametrize(
    ("name", "score"),
    [(name, "1.5") for name in ("WMD", "OLD_WMD", "JSON_1", "JSON_3", "XML", "YAML", "NR_PAIRS", "DICKERSON")]
    + [("INPUT", "1.5"), ("KEG", "0.75")],
)
def test_a_score_of_0_is_an_arc(read, name, score):
    text = getattr(pools, name)
    before, after = (read({"p": each}, agents=1) for each in (text, text.replace(score, "0")))
    assert facts(after)["arcs"] == {arc: x * (x != float(score)) for arc, x in facts(before)["arcs"].items()}
    assert not after.score.all()


def test_the_attributes_of_each_format_get_one_name_and_unit(read):
    def people(files):
        found = everything(read(files, agents=1))
        return found["donors"], found["recipients"]

    old = {"1": {"sources": [1], "dage": 40, "bloodtype": "A"}}
    old = {"data": old, "recipients": {"1": {"pra": 0.005, "bloodgroup": "B"}}}
    new = {"id": "1", "paired_recipients": ["1"], "age": 40, "bloodtype": "A"}
    new = {"schema": 3, "donors": [new], "recipients": [{"id": "1", "cPRA": 0.5, "bloodtype": "B"}]}
    donor, recipient = {("1", "blood_group"): "A"}, {("1", "blood_group"): "B", ("1", "cpra"): 0.005}
    for document in (old, new):
        assert people({"p.json": json.dumps(document)}) == (donor | {("1", "age"): 40}, recipient)
    dat = "Pair,Patient,Donor,%Pra,Altruist\n1,B,A,0.005,0\n"
    assert people({"p.wmd": pools.WMD, "p.dat": dat}) == (donor, recipient)
    donors, recipients = people({"p.txt": pools.NR_PAIRS})
    assert list(donors.values()) == ["A", "B", "O"]
    assert (recipients["2", "blood_group"], recipients["2", "pra_band"]) == ("AB", 1)


@pytest.mark.parametrize(
    "text",
    [
        pools.NR_PAIRS.replace(" = ", "=").upper(),
        pools.NR_PAIRS.replace(",", ", "),
        pools.NR_PAIRS.replace(",", "\t"),
        pools.NR_PAIRS.replace(",", ";").replace(".", ","),
        pools.DICKERSON.replace(" ", "\t"),
        pools.DICKERSON.replace(" ", ","),
        pools.DICKERSON.replace("-1 -1 -1\n", ""),
        pools.DICKERSON.replace("-1\n", "-1 -1 -1\n"),
    ],
)
def test_other_spellings_of_the_numbered_formats(read, text):
    found = facts(read({"p": text}, agents=1))
    assert (found["arcs"], found["ndds"]) == (TINY_ARCS, {"3"})


@pytest.mark.parametrize(
    "text",
    [
        pools.DICKERSON.replace("1.5 0 0", "1.5 0 0.25"),
        "Nr_Pairs = 2\nNr_NDD = 0\nNr_Arcs = 1\n1 0\n2 0\n(1,2), 0.25, 1.5\n",
    ],
)
def test_failure_probabilities_are_kept(read, text):
    with pytest.warns(InputWarning, match='only with --failure "failure_probability"'):
        pool = read({"p": text}, agents=1)
    assert everything(pool)["arcs"]["1", "2"] == {"score": 1.5, "failure_probability": 0.25}


def test_dummy_arcs_into_an_unmarked_ndd_are_suspected(read):
    with pytest.warns(InputWarning, match="'2' has an arc of score 0 from every pair"):
        read({"p.input": "3 4\n0 1 1\n0 2 0\n1 2 0\n2 0 1\n"}, agents=1)


def test_the_pools_with_rules_keep_every_donor_and_column(shared):
    paths = sorted((shared / "rules").glob("rules??.csv"))
    assert paths
    for path in paths:
        table = list(csv.DictReader(path.read_text().splitlines()))
        found = everything(kepsolve.read(path))
        assert found["pairs"].items() >= {(row["donor"], row["donor_pair"]) for row in table}
        assert found["arcs"] == {
            (row["donor"], row["recipient"]): {name: float(row[name]) for name in ("score", "priority")}
            for row in table
        }
