"""A file gives a pool or an InputError that names the file and the cause, and nothing else."""

import datetime
import gzip
import json
import lzma
import zipfile
from io import BytesIO
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kepsolve
from kepsolve import InputError, Pool, formats
from kepsolve.formats.common import source
from kepsolve.formats.readers import parquet
from tests.kepsolve.formats.pools import (
    ARCS,
    DICKERSON,
    EDITS,
    INPUT,
    JSON_1,
    JSON_3,
    KEG,
    MATCHES,
    NDDS,
    NR_PAIRS,
    OF_DONORS,
    OF_RECIPIENTS,
    OLD_WMD,
    OWNERS,
    WMD,
    XML,
    YAML,
    edited,
    json_3,
    rows,
    workbook,
)

pytestmark = pytest.mark.filterwarnings("ignore::kepsolve.InputWarning")

HEADER = ["donor", "recipient", "score"]
PARQUET = parquet.dump(Pool.build([("a", "b", 1)], {"a": "x", "b": "y"}), Path("p"))[Path("p")]
DETAILED = kepsolve.read(Path(__file__).parents[3] / "data" / "examples" / "several-donors.json")
DETAILED = parquet.dump(DETAILED, Path("p"))[Path("p")]
XLSX = workbook({"arcs": rows(ARCS), "owners": rows(OWNERS)})
LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40)) + YAML

