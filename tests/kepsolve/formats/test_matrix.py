"""A square matrix, whose rows give to its columns."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from kepsolve import InputError, InputWarning
from tests.kepsolve.formats.pools import everything, facts, rows, workbook

pytestmark = pytest.mark.filterwarnings("error::kepsolve.InputWarning")

LABELLED = ",K,L,M\nK,0,1,0\nL,0,0,1\nM,1,0,0\n"
ARCS = {("K", "L"): 1, ("L", "M"): 1, ("M", "K"): 1}


@st.composite
def matrices(draw):
    """A file, and the arcs that it holds."""
    n = draw(st.integers(3, 6))
    entries = st.sampled_from(draw(st.sampled_from([[0, 1], [0, 0, 1, 2, 3, 12.5]])))
    matrix = np.array(draw(st.lists(entries, min_size=n * n, max_size=n * n))).reshape(n, n)
    np.fill_diagonal(matrix, 0)
    assume(matrix.any())
    separator = draw(st.sampled_from([",", ", ", ";", "\t", "|", " ", "   "]))
    labels = draw(st.sampled_from([None, None, "P{}", "{}", "10{}"]))
    zero = draw(st.sampled_from(["0", "0.0", "-", *([""] if labels and separator.strip(" ") else [])]))
    ids = [(labels or "{}").format(k + 1) for k in range(n)]
    lines = [[f"{x:g}" if x else zero for x in row] for row in matrix]
    if labels:
        corner = draw(st.sampled_from([[""], ["id"], ["donor\\recipient"], []]))
        lines = [[*corner, *ids], *([name, *row] for name, row in zip(ids, lines, strict=True))]
    size = draw(st.sampled_from(["", f"{n}\n"]))
    text = size + "".join(f"{separator.join(line)}\n" for line in lines)
    return text, {(ids[u], ids[v]): matrix[u, v] for u, v in zip(*matrix.nonzero(), strict=True)}


@settings(max_examples=120)
@given(case=matrices())
def test_any_layout(read, case):
    text, arcs = case
    try:
        pool = read({"p.txt": text}, agents=1)
    except InputError as error:  # The first row and column of a matrix without labels may look like them.
        pool = read({"p.txt": text}, agents=1, header={"score": 1} if "score=1" in str(error) else None)
    assert facts(pool)["arcs"] == arcs


@pytest.mark.parametrize(
    "text",
    [
        "Matches of May\n\n" + LABELLED,
        "# comment\n" + LABELLED,
        LABELLED.replace("0", "no").replace("1", "yes"),
        LABELLED.replace("0", "FALSE").replace("1", "TRUE"),
        LABELLED.replace("0", "").replace("1", "x"),
        LABELLED.replace("0", "NaN"),
        ",K,L,M\nK,x,1,0\nL,0,x,1\nM,1,0,x\n",
        ",M,K,L\nK,0,0,1\nL,1,0,0\nM,0,1,0\n",
        ",m,k,l\nK,0,0,1\nL,1,0,0\nM,0,1,0\n",
        "K,L,M\n0,1,0\n0,0,1\n1,0,0\n",
        "K,0,1,0\nL,0,0,1\nM,1,0,0\n",
        '"K" "L" "M"\n"K" 0 1 0\n"L" 0 0 1\n"M" 1 0 0\n',
        f"```csv\n{LABELLED}```\n",
        workbook({"Sheet2": rows(LABELLED)}),
    ],
    ids=lambda text: "workbook" if isinstance(text, bytes) else None,
)
def test_labels(read, text):
    assert facts(read({"p": text}, agents=1))["arcs"] == ARCS


def test_what_numpy_and_pandas_write(read, tmp_path):
    np.savetxt(tmp_path / "numpy.txt", np.roll(np.eye(3), 1, axis=1))
    pool = read({"p": (tmp_path / "numpy.txt").read_text()}, agents=1)
    assert facts(pool)["arcs"] == {("1", "2"): 1, ("2", "3"): 1, ("3", "1"): 1}
    for text in (",0,1,2\n0,0,1,0\n1,0,0,1\n2,1,0,0\n", "0,1,2\n0,1,0\n0,0,1\n1,0,0\n"):
        assert facts(read({"p": text}, agents=1))["arcs"] == {("0", "1"): 1, ("1", "2"): 1, ("2", "0"): 1}


def test_blanks_without_labels(read):
    assert facts(read({"p": ";;\n1;;\n1;1;\n"}, agents=1))["arcs"].keys() == {
        ("2", "1"),
        ("3", "1"),
        ("3", "2"),
    }


def test_the_diagonal_marks_compatible_pairs(read):
    pool = read({"p": ";a;b\na;2,5;1\nb;0;0\n"}, agents=1)
    assert facts(pool)["arcs"] == {("a", "a"): 2.5, ("a", "b"): 1}


def test_the_rows_may_be_donors(read):
    files = {
        "p.csv": ",r1,r2\nd1,0,1\nd2,2,0\nd3,3,0\n",
        "p.donors.csv": "donor,recipient\nd1,r1\nd2,r2\nd3,",
    }
    found = everything(read(files, agents=1))
    assert (found["pairs"], len(found["arcs"])) == ({"d1": "r1", "d2": "r2", "d3": "d3"}, 3)
    with pytest.warns(InputWarning, match="paired by position"):
        assert read({"q.csv": ",r1,r2\nd1,0,1\nd2,2,0\n"}, agents=1).donors == ("d1", "d2")


def test_owners_mark_the_ndds(read):
    files = {"p.csv": "0,1,0\n1,0,0\n1,0,0\n", "p.owners.csv": "id,agent,ndd\n1,A,0\n2,B,0\n3,B,1"}
    assert facts(read(files))["ndds"] == {"3"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4\n0 1 0\n0 0 1\n1 0 0\n", "states the size 4, but has 3 rows"),
        ("0,1,0,0\n0,0,1\n1,0,0,0\n0,0,0,0\n", "line 2: .* this row has 3"),
        ("0,1,0,0\n0,0,1,0\n1,0,0,0\n", "a square matrix of 3 pairs"),
        (LABELLED.replace("L,0,0,1", "L,0,0,-1"), "line 3: .* has the score -1"),
        (LABELLED.replace("L,0", "K,0"), "two rows of the matrix have the label 'K'"),
        (LABELLED + "Total,1,1,1", "the row 'Total' of the matrix holds totals"),
        (",K,L,Sum\nK,0,1,1\nL,1,0,1\nSum,1,1,2", "the row 'Sum' of the matrix holds totals"),
        (LABELLED + "N1,1,1,1", "'N1' labels a row or a column of the matrix, but not both"),
        (",D1,D2\nR1,0,1\nR2,1,0\n", "transpose it"),
        ("1,2,5\n2,3,4\n3,1,7\n", "needs a header"),
        ("1,2\n2,1\n", "needs a header"),
        ("12001\n0 1\n1 0\n", "more vertices than the limit"),
        (("0," * 12_001 + "1\n") * 3, "more vertices than the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_no_matrix_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read({"p": text}, agents=1)
