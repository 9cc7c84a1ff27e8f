"""Tables that are no pool on their own: a list of pairs, or matches without their donors."""

from kepsolve.formats.common import headers
from kepsolve.formats.common.source import Source
from kepsolve.formats.tables.table import Table
from kepsolve.support.text import printable


def what_is_missing(source: Source) -> str:
    """The refusal of a table whose donors and recipients have no id in common."""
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
    """Refuse a supposed table of matches that lists each donor with its own recipient, or blood groups."""
    donors, recipients = (set(table[end]) for end in ("donor", "recipient"))
    if "" in recipients and len(recipients) > 1 and not donors & recipients - {""} and "score" not in table:
        raise table.source.error(what_is_missing(table.source))
    ends = {name.rstrip("+-") for name in donors | recipients}
    numbered = any(headers.is_a(f"id|{headers.PAIR}", title) for title in table.titles)
    if numbered and ends <= {"", "0", "O", "A", "B", "AB"} and ends & {"O", "AB"}:
        raise table.source.error(
            "this is a list of pairs with blood groups, and the matches are missing: who can give to whom"
        )