# The cause that the message must name, and the pool or its files.
BAD = [
    ("is empty", " \n"),
    ("line 1: there is a zero byte", b"\x89PNG\0\0\0\xff"),
    ("damaged or cut short", gzip.compress(ARCS.encode())[:-9]),
    ("damaged or cut short", lzma.compress(ARCS.encode())[:-9]),
    ("cannot decode the text as UTF-16", ARCS.encode("utf-16")[:-1]),
    ("neither UTF-8 nor Windows-1252", ARCS.encode() + "a,é,1".encode("cp1252")),
    ("begins 'a,b,1'. A table of arcs needs a header", "a,b,1\nb,a,1"),
    ("line 5: the arc 'n1' -> 'Zoë' has the score -33", ARCS.replace("33", "-33")),
    ("line 5: .* has the score inf", ARCS.replace("33", "1e999")),
    ("line 5: the score 'nan' is not a number", ARCS.replace("33", "nan")),
    ("line 5: the score '3_3' is not a number", ARCS.replace("33", "3_3")),
    ("line 5: the score is missing", ARCS.replace(",33", "")),
    ("line 5: the row has 4 cells", ARCS.replace("33", "3,3")),
    ("line 5: a quotation mark", ARCS.replace("n1", '"n1') + "a,b,1"),
    ("line 6: the recipient is missing beside 'Total'", ARCS + "Total,,99"),
    ("line 6: .* twice, with the scores 1.5 and 2", ARCS + "007,7,2"),
    ("line 1: this row looks like data", "7,n1,2\n" + ARCS),
    ("could both be the score", "donor,recipient,score,Score\na,b,1,2"),
    ("line 2: the score '1.250' could mean 1.25 or 1250", "donor;recipient;score\na;b;1.250"),
    ("line 2: the score '1,250' could mean", 'donor,recipient,score\na,b,"1,250"'),
    ("'007' has no owner .* '7' is another id", {"p.csv": ARCS, "p.owners.csv": OWNERS.replace("007", "x")}),
    ("line 7: the id '7' has two owners", {"p.csv": ARCS, "p.owners.csv": OWNERS + "7,Bern,no"}),
    ("both as a pair and", {"p.csv": ARCS, "p.owners.csv": OWNERS + "7,Genève,yes"}),
    ("differ only in case", {"p.csv": ARCS, "p.owners.csv": OWNERS + "8,ZÜRICH,no"}),
    ("line 7: ndd must be yes or no", {"p.csv": ARCS, "p.owners.csv": OWNERS + "8,Bern,maybe"}),
    ("line 6: .* enters a non-directed donor", {"p.csv": ARCS + "7,n1,1", "p.owners.csv": OWNERS}),
    ("no header row with the columns id and agent", {"p.csv": ARCS, "p.owners.csv": "7,Bern"}),
    ("goes beside a pool", {"p.owners.csv": OWNERS}),
    ("goes beside a pool", {"p.ndds": INPUT}),
    ("row 2: a cell holds the date", workbook({"a": [HEADER, ["a", "b", datetime.date(2024, 5, 1)]]})),
    ("row 2: the formula .* has no stored result", workbook({"a": [HEADER, ["=A1", "=B1", "=C1"]]})),
    ("the sheets 'a' and 'b' both", workbook({"a": [HEADER], "b": [HEADER]})),
    ("workbook is damaged", XLSX[:-30]),
    ("old .xls workbook", b"\xd0\xcf\x11\xe0\xa1\xb1"),
    ("Parquet file is damaged or cut short", PARQUET[:-30]),
    ("states 4 arcs but holds 3: it is cut short", WMD.removesuffix("3,1,4.0\n")),
    ("states 4 arcs but holds 5", OLD_WMD + "2,1,1"),
    ("states 3 vertices but holds 1", OLD_WMD[:14]),
    ("states 3 alternative names but holds 2", WMD.replace("# ALTERNATIVE NAME 2: Pair 2\n", "")),
    ("line 8: '3' is no vertex number from 0 to 2", OLD_WMD.replace("2,0,4", "3,0,4")),
    ("line 9: .* enters a non-directed donor", WMD.replace("1,3,0.0", "1,3,1")),
    ("line 7: .* has the score -1", WMD.replace("1.5", "-1")),
    ("states 2 arcs but holds 1", INPUT.replace("1\t0\t2\n", "")),
    ("states 1 arcs but holds 0", {"p.input": INPUT, "p.ndds": "1 1\n"}),
    ("states 3 arcs but holds 2", NR_PAIRS.removesuffix("(3,1),1,4\n")),
    ("line 10: this arc is one more than Nr_Arcs states", NR_PAIRS + "(3,2),1,1"),
    ("states 1 non-directed donors but holds 0", NR_PAIRS.replace("3,1,0", "3,0,0")),
    ("line 9: the arc has the vertex '4', which is not listed", NR_PAIRS.replace("(3,1)", "(4,1)")),
    ("more vertices than the limit", NR_PAIRS.replace("= 2", "= 20000")),
    ("line 3: expected a donor, a recipient, a score, 0 or 1", DICKERSON.replace("2 0 0", "2 0")),
    ("line 2: .* enters a non-directed donor", DICKERSON.replace("1 2 1.5", "1 3 1.5")),
    ("more arcs than the limit", DICKERSON.replace("4 5", "4 5000001")),
    ("more columns .* than the limit", "donor,recipient," + ",".join(f"c{k}" for k in range(999))),
    ("use both 0 and 3", INPUT.replace("1\t0", "3\t0")),
    ("add up to 2, but the pool has 3", {"p": KEG, "p_players": "{'a': 2}"}),
    ("expected names and sizes", {"p": KEG, "p_players": "{'a': len('abc')}"}),
    ("line 4, column .*cut short", JSON_1[:-9]),
    ("not valid JSON", "// tiny\n" + JSON_1),
    ("the key '1' is given twice", JSON_1.replace('"2": {', '"1": {')),
    ("donor '1': a donor can be paired with one recipient only", JSON_1.replace("[1]", "[1, 2]")),
    ("donor '1': the key 'source' is unknown", JSON_1.replace("sources", "source")),
    ("donor '3': .* marked altruistic", JSON_1.replace("true", 'true, "sources": [2]')),
    ("donor '1': the score of a match must be a number", JSON_1.replace("1.5", "true")),
    ("too many digits", JSON_1.replace("1.5", "9" * 5000)),
    ("the schema is '4'", JSON_3.replace('"schema": 3', '"schema": 4')),
    ("the donor '1' is listed twice", JSON_3.replace('"id": "2"', '"id": 1')),
    ("'b' has no owner", json_3({"d": ("b", {})}, {"a": {"properties": {"agent": "x"}}})),
    ("neither 'data' nor 'donors'", '{"exchanges": []}'),
    ("not valid XML", XML[:-9]),
    ("declares entities", '<!DOCTYPE data [<!ENTITY e "1">]>' + XML.replace("1.5", "&e;")),
    ("can hold only <entry>", XML.replace("entry", "donor")),
    ("line 10: .* not valid YAML", YAML.replace("  3: {", "\t3: {")),
    ("the key '2' is given twice", YAML.replace("  3:", "  2:")),
    ("score of a match must be a number", YAML.replace("1.5", "!!python/object/apply:abs [-1]")),
    ("aliases repeat more values than the limit", LAUGHS),
    ("deeper than the limit", '{"data": ' + "[" * 100_000),
    ("deeper than the limit", "donors: " + "[" * 100_000),
    ("deeper than the limit", "<data>" + "<a>" * 100_000),
    ("more vertices than the limit", "99999999999 1\n0 1 1"),
    ("more arcs than the limit", "3,99999999999\n1,Pair 1"),
    ("more vertices than the limit", "donor,recipient\n" + "".join(f"a,{k}\n" for k in range(12_001))),
]


