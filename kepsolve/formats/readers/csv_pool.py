"""A pool as CSV: a table of matches, with the tables of donors and owners beside it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from kepsolve.formats.common import attributes, compatibility, headers, losses
from kepsolve.formats.common.draft import Draft
from kepsolve.formats.common.source import MAX_TEXT_ARCS, Source, beside, unpacked_name
from kepsolve.formats.tables.csv_files import csv_text
from kepsolve.formats.tables.matches import read_matches
from kepsolve.formats.tables.people import People
from kepsolve.formats.tables.reading import find_delimiter, has_more_rows, read_table
from kepsolve.model.pool import Pool


def recognise(source: Source) -> bool:
    # The attributes beside a PrefLib pool have columns of blood groups called Patient and Donor.
    return find_delimiter(source, headers.ENDS) is not None and not find_delimiter(source, {"wifep": ()})


def read(source: Source) -> Draft:
    if has_more_rows(source, headers.ENDS, MAX_TEXT_ARCS):
        Draft(source).check_counts(arcs=MAX_TEXT_ARCS + 1)
    return read_matches(read_table(source, headers.ENDS, headers.MATCHES), People.of(source))


def _text(columns: Mapping[str, Sequence[object]]) -> bytes:
    return csv_text(list(columns), zip(*columns.values(), strict=True)).encode()


def _is_plain_column(name: str) -> bool:
    """Whether a column with this header is read back as a further column, and in no other role."""
    roles = {
        **headers.PAIRS_OF_ENDS,
        "score": (),
        "ndd": headers.MATCHES["ndd"],
        "donor": (),
        "recipient": (),
    }
    return not headers.is_among(name, roles) and not compatibility.is_verdict(name)


def _describes(person: attributes.Person, name: str) -> bool:
    """Whether a column with this header is read as this person's attribute of that name."""
    roles: dict[str, Sequence[str]] = {"agent": (), "ndd": (), "recipient": headers.DONORS["recipient"]}
    roles |= {"donor": (), "pair": ()} if person == "donor" else {"id": ()}
    return not headers.is_among(name, roles) and attributes.whose(name) in ((None, name), (person, name))


def dump(pool: Pool, path: Path) -> dict[Path, bytes]:
    losses.idle_agents(pool, path)
    details = losses.with_distinct_donors(pool, path)
    losses.untidy_names(pool, details, path)
    ids, name = pool.ids, unpacked_name(path)
    stem = Path(name).stem
    owners_path, donors_path = (
        path.parent / f"{stem}.{role}.csv{path.name.removeprefix(name)}" for role in ("owners", "donors")
    )
    if found := beside(path, f"{stem}.recipients.csv"):
        losses.warn(path, f"{found.name} is not replaced, and will be read with this pool")
    named = details.donor_ids != ids or details.donor_vertex.tolist() != list(range(len(ids)))
    columns = losses.held(details.columns, _is_plain_column, "columns", path)
    agents = [pool.agents[i] for i in pool.owner.tolist()]
    kinds = ["true" if ndd else "false" for ndd in pool.ndd.tolist()]
    arcs = {
        "donor": [details.donor_ids[d] for d in details.donor.tolist()],
        **({"donor_pair": [ids[v] for v in details.tail.tolist()]} if named else {}),
        "recipient": [ids[v] for v in details.head.tolist()],
        "score": details.columns["score"].tolist(),
        **{title: column.tolist() for title, column in columns.items()},
    }
    about = losses.held(
        details.recipient_attributes, lambda x: _describes("recipient", x), "attributes", path
    )
    files = {path: _text(arcs), owners_path: _text({"id": ids, "agent": agents, "ndd": kinds, **about})}
    # A table of donors that is there from an earlier pool would be read with this one.
    if named or details.donor_attributes or beside(path, f"{stem}.donors.csv"):
        homes = details.donor_vertex.tolist()
        files[donors_path] = _text(
            {
                "donor": details.donor_ids,
                "pair": [ids[v] for v in homes],
                "agent": [agents[v] for v in homes],
                "ndd": [kinds[v] for v in homes],
                **losses.held(details.donor_attributes, lambda x: _describes("donor", x), "attributes", path),
            }
        )
    return files
