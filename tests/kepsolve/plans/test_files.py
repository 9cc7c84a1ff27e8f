import csv
import json
import random
from contextlib import suppress
from dataclasses import asdict

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kepsolve
from kepsolve import Exchange, InputError, InputWarning, Pool
from tests.answers import DOCS, awkward_pool
from tests.brute import small_case

pytestmark = pytest.mark.filterwarnings("error::kepsolve.errors.InputWarning")

POOL = kepsolve.read(DOCS / "walkthrough" / "pool.csv")
PLAN = (Exchange("chain", ("D1", "N5")), Exchange("cycle", ("N1", "S1")))
HEADER = "donor,recipient\n"


@pytest.fixture
def read(tmp_path):
    def read(content, pool=POOL):
        (tmp_path / "plan").write_bytes(content.encode() if isinstance(content, str) else content)
        return kepsolve.read_plan(tmp_path / "plan", pool)

    return read


@pytest.mark.parametrize("seed", range(15))
def test_a_written_plan_reads_back_in_any_row_order(seed, tmp_path, read):
    pool, rules = small_case(seed)
    result = kepsolve.solve(pool, "social", **asdict(rules))
    for name in ("plan.json", "plan.csv"):
        kepsolve.write_plan(pool, result, tmp_path / name)
        assert kepsolve.read_plan(tmp_path / name, pool) == result.solution
    header, *rows = (tmp_path / "plan.csv").read_text().splitlines()
    random.Random(seed).shuffle(rows)
    assert read("\n".join([header, *rows]), pool) == result.solution


def test_formulas_stay_text_and_read_back(tmp_path):
    pool, path = awkward_pool(), tmp_path / "plan.csv"
    result = kepsolve.solve(pool, "social")
    kepsolve.write_plan(pool, result, path)
    cells = {cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row}
    assert {"'=1+1", "'=2+2", "<b>", "007", "Zoë"} <= cells
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
    assert kepsolve.read_plan(path, pool) == result.solution


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffDonor ID;Patient;Note\r\nN1;S1;\r\n;;\r\nS1; N1 ;urgent\r\nD1;N5;\r\n",
        "[Draft] May run\n\nrecipient\tdonor\nS1\tN1\nN1\tS1\nN5\tD1\n".encode("utf-16"),
        '{"exchanges": [{"vertices": ["D1", "N5"]}, {"kind": "Cycle", "vertices": ["N1", " S1"]}]}',
    ],
)
def test_plans_as_people_save_them(content, read):
    assert read(content) == PLAN


def test_a_plan_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (("Donor", "Recipient"), ("N1", "S1"), ("S1", "N1"), ("D1", "N5")):
        book.active.append(row)
    book.save(tmp_path / "plan.xlsx")
    assert kepsolve.read_plan(tmp_path / "plan.xlsx", POOL) == PLAN


@pytest.mark.parametrize(
    ("row", "note"), [("N5,Waiting list", "1 gift to the waiting"), ("N1,S1", "1 repeat")]
)
def test_rows_that_are_left_out_are_counted(row, note, read):
    with pytest.warns(InputWarning, match=note):
        assert read(f"{HEADER}N1,S1\nS1,N1\nD1,N5\n{row}\n") == PLAN


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("N1,S1\nS1,N1\n", "no header row with the columns donor and recipient"),
        (HEADER + "N1,S1\nS1,X\n", "line 3: the pool has no id 'X'"),
        (HEADER + "n1,S1\n", "no id 'n1'. The pool has 'N1'"),
        (HEADER + "N1,S2\n", "line 2: the plan is infeasible: the pool has no arc from 'N1' to 'S2'"),
        (HEADER + "N1,S1\nN1,N2\n", "line 3: .*'N1' gives twice"),
        (HEADER + "S1,N1\nN3,N1\n", "line 3: .*'N1' receives twice"),
        (HEADER + "N1,S1\n", "donor of 'N1' gives, but its recipient receives nothing"),
        (HEADER + "N5,D1\n", "'D1' is a non-directed donor"),
        ('{"exchanges": [', "not valid JSON"),
        ('// May run\n{"exchanges": []}', "line 1.*not valid JSON"),
        ("[]", 'a list "exchanges"'),
        ('{"format_version": 2, "plan": []}', "format version 2"),
        ('{"format_version": [], "exchanges": []}', "must be a whole number"),
        ('{"exchanges": [{"vertices": "N1"}]}', "exchange 1: .*list of ids"),
        ('{"exchanges": [{"vertices": ["N1", null]}]}', "list of ids"),
        ('{"exchanges": [{"kind": "loop", "vertices": ["N1", "S1"]}]}', "cycle or chain, not 'loop'"),
        ('{"exchanges": [{"vertices": ["N1", "S1"], "donors": ["N1"]}]}', "2 transplants, but names 1"),
    ],
)
def test_a_bad_plan_is_refused_with_its_cause(content, cause, read):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_any_json_gives_a_plan_or_our_own_error(read):
    leaves = st.sampled_from([None, True, 1, 1.5, "", "N1", "S1", "D1", "N5", "cycle", "chain"])
    values = leaves | st.lists(leaves | st.lists(leaves, max_size=1), max_size=3)
    entries = st.fixed_dictionaries({"vertices": values}, optional={"kind": values, "donors": values})

    @settings(max_examples=100)
    @given(st.lists(entries | values, max_size=2))
    def check(exchanges):
        with suppress(InputError, InputWarning):
            assert len(read(json.dumps({"exchanges": exchanges}))) == len(exchanges)

    check()


