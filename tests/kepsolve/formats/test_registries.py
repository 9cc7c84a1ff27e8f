"""Tables in which donors have ids of their own, as registries export them."""

import warnings
from itertools import permutations

import pytest

from kepsolve import InputError, InputWarning, formats
from tests.kepsolve.formats.pools import MATCHES, OF_DONORS, OF_RECIPIENTS, everything, rows, workbook

pytestmark = pytest.mark.filterwarnings("error::kepsolve.InputWarning")

PAIRS = {"d1": "r1", "d2": "r2", "d2b": "r2", "d3": "r3", "n": "n"}
SCORES = {("d1", "r2"): 5, ("d2", "r1"): 0, ("d2b", "r1"): 7, ("d3", "r3"): 2, ("n", "r3"): 1}
OWNERS = {"r1": "A", "r2": "B", "r3": "B", "n": "A"}
EXPORT = "donor,donor_pair,recipient,score\n" + "".join(
    f"{d},{'' if d == 'n' else PAIRS[d]},{r},{score}\n" for (d, r), score in SCORES.items()
)
UNFOLDED = "from,to,score\n" + "".join(f"{u},{v},{(u + v) % 2}\n" for u, v in permutations(range(6), 2))
SHEETS = {"Matches": rows(MATCHES), "Donors": rows(OF_DONORS), "Recipients": rows(OF_RECIPIENTS)}


def check(pool, owners=OWNERS):
    found = everything(pool)
    assert (found["pairs"], found["ndds"]) == (PAIRS, {"n"})
    assert {arc: columns["score"] for arc, columns in found["arcs"].items()} == SCORES
    assert owners is None or found["owners"] == owners
    return found


def headed(header, table):
    return f"{header}\n{table.partition(chr(10))[2]}"


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    "header",
    [
        "donor,donor_pair,recipient,score",
        "donor_id,donor_pair_id,patient_id,weight",
        "DONOR ID,DONOR PAIR ID,CANDIDATE ID,SCORE",
        "DonorID,PairedRecipientID,RecipientID,MatchScore",
        "Donor,Intended recipient,Matched recipient,Score",
        "donor_id,donor_patient_id,patient_id,weight",
        "Donor no.,Paired with,Patient no.,Score (points)",
        "donor,pair,recipient,score",
        "donor_id,pair_id,recipient_id,score",
    ],
)
def test_a_column_names_the_donors_pair(read, header, separator):
    check(read({"p.csv": headed(header, EXPORT).replace(",", separator)}, agents=1), None)


@pytest.mark.parametrize("nobody", ["NA", "NULL", "-", "NDD", "altruist", "-1"])
def test_a_word_in_place_of_the_pair_marks_an_ndd(read, nobody):
    check(read({"p.csv": EXPORT.replace("n,,", f"n,{nobody},")}, agents=1), None)


@pytest.mark.parametrize(
    "files",
    [
        {"p.csv": "donor,donor_pair,recipient,Donor type\nd,a,b,paired\ne,b,a,paired\nf,n,a,Altruistic"},
        {"p.csv": "donor,recipient\nf,a\nd,a", "p.donors.csv": "donor,pair,type\nd,a,living\nf,n,NDD"},
        {"p.csv": "donor,recipient\nn,a", "p.owners.csv": "id,agent,kind\na,A,pair\nn,A,non-directed donor"},
    ],
)
def test_a_column_of_types_marks_the_ndds(read, files):
    assert everything(read(files, agents=1))["ndds"] == {"n"}


@pytest.mark.parametrize("header", ["recipient_pair", "Patient pair ID", "pair_id"])
def test_pairs_may_be_numbered_apart_from_their_recipients(read, header):
    text = f"donor,donor_pair,recipient,{header}\nd1,2,r2,1\nd2,1,r1,2\n"
    assert everything(read({"p.csv": text}, agents=1))["pairs"] == {"d1": "r1", "d2": "r2"}


def test_donors_and_recipients_may_share_their_numbers(read):
    files = {"p.csv": "donor,recipient\n1,1\n2,2\n", "p.donors.csv": "donor,recipient\n1,2\n2,1\n"}
    pool = read(files, agents=1)
    assert (pool.tail.tolist(), pool.head.tolist(), pool.donors) == ([0, 1], [1, 0], ("2", "1"))


def test_a_recipient_without_a_donor_may_share_a_donors_number(read):
    files = {"p.csv": "donor,donor_pair,recipient\n3,1,2\n4,2,1\n", "p.owners.csv": "id,agent\n1,A\n2,A\n3,B"}
    assert everything(read(files))["owners"] == {"1": "A", "2": "A", "3": "B"}


def test_pairs_with_decimals_from_pandas(read):
    text = "donor,donor_pair,recipient\n7,1.0,2\n8,2.0,1\n9,,1\n"
    assert everything(read({"p.csv": text}, agents=1))["pairs"] == {"7": "1", "8": "2", "9": "9"}


