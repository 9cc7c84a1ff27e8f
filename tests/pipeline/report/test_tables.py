import pytest

from kepsolve_pipeline.report.document import Table
from kepsolve_pipeline.report.tables import records_csv, to_csv, to_latex, to_markdown
from kepsolve_pipeline.report.terminal import to_text

TABLE = Table("t", "Title", "Caption.", ["set", ("WA", "ours"), ("WA", "95%")], [["a_b", "1.0†", "[1, 2]"]])


def named(name):
    return Table("t", "Title", "", ["set"], [[name]])


def test_latex_is_booktabs_with_grouped_headings():
    assert to_latex(TABLE).splitlines()[2:] == [
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"\multicolumn{1}{c}{} & \multicolumn{2}{c}{WA} \\",
        r"\cmidrule(lr){2-3}",
        r"set & ours & 95\% \\",
        r"\midrule",
        r"a\_b & 1.0\rlap{$^\dagger$} & {}[1, 2] \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_latex_sets_a_minus_in_numbers_but_not_in_names():
    table = Table("t", "", "", ["set", "change"], [["a -1", "-0.5 [-1, +2]"]])
    assert "a -1 & $-$0.5 [$-$1, +2]" in to_latex(table)


def test_markdown_and_csv_join_a_group_to_its_headings():
    assert "| set | WA ours | WA 95% |\n| :-- | --: | --: |\n| a_b | 1.0† | [1, 2] |\n" in to_markdown(TABLE)
    assert to_csv(TABLE) == 'set,WA ours,WA 95%\na_b,1.0†,"[1, 2]"\n'


def test_records_are_plain_numbers():
    record = {"a": -1 / 3, "b": None, "c": True, "d": -1e-12}
    assert records_csv("abcde", [record]) == "a,b,c,d,e\n-0.333333,,yes,0.0,\n"


@pytest.mark.parametrize(
    ("form", "name", "written"),
    [
        (to_csv, "=1+1", "\n'=1+1\n"),
        (to_csv, "-0.5", "\n-0.5\n"),
        (to_latex, r"\R&D{}", r"\textbackslash{}R\&D\{\}"),
        (to_markdown, "<b>|[a](b)_", r"\<b\>\|[a]\(b)\_"),
        (to_text, "a\x1b[2J\nb", r"a\x1b[2J\nb"),
    ],
)
def test_a_users_text_stays_text(form, name, written):
    assert written in form(named(name))
