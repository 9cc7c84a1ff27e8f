"""The native CSV: a table of arcs, and a table of owners beside it."""

from pathlib import Path

from kepsolve.formats import losses, owners
from kepsolve.formats.draft import Claim, Draft
from kepsolve.formats.source import Source, unpacked_name
from kepsolve.formats.tables import Table, csv_text, find_delimiter, read_table
from kepsolve.model.pool import Pool

COLUMNS = {
    "donor": ("donorid", "donors", "donorpair", "from", "source"),
    "recipient": ("recipientid", "recipients", "recipientpair", "patient", "patientid", "to", "target"),
}
OPTIONAL = {"score": ("scores", "weight")}


def recognise(source: Source) -> bool:
    # The attributes beside a PrefLib pool have columns of blood groups called Patient and Donor.
    return find_delimiter(source, COLUMNS) is not None and not find_delimiter(source, {"wifep": ()})


def read(source: Source) -> Draft:
    draft = arcs_in(read_table(source, COLUMNS, OPTIONAL))
    draft.claims = lambda: claims_beside(source)
    return draft


def claims_beside(source: Source) -> list[Claim]:
    """The owners in NAME.owners.csv, or in NAME.owners with the pool's own suffix."""
    for suffix in (Path(unpacked_name(source.path)).suffix, ".csv"):
        if found := source.companion(f"{source.stem}.owners{suffix}"):
            return owners.read_claims(found)
    return []


def arcs_in(table: Table) -> Draft:
    draft = Draft(table.source, complete=False)
    draft.check_counts(0, len(table.lines))
    draft.add_vertices(table["donor"], None)
    draft.add_vertices(table["recipient"], None)
    scores = table.scores("score") if "score" in table else [1.0] * len(table.lines)
    for row, arc in enumerate(zip(table["donor"], table["recipient"], scores, strict=True)):
        draft.add_arc(*arc, table.place(row))
    return draft


def dump(pool: Pool, path: Path) -> dict[Path, bytes]:
    losses.donor_names(pool, path)
    losses.idle_agents(pool, path)
    losses.untidy_names(pool, path)
    ids, name = pool.ids, unpacked_name(path)
    arcs = zip(pool.tail.tolist(), pool.head.tolist(), pool.score.tolist(), strict=True)
    vertices = zip(ids, pool.owner.tolist(), pool.ndd.tolist(), strict=True)
    arc_rows = ((ids[u], ids[v], score) for u, v, score in arcs)
    owner_rows = ((vertex, pool.agents[i], "true" if ndd else "false") for vertex, i, ndd in vertices)
    owners_path = path.parent / f"{Path(name).stem}.owners.csv{path.name.removeprefix(name)}"
    return {
        path: csv_text(("donor", "recipient", "score"), arc_rows).encode(),
        owners_path: csv_text(("id", "agent", "ndd"), owner_rows).encode(),
    }