def test_further_columns_and_attributes_are_kept(read):
    text = (
        "donor;donor_pair;recipient;score;Life years;Donor age;Recipient cPRA;Donor ABO;Note\n"
        "d1;r1;r2;5;1,5;54;85%;0;fine\nd2;r2;r1;0;;41;10%;ab;\n"
    )
    found = everything(read({"p.csv": text}, agents=1))
    assert found["arcs"] == {
        ("d1", "r2"): {"score": 5, "Life years": 1.5, "Donor age": 54},
        ("d2", "r1"): {"score": 0, "Donor age": 41},
    }
    assert found["donors"] == {
        ("d1", "age"): 54,
        ("d2", "age"): 41,
        ("d1", "blood_group"): "O",
        ("d2", "blood_group"): "AB",
    }
    assert found["recipients"] == {("r2", "cpra"): 0.85, ("r1", "cpra"): 0.1}


def test_the_account_names_every_column(save):
    text = "From,To,Weight,Priority,Note,Compatible\na,b,1,2,x,yes\nb,a,1,2,y,yes\nb,c,1,2,z,no"
    with pytest.warns(InputWarning, match="left out 1 match: 'Compatible' is 'no'"):
        (usage,) = formats.load(save({"p.csv": text}), agents=1).usages
    assert str(usage) == (
        "p.csv: uses From as donor, To as recipient, Compatible, Weight as score; keeps Priority; "
        "ignores Note; 1 row not compatible"
    )


@pytest.mark.parametrize("name", ["p.owners.csv", "p.recipients.csv", "p.Recipients.csv"])
def test_three_files(read, name):
    found = check(read({"p.csv": MATCHES, "p.donors.csv": OF_DONORS, name: OF_RECIPIENTS}))
    assert (found["donors"]["d2b", "age"], found["recipients"]["r1", "cpra"]) == (38, 0.85)


@pytest.mark.parametrize(
    "header",
    [
        "Donor ID,Recipient ID,Hospital,Age",
        "id,paired_recipient,centre,dage",
        "DONOR;PATIENT;COUNTRY;AGE",
        "donor_id,pair_id,agent,donor_age",
        "Donor,Intended recipient,Donor hospital,Age (years)",
    ],
)
def test_the_table_of_donors_is_enough(read, save, header):
    table = headed(header, OF_DONORS.replace(",", ";" if ";" in header else ","))
    assert check(read({"p.csv": MATCHES}, donors=save({"who.csv": table})))["donors"]["d1", "age"] == 54


def test_the_owners_may_stand_with_the_recipients_alone(read):
    donors = "".join(f"{row[0]},{row[1]}\n" for row in rows(OF_DONORS))
    check(read({"p.csv": MATCHES, "p.donors.csv": donors, "p.owners.csv": OF_RECIPIENTS + "n,A,"}))
    with pytest.raises(InputError, match="the id 'n' has no owner"):
        read({"p.csv": MATCHES, "p.owners.csv": OF_RECIPIENTS})


def test_the_owners_may_stand_with_the_matches(read):
    table = rows(EXPORT)
    lines = [[*table[0], "donor_centre", "recipient_centre"]]
    lines += [[*row, OWNERS[row[1] or "n"], OWNERS[row[2]]] for row in table[1:]]
    with pytest.warns(InputWarning, match="owners are taken from 'donor_centre' and 'recipient_centre'"):
        check(read({"p.csv": "\n".join(map(",".join, lines))}))


@pytest.mark.parametrize("order", list(permutations(SHEETS)), ids=" ".join)
@pytest.mark.parametrize("named", [True, False])
def test_three_sheets_in_any_order(read, order, named):
    book = {name if named else f"Sheet{k}": SHEETS[name] for k, name in enumerate(order)}
    assert check(read({"p.xlsx": workbook(book)}))["recipients"]["r1", "cpra"] == 0.85


@pytest.mark.parametrize("order", [1, -1])
def test_two_sheets_with_the_same_two_columns(read, order):
    book = {
        "Pairs": [row[:2] for row in rows(OF_DONORS)],
        "Compatibilities": [row[:2] for row in rows(MATCHES)],
    }
    found = everything(read({"p.xlsx": workbook(dict(list(book.items())[::order]))}, agents=1))
    assert (found["pairs"], found["arcs"].keys()) == (PAIRS, SCORES.keys())


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [
        ("compatible", "yes", "no"),
        ("Is compatible?", "1", "0"),
        ("COMPATIBILITY", "TRUE", "FALSE"),
        ("Compatible (Y/N)", "Y", "N"),
        ("compatible", "x", ""),
        ("compatibility", "0.7", "0"),
        ("incompatible", "0", "1"),
        ("match", "yes", "no"),
        ("status", "compatible", "incompatible"),
        ("crossmatch", "negative", "positive"),
    ],
)
def test_a_row_that_is_not_compatible_is_no_arc(read, header, yes, no):
    text = f"donor,recipient,score,{header}\na,b,1,{yes}\nb,a,0,{yes}\nb,c,,{no}\n"
    with pytest.warns(InputWarning, match="left out 1 match"):
        pool = read({"p.csv": text}, agents=1)
    assert (everything(pool)["arcs"].keys(), pool.ids) == ({("a", "b"), ("b", "a")}, ("a", "b", "c"))


