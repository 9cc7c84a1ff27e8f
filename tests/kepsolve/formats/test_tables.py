"""The native CSV and workbooks, as people save them."""

import datetime
import gzip
import lzma
import unicodedata
import zipfile
from io import BytesIO

import pytest

import kepsolve
from kepsolve import InputWarning, formats
from tests.kepsolve.formats.pools import ARCS, EXPECTED, OWNERS, facts, rows, workbook

pytestmark = pytest.mark.filterwarnings("error::kepsolve.InputWarning")


def each_row(change):
    return lambda text: "".join(",".join(change(row)) + "\n" for row in rows(text))


def header(change):
    return lambda text: change(text.split("\n", 1)[0]) + "\n" + text.split("\n", 1)[1]


RESAVED = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "thousands": lambda text: text.replace("1250", '"1,250"'),
    "german thousands": lambda text: text.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "french thousands": lambda text: text.replace("1250", "1\u202f250"),
    "tabs": lambda text: text.replace(",", "\t"),
    "upper-case header": header(str.upper),
    "spaced header": header(lambda line: line.title().replace(",", " , ")),
    "other headers": header(lambda line: line.replace("recipient", "Patient ID").replace("agent", "Centre")),
    "units": header(lambda line: line.replace("score", "Score (points)")),
    "quoted and padded": each_row(lambda row: [f' "{cell}" ' for cell in row]),
    "invisible characters": each_row(lambda row: [f"\u200b{cell}\u00a0" for cell in row]),
    "reordered columns": each_row(reversed),
    "extra columns": each_row(lambda row: ["", *row, '"a, ""b""\nc"']),
    "titles": lambda text: "Matching run\nFrom,2020,To,2024\n\n" + text,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n"),
    "repeated header": lambda text: text + text.split("\n")[0],
    "reversed rows": lambda text: "\n".join([text.split("\n")[0], *text.split("\n")[:0:-1]]),
    "yes and no": lambda text: text.replace("true", "Yes").replace("false", "NO"),
    "1 and nothing": lambda text: text.replace("true", "1").replace(",false", ""),
    "protected ids": lambda text: text.replace("007", '"=""007"""'),
    "workbook": lambda text: workbook({"Sheet1": rows(text)}),
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
def test_a_resaved_file_gives_the_same_pool(read, resave):
    assert facts(read({"p.csv": resave(ARCS), "p.owners.csv": resave(OWNERS)})) == EXPECTED


def test_a_code_page_is_read_and_the_guess_is_shown(read):
    with pytest.warns(InputWarning, match="line 2: .*Windows-1252. If 'Zürich' is misspelled"):
        assert facts(read({"p.csv": ARCS, "p.owners.csv": OWNERS.encode("cp1252")})) == EXPECTED


@pytest.mark.parametrize(
    ("text", "scores"),
    [
        ("donor,recipient\na,b\nb,a", [1, 1]),
        ("donor,recipient,score\na,b,1.250\nb,a,1e-3", [1.25, 0.001]),
        ("donor;recipient;score\na;b;1,250\nb;a;1000000", [1.25, 1e6]),
        ("donor;recipient;score\na;b;1.250\nb;a;0.5", [1.25, 0.5]),
        ("donor;recipient;score\na;b;1.000.000\nb;a;0,001", [1e6, 0.001]),
    ],
)
def test_scores(read, text, scores):
    assert read({"p.csv": text}, agents=1).score.tolist() == scores


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("donor,recipient\na,a\nb,b", "every pair has an arc to itself"),
        ("donor,recipient\na,b\nb,a\na,b", "left out 1 repeat"),
        ("donor,recipient,points\na,b,5\nb,a,6", "no column is called score, .* can name 'points'"),
        ("donor,recipient\n007,7\n7,007", "'007' and '7' look alike"),
    ],
)
def test_what_is_left_out_or_doubtful_is_told(read, text, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read({"p.csv": text}, agents=1).score.tolist() == [1, 1]


def test_a_pool_without_owners_is_one_agent(read):
    with pytest.warns(InputWarning, match="one agent"):
        pool = read({"p.csv": "donor,recipient\na,b\nb,c"})
    assert (len(pool.agents), pool.ndd.any()) == (1, False)


def test_a_pool_without_arcs_gives_an_empty_plan(read):
    pool = read({"p.csv": "donor,recipient\n", "p.owners.csv": OWNERS})
    assert (len(pool.ids), kepsolve.solve(pool).transplants) == (5, 0)
    assert read({"q.csv": "donor,recipient\n"}, agents=1).ids == ()


def test_named_owners_go_before_those_beside_the_pool(read, save):
    other = save({"other.csv": OWNERS.replace("Genève", "Bern")})
    assert read({"p.csv": ARCS, "p.owners.csv": "rubbish"}, owners=other).agents == ("Bern", "Zürich")


@pytest.mark.parametrize("agents", [2, "2", "2, 2", (2, 2)])
def test_agents_replace_the_owners_but_keep_the_ndds(read, agents):
    found = facts(read({"p.csv": ARCS, "p.owners.csv": OWNERS}, agents=agents))
    assert found == EXPECTED | {"owners": {"007": "1", "7": "1", "Zoë": "2", "lone": "2", "n1": "1"}}


def test_a_workbook_is_read_as_it_looks(read):
    def pad(book):
        book["Matches"]["A3"].number_format = "000"

    arcs = [["Run of May"], ["Donor", "Recipient", "Score", "Seen"], [7, 7.0, 1.5, datetime.date(2024, 5, 1)]]
    arcs += [[], [7, "007", 1250], [7, "Zoë", "0,25"], ["n1", "Zoë", 33], ["n1", 7, 1.125]]
    owners = [["id", "hospital", "NDD"], *([*row[:2], row[2] == "true"] for row in rows(OWNERS)[1:])]
    pool = read({"p.xlsx": workbook({"Notes": [["hello"]], "Who": owners, "Matches": arcs}, pad)})
    assert facts(pool) == EXPECTED | {"arcs": EXPECTED["arcs"] | {("n1", "7"): 1.125}}


def test_a_formula_counts_by_its_stored_result(read):
    plain = zipfile.ZipFile(BytesIO(workbook({"a": [["donor", "recipient", "score"], ["a", "a", "=2+3"]]})))
    with zipfile.ZipFile(out := BytesIO(), "w") as computed:
        for name in plain.namelist():
            part = plain.read(name).replace(b"<v/>", b"<v></v>").replace(b"<v />", b"<v></v>")
            computed.writestr(name, part.replace(b"<v></v>", b"<v>5</v>"))
    assert read({"p.xlsx": out.getvalue()}, agents=1).score.tolist() == [5]


def test_a_sheet_that_is_no_table_of_owners_is_named(read):
    with pytest.warns(InputWarning) as told:
        read({"p.xlsx": workbook({"arcs": [["donor", "recipient"]], "who": [["number", "site"]]})})
    assert "not used: 'who'" in str(told[0].message)


def test_the_pools_of_a_folder(save):
    pools = ["a.wmd", "b.csv.gz", "c.input", "g2", "g10"]
    others = [
        "a.dat",
        "b.owners.csv.gz",
        "owners.csv",
        "c.ndds",
        "g2_players",
        "README.txt",
        ".x",
        "~$d.xlsx",
    ]
    folder = save(dict.fromkeys(others + pools, "")).parent
    (folder / "results").mkdir()
    assert {path.name for path in formats.pool_files(folder)} == set(pools)
