"""What expressions mean, and how mistakes in them are refused."""

import contextlib
import random
from datetime import date
from fractions import Fraction

import numpy as np
import openpyxl
import pytest

import kepsolve
from kepsolve import InputError, Rules
from kepsolve.model.binding import Binding
from kepsolve.model.expressions.decimals import Decimals

ARCS = "donor,recipient,score,HLA mismatches\nd1,p1,5,3\nd1,p2,4,\nd2,p1,3,1\n"
DONORS = "donor,recipient,agent,blood_group\nd1,p1,A,O\nd2,p2,B,\n"
PIECES = (
    "score hla_mismatches recipient.x donor.agent donor.blood_group recipient.cpra own( min( max( abs( "
    "round( days( default( ( ) ) , [ ] in not and or + - * / < == != 0 1 0.1 85% 99999999999999999999 "
    "'O' 'A' '2020-01-01' '' ' . é ² \\ __import__ true"
)


@pytest.fixture
def pool_with(tmp_path):
    def read(first="1", second="2"):
        (tmp_path / "pool.csv").write_text(ARCS)
        (tmp_path / "pool.donors.csv").write_text(DONORS)
        recipients = f'recipient,cpra,X\np1,85%,"{first}"\np2,10%,"{second}"\n'
        (tmp_path / "pool.recipients.csv").write_text(recipients)
        return kepsolve.read(tmp_path / "pool.csv")

    return read


def numbers(pool, text):
    everywhere = np.ones(len(pool.details.head), dtype=bool)
    return Binding(pool, Rules()).numbers.of(("allow",), text, everywhere).floats().tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + 0.2 == 0.3", [1, 1, 1]),
        ("-2 / score", [-0.4, -0.5, -0.666667]),
        ("round(score / 2)", [3, 2, 2]),
        ("score * 10000000000000000000000 + 1 - score * 10000000000000000000000", [1, 1, 1]),
        ("own(score)", [5, 0, 5]),
        ("default(hla_mismatches, 6)", [3, 6, 1]),
        ("default(donor.blood_group, 'A') in ['A', 'B']", [0, 0, 1]),
        ("recipient.cpra >= 85%", [1, 0, 1]),
        ("score == 4 or hla_mismatches < 2", [0, 1, 1]),
        ("score != 4 and 1 / (score - 4) > 0", [1, 0, 0]),
        ("count", [1, 1, 1]),
        ("+".join(["1"] * 1000), [1000] * 3),
    ],
    ids=range(12),
)
def test_meaning(pool_with, text, expected):
    assert numbers(pool_with(), text) == expected


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-01-31", "2024-02-01"),
        ("31/01/2024", "01/02/2024"),
        ("1/31/2024", "2/1/2024"),
        ("31 Jan 2024", "February 1, 2024"),
        ("20240131", "20240201"),
        ("31.01.2024 10:00", "2024-02-01T09:30:00Z"),
    ],
)
def test_dates(pool_with, dates):
    pool, text = pool_with(*dates), "days(recipient.x, '2024-03-01')"
    assert numbers(pool, text) == [30, 29, 30]
    assert numbers(pool, "recipient.x < '2024-02-01'") == [1, 0, 1]


def test_a_part_of_a_pool_reads_dates_as_the_whole_does(pool_with):
    part = pool_with("01/02/2024", "31/01/2024").subpool([True, False])
    assert numbers(part, "days(recipient.x, '2024-03-01')") == [29]


def test_a_workbook_s_dates(tmp_path):
    book = openpyxl.Workbook()
    for row in (["donor", "recipient", "score"], ["d1", "p2", 1], ["d2", "p1", 1]):
        book.active.append(row)
    for name, rows in {
        "donors": (["donor", "recipient", "agent"], ["d1", "p1", "A"], ["d2", "p2", "A"]),
        "recipients": (["recipient", "Listed"], ["p1", date(2024, 2, 1)], ["p2", date(2024, 1, 2)]),
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "pool.xlsx")
    assert numbers(kepsolve.read(tmp_path / "pool.xlsx"), "days(recipient.listed, '2024-03-01')") == [59, 29]


@pytest.mark.parametrize(("cells", "expected"), [(("40%", "2,5 %"), [0.4, 0.025]), (("Yes", "no"), [1, 0])])
def test_text_that_stands_for_a_number(pool_with, cells, expected):
    assert numbers(pool_with(*cells), "recipient.x")[:2] == expected