def test_a_plan_is_not_written_for_another_pool(tmp_path):
    with pytest.raises(InputError, match="another pool"):
        kepsolve.write_plan(awkward_pool(), kepsolve.solve(POOL, "social"), tmp_path / "plan.csv")


def with_donors(donors):
    owners = {name: "one" for arc in donors for name in arc}
    return Pool.build([(*arc, 7.0) for arc in donors], owners, donors=donors)


class TestSeveralDonors:
    """Recipient 1 has the donors 2 and 4. Donors and recipients share their numbers."""

    pool = with_donors({("1", "2"): "2", ("1", "3"): "4", ("2", "1"): "3", ("3", "1"): "1"})
    swap = (Exchange("cycle", ("1", "2")),)

    @pytest.mark.parametrize(
        "content",
        [
            HEADER + "2,2\n3,1\n",
            "donor pair,recipient\n1,2\n2,1\n",
            '{"exchanges": [{"vertices": [1, 2]}]}',
        ],
    )
    def test_a_plan_may_name_donors_or_pairs(self, content, read):
        solution = read(content, self.pool)
        assert solution == self.swap
        assert solution[0].donors == ("2", "3")

    def test_donors_that_are_read_as_pairs_are_reported(self, read):
        with pytest.warns(InputWarning, match="read as pairs"):
            assert read(HEADER + "1,2\n2,1\n", self.pool) == self.swap

    @pytest.mark.parametrize("name", ["plan.csv", "plan.json"])
    def test_a_written_plan_reads_back(self, name, tmp_path):
        result = kepsolve.solve(self.pool, "social")
        kepsolve.write_plan(self.pool, result, tmp_path / name)
        (exchange,) = kepsolve.read_plan(tmp_path / name, self.pool)
        assert exchange.to_dict() == result.solution[0].to_dict()

    @pytest.mark.parametrize(
        "content",
        [
            HEADER + "4,2\n3,1\n",
            "donor,donor_pair,recipient\n4,1,2\n3,2,1\n",
            '{"exchanges": [{"vertices": ["1", "2"], "donors": ["4", "3"]}]}',
        ],
    )
    def test_a_donor_who_cannot_give_is_refused(self, content, read):
        with pytest.raises(InputError, match="infeasible: the donor '4' cannot give to '2'"):
            read(content, self.pool)

    @pytest.mark.parametrize(
        ("content", "cause"),
        [
            (HEADER + "9,2\n3,1\n", "the pool has no donor '9'"),
            ("donor,donor_pair,recipient\n3,1,2\n3,2,1\n", "'3' belongs to '2', not to '1'"),
            (HEADER + "2,2\n4,3\n3,1\n", "'1' gives twice"),
        ],
    )
    def test_impossible_donors_are_refused(self, content, cause, read):
        with pytest.raises(InputError, match=cause):
            read(content, self.pool)

    def test_a_table_with_two_readings_is_refused(self, read):
        donor = {"1": "3", "2": "1", "3": "2"}
        pool = with_donors({(u, v): donor[u] for u in donor for v in donor if u != v})
        with pytest.raises(InputError, match="as donors or as pairs"):
            read(HEADER + "1,3\n2,1\n3,2\n", pool)