@pytest.mark.parametrize(("cause", "files"), BAD, ids=[cause for cause, _ in BAD])
def test_the_message_names_the_file_and_the_cause(read, tmp_path, cause, files):
    with pytest.raises(InputError, match=cause) as caught:
        read(files if isinstance(files, dict) else {"p": files})
    assert str(caught.value).startswith(str(tmp_path / "p"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"owners": "absent.csv"}, "absent.csv: there is no such file"),
        ({"owners": "."}, "this is a folder"),
        ({"owners": "o.csv", "agents": 2}, "not both"),
        ({"agents": "-1"}, "takes a number"),
        ({"agents": 1.5}, "takes a number"),
        ({"agents": "1,2"}, "add up to"),
        ({"donors": "d.csv"}, "--donors goes with a table"),
        ({"format": "pdf"}, "format must be one of"),
    ],
)
def test_bad_options(read, options, cause):
    with pytest.raises(InputError, match=cause):
        read({"p": WMD}, **options)


def test_owners_cannot_turn_an_ndd_into_a_pair(read, save):
    with pytest.raises(InputError, match="line 4: the id '3' is a pair here, but a non-directed donor in"):
        read({"p": WMD}, owners=save({"o.csv": "id,agent,ndd\n1,a,0\n2,a,0\n3,a,0"}))


def test_size_is_limited_also_when_unpacked(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    big = b"0" * (2**20 + 1)
    with zipfile.ZipFile(zipped := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", big)
    ids = [str(k) for k in range(40)]
    arcs = {(u, v): "d" * 1000 for u in ids for v in ids if u != v}
    wordy = Pool.build([(*arc, 1) for arc in arcs], dict.fromkeys(ids, "x"), donors=arcs)
    packed = (
        gzip.compress(big),
        lzma.compress(big),
        zipped.getvalue(),
        *parquet.dump(wordy, Path("p")).values(),
    )
    for content in (big, *packed):
        with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
            read({"p": content})


SEEDS = [text.encode() for text in (ARCS, WMD, OLD_WMD, JSON_1, JSON_3, XML, YAML, INPUT + NDDS, KEG)]
SEEDS += [NR_PAIRS.encode(), DICKERSON.encode(), b",K,L,M\nK,0,1,0\nL,0,0,2.5\nM,1,,0\n", b"2\n0 1\n1 0\n"]
SEEDS += [b"donor,donor_pair,recipient,years,compatible,donor_age\nd,a,b,2,yes,50\ne,b,a,,1,41\nn,,a,1,no,\n"]
KEYS = "data donors recipients id sources matches recipient score properties agent altruistic schema"
DOCUMENTS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "1", "2", "\ud800"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(KEYS.split()), inner),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def attempt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")

    def attempt(content, format=None, **tables):
        for name, data in {"p": content, **tables}.items():
            (folder / name).write_bytes(data)
        message = ""
        try:
            pool = kepsolve.read(folder / "p", format=format, **{name: folder / name for name in tables})
            assert "".join((*pool.ids, *pool.agents, ".")).encode()
            assert (pool.score >= 0).all()
        except InputError as error:
            message = str(error)
        assert message.isprintable()
        assert not message or message.startswith(str(folder))

    return attempt


@pytest.mark.parametrize("seed", SEEDS, ids=range(len(SEEDS)))
@settings(max_examples=40)
@given(edits=EDITS, format=st.none() | st.sampled_from(list(formats.FORMATS)))
def test_fuzzed_text(attempt, seed, edits, format):
    attempt(edited(seed, edits))
    attempt(edited(seed, edits), format=format)


@settings(max_examples=100)
@given(which=st.integers(0, 2), edits=EDITS)
def test_fuzzed_tables_beside_a_pool(attempt, which, edits):
    tables = [text.encode() for text in (MATCHES, OF_DONORS, OF_RECIPIENTS)]
    tables[which] = edited(tables[which], edits)
    attempt(tables[0], donors=tables[1], owners=tables[2])


@settings(max_examples=100)
@given(
    seed=st.sampled_from([PARQUET, DETAILED, XLSX, gzip.compress(SEEDS[0]), lzma.compress(SEEDS[0])]),
    edits=EDITS,
)
def test_fuzzed_binaries(attempt, seed, edits):
    attempt(edited(seed, [(start, len(insert), insert) for start, _, insert in edits]))


@settings(max_examples=150)
@given(key=st.sampled_from(KEYS.split()), value=DOCUMENTS)
def test_fuzzed_documents(attempt, key, value):
    donor = {"sources": [1], "matches": [{"recipient": 2, "score": 1}]}
    for document in (
        {"data": {"1": donor}, key: value},
        {"data": {"1": donor | {key: value}}},
        {"data": {"1": donor | {"matches": [{"recipient": 2, "score": 1, key: value}]}}},
    ):
        attempt(json.dumps(document).encode())


def test_damage_anywhere_in_the_metadata_of_a_parquet_file_is_survived(attempt):
    footer = len(PARQUET) - 8 - int.from_bytes(PARQUET[-8:-4], "little")
    for place in range(footer, footer + 1200):
        attempt(edited(PARQUET, [(place, 1, bytes([PARQUET[place] ^ 2]))]))