@pytest.mark.parametrize(
    ("cells", "text", "message"),
    [
        (
            ("03/04/2024", "05/06/2024"),
            "days(recipient.x, '2025-01-01')",
            "'p1'.*'2024-03-04' or '2024-04-03'",
        ),
        (("44869", "44870"), "days(recipient.x, '2025-01-01')", "'p1', who has '44869', which is no date"),
        (("40%", "30"), "recipient.x", "'p2'.*two ways"),
        (("1", ""), "recipient.x", "recipient 'p2', who has a blank"),
        (("1", "2"), "donor.blood_group == 'O'", "donor 'd2', who has a blank"),
        (("1", "2"), "hla_mismatches", "'d1' -> 'p2' has a blank"),
        (("1", "2"), "default(1 / (score - 4), 0)", "divides by 0 on the arc 'd1' -> 'p2'"),
        (("1", "2"), "donor.blood_group + 1", "'O', which is no number"),
    ],
)
def test_data_that_cannot_be_used(pool_with, cells, text, message):
    with pytest.raises(InputError, match=message):
        numbers(pool_with(*cells), text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[columns]\na = "1"\nb = "a + scor"', "line 3, column 10: columns.b names 'scor'.*mean 'score'"),
        ('allow = """\nscore > 1 and\n  cpra > 0"""', "line 3, column 3: .*mean 'recipient.cpra'"),
        ('allow = "score = 1"', "line 1, column 16: .*write =="),
        ('allow = "(score"', "column 16: allow ends where"),
        ('allow = "mn(1, 2)"', "column 10: .*mean 'min'"),
        ('allow = "recipient.cpra > 85"', "column 27: .*fraction"),
        ("allow = \"donor.agent == 'a'\"", "column 25: .*mean 'A'"),
        ('[columns]\na = "b"\nb = "1"', "line 2, column 6: .*defined above"),
        ('[columns]\nhla_mismatches = "1"', "line 2: .*column of the pool already"),
        ('[columns]\nallow = "1"', "line 2: .*goes above"),
        ('objectives = ["-count"]', "only a column"),
        ('objectives = ["a"]\n[columns]\na = "score - 4"', "has -1 there"),
        (f'allow = "{"(" * 21}1{")" * 21}"', "limit of 20"),
        (f'allow = "{"1+" * 1000}1"', "limit of 2,000"),
        (f'allow = "{"9" * 101}"', "100 digits"),
    ],
    ids=range(15),
)
def test_mistakes_are_refused_with_their_place(pool_with, tmp_path, text, message):
    (tmp_path / "rules.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Binding(pool_with(), Rules.read(tmp_path / "rules.toml"))


def test_a_blank_on_an_arc_that_is_gone_is_not_needed(pool_with):
    rules = Rules(allow="score != 4", columns={"twice": "2 * hla_mismatches"}, objectives=["count", "-twice"])
    assert [level.value for level in kepsolve.solve(pool_with(), rules=rules).objectives] == [1, 6]


def test_a_plan_with_an_arc_that_allow_removes_is_refused(pool_with):
    plan = kepsolve.solve(pool_with())
    with pytest.raises(InputError, match=r"allow = .* is false for the transplant from 'd2' to 'p1'"):
        kepsolve.verify(pool_with(), plan, allow="score >= own(score)")


def test_floats_are_read_as_their_shortest_decimals():
    floats = [
        0.1 + 0.2,
        -1 / 3,
        1e-7,
        -1.2345678901234567e-20,
        1e22,
        123456789012345.6,
        0.0,
        9007199254740992.0,
    ]
    found = Decimals.of_floats(np.array(floats))
    assert [whole * found.step for whole in found.wholes.tolist()] == [Fraction(repr(x)) for x in floats]
    assert found.floats().tolist() == floats


def garbled(rng):
    return " ".join(rng.choices(PIECES.split(), k=rng.randint(1, 9)))


def test_any_text_is_evaluated_or_refused(pool_with):
    pool, rng, lengths = pool_with("2020-02-02", ""), random.Random(0), []
    for _ in range(1500):
        with contextlib.suppress(InputError):
            lengths.append(len(numbers(pool, garbled(rng))))
    assert set(lengths) == {3}
