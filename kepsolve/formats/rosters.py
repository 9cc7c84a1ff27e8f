"""Tables that are no pool on their own: a list of pairs, or matches without their donors."""

from kepsolve.formats import headers
from kepsolve.formats.source import Source
from kepsolve.formats.tables import Table
from kepsolve.support.text import printable


def what_is_missing(source: Source) -> str:
    name = printable(source.stem)
    return (
        "no id stands among both the donors and the recipients, and nothing says who is paired with whom. "
        "If these are matches, the table of donors is missing: list each donor with its recipient (blank for "
        f"a non-directed donor) in {name}.donors.csv, a sheet, or --donors FILE, or name their column with "
        "--header donor_pair=NAME. "
        "If this is a list of pairs, the matches are missing: who can give to whom. If the ids are those of "
        f"pairs, list them in {name}.owners.csv or --owners FILE, with the columns id, agent and ndd"
    )


def refuse(table: Table) -> None:
    """Two kinds of a list of pairs, which would otherwise get another message, or pass for matches."""
    donors, recipients = (set(table[end]) for end in ("donor", "recipient"))
    if "" in recipients and len(recipients) > 1 and not donors & recipients - {""} and "score" not in table:
        raise table.source.error(what_is_missing(table.source))
    ends = {name.rstrip("+-") for name in donors | recipients}
    numbered = any(headers.is_a(f"id|{headers.PAIR}", title) for title in table.titles)
    if numbered and ends <= {"", "0", "O", "A", "B", "AB"} and ends & {"O", "AB"}:
        raise table.source.error(
            "this is a list of pairs with blood groups, and the matches are missing: who can give to whom"
        )
