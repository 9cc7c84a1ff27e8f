"""An .xlsx workbook with a sheet of arcs and a sheet of owners, which are known by their headers."""

from kepsolve.formats import native, owners, sheets
from kepsolve.formats.draft import Claim, Draft
from kepsolve.formats.source import Source
from kepsolve.formats.tables import find_table, read_table
from kepsolve.support.text import show


def recognise(source: Source) -> bool:
    return sheets.is_workbook(source)


def read(source: Source) -> Draft:
    if not recognise(source):
        raise source.error("this is no .xlsx workbook")
    arcs = read_table(source, native.COLUMNS, native.OPTIONAL)

    def claims() -> list[Claim]:
        table = find_table(source, owners.COLUMNS, owners.OPTIONAL, skip=arcs.sheet)
        if table is not None:
            return owners.claims_in(table)
        if others := [show(name) for name in sheets.read_sheets(source) if name != arcs.sheet]:
            source.warn(f"no sheet has the columns id and agent; not used: {', '.join(others[:8])}")
        return native.claims_beside(source)

    draft = native.arcs_in(arcs)
    draft.claims = claims
    return draft