def test_a_match_in_json_may_be_marked_too(read):
    text = """{"data": {"1": {"sources": [1], "matches": [{"recipient": 2, "score": 1, "compatible": false}]},
    "2": {"sources": [2], "matches": [{"recipient": 1, "score": 0, "compatible": true, "priority": 4}]}}}"""
    with pytest.warns(InputWarning, match="left out 1 match"):
        pool = read({"p.json": text}, agents=1)
    assert everything(pool)["arcs"] == {("2", "1"): {"score": 0, "priority": 4}}


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        (UNFOLDED, "a score of 0 counts as a transplant"),
        ("donor,recipient,crossmatch\na,b,yes\nb,a,no", "'crossmatch' rules out no row"),
        ("donor,recipient,ABO compatible\na,b,yes\nb,a,no", "'ABO compatible' rules out no row"),
        ("donor,recipient,compatible\na,b,yes\nb,a,no\nb,c,", "'compatible' is blank"),
        ("donor,recipient,compatible\na,b,yes\nb,a,maybe", "line 3: kept 1 row .* 'maybe'"),
        ("donor,recipient,score,years\na,b,1,2\nb,a,1,3\nb,c,1,ten", "'years' is not used .*'ten'"),
        ("donor,recipient,score,donor age\na,b,1,50\nb,a,1,40\nb,c,1,41", "'b' has '40' and '41'"),
        ({"p.csv": MATCHES + "d3,r4,1", "p.donors.csv": OF_DONORS}, "no donor is paired with 1 matched"),
        ({"p.csv": "donor,recipient\na,b\nb,a", "p.owners.csv": "id,agent\na,Bern\nb,Bern."}, "look alike"),
    ],
)
def test_doubts_are_told(read, files, warning):
    with pytest.warns(InputWarning, match=warning):
        read(files if isinstance(files, dict) else {"p.csv": files}, agents=1)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (MATCHES, "the table of donors is missing"),
        (OF_DONORS.replace("n,,A,60\n", ""), "the matches are missing"),
        (OF_DONORS, "the matches are missing"),
        ({"p.xlsx": workbook({"Donors": SHEETS["Donors"]})}, "the matches are missing"),
        ({"p.xlsx": workbook({name: SHEETS[name] for name in ("Matches", "Recipients")})}, "is missing"),
        ({"p.csv": MATCHES, "p.owners.csv": OF_RECIPIENTS}, "the table of donors is missing"),
        ("pair,donor,recipient\n1,d1,r1\n2,d2,r2\n", "the matches are missing"),
        ("pair_id,donor,recipient\n1,A,B\n2,B,A\n3,O,A\n4,A,O\n", "blood groups"),
        ("donor,donor_pair,recipient\nd1,P1,r2\nd2,P2,r1\n", "add a column recipient_pair"),
        (EXPORT + "d1,r3,r1,1", "line 7: the donor 'd1' is paired with both 'r1' and 'r3'"),
        ({"p.csv": MATCHES, "p.donors.csv": OF_DONORS + "Total,,A,240"}, "the row 'Total' holds totals"),
        (EXPORT + "d1,,r1,1", "line 7: .* 'r1' in one row, and with nobody in another"),
        ({"p.csv": MATCHES + "D1,r3,1", "p.donors.csv": OF_DONORS}, "line 7: .*'D1' is not listed .* 'd1'"),
        (
            {"p.csv": "donor,recipient\nr1,r2\nr2,r1", "p.donors.csv": OF_DONORS},
            "'r2' is a pair with several",
        ),
        ({"p.csv": MATCHES, "p.donors.csv": OF_DONORS.replace("d2b,r2,B", "d2b,r2,A")}, "two owners"),
        ({"p.csv": MATCHES, "p.donors.csv": "donor,recipient,ndd\nd1,r1,yes"}, "altruistic, yet is paired"),
        ("donor,recipient,compatible\na,b,yes\nb,a,yes\na,b,no", "line 4: .* but is in another row"),
    ],
)
def test_what_cannot_be_a_pool_is_refused(read, files, cause):
    with pytest.raises(InputError, match=cause), warnings.catch_warnings(action="ignore"):
        read(files if isinstance(files, dict) else {"p.csv": files})


def test_owners_can_vouch_for_pairs_that_only_give(read):
    files = {"p.csv": "donor,recipient\nn,a\n", "p.owners.csv": "id,agent,ndd\nn,A,yes\na,A,no"}
    assert everything(read(files))["ndds"] == {"n"}
