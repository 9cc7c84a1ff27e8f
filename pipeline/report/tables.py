"""A table as CSV, Markdown and LaTeX."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from kepsolve.support.text import printable

from .document import Record, Table

LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "–": "--"}
    | {"†": r"$^\dagger$", "‡": r"$^\ddagger$", "×": r"$\times$", "≥": r"$\geq$", "≤": r"$\leq$"}
)


def groups(table: Table) -> list[tuple[str, int]]:
    """The upper line of headings, each with the number of columns that it spans. Empty if there is none."""
    spans = [(name, len(list(run))) for name, run in groupby(group for group, _ in table.headings)]
    return spans if any(name for name, _ in spans) else []


def _flat_headings(table: Table) -> list[str]:
    return [" ".join(heading).strip() for heading in table.headings]


def _field(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(round(float(value), 6) + 0.0)
    text = printable(str(value))
    # A spreadsheet would run such text as a formula.
    formula = text.lstrip().startswith(tuple("=+-@")) and not re.fullmatch(r"[+-][0-9.,]+%?", text)
    return "'" + text if formula else text


def _csv(lines: Iterable[Iterable[object]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_field, line) for line in lines)
    return out.getvalue()


def records_csv(fields: Sequence[str], records: Sequence[Record]) -> str:
    return _csv([fields]) + _csv([record.get(name) for name in fields] for record in records)


def to_csv(table: Table) -> str:
    if table.records:
        fields = dict.fromkeys(name for record in table.records for name in record)
        return records_csv(list(fields), table.records)
    return _csv([_flat_headings(table), *table.rows])


def _markdown(text: str) -> str:
    # Brackets alone make no link, and an underscore inside a word is no emphasis.
    return re.sub(r"[\\`*|<>&~$]|(?<=\])[(\[]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def to_markdown(table: Table) -> str:
    rule = [":--" if k < table.labels else "--:" for k in range(len(table.columns))]
    lines = [map(_markdown, _flat_headings(table)), rule, *(map(_markdown, row) for row in table.rows)]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"**{_markdown(table.title)}**\n\n{body}\n{_markdown(table.caption)}\n"


def _latex(text: str) -> str:
    text = printable(text).translate(LATEX)
    # After the end of a row or a rule, these would be read as its arguments.
    return "{}" + text if text.lstrip().startswith(("[", "*")) else text


def _latex_number(text: str) -> str:
    """With a true minus, and with a closing sign hung outside, so that the digits stay in line."""
    body, sign = (text[:-1], text[-1]) if len(text) > 1 and text[-1] in "†‡*" else (text, "")
    body = re.sub(r"(?<![\w-])-(?=\d)", "$-$", _latex(body))
    return body + (rf"\rlap{{{sign.translate(LATEX)}}}" if sign else "")


def _latex_row(row: Sequence[str], labels: int) -> str:
    return " & ".join([*map(_latex, row[:labels]), *map(_latex_number, row[labels:])]) + r" \\"


def _latex_groups(table: Table) -> list[str]:
    cells, rules, start = [], [], 1
    for name, span in groups(table):
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_latex(name)}}}")
        if name:
            rules.append(rf"\cmidrule(lr){{{start}-{start + span - 1}}}")
        start += span
    return [" & ".join(cells) + r" \\", " ".join(rules)] if cells else []


def to_latex(table: Table) -> str:
    """A bare ``tabular``, so that the author picks the float, the size and the caption."""
    lines = [
        f"% {_latex(table.title)}. Needs the package booktabs.",
        f"% {_latex(table.caption)}",
        rf"\begin{{tabular}}{{{'l' * table.labels}{'r' * (len(table.columns) - table.labels)}}}",
        r"\toprule",
        *_latex_groups(table),
        " & ".join(_latex(heading) for _, heading in table.headings) + r" \\",
        r"\midrule",
        *(_latex_row(row, table.labels) for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"
