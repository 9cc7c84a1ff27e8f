"""Reading and writing pools. Format modules load on first use, so importing this one is quick.

A format is a module of `readers` with ``recognise(source) -> bool`` and ``read(source) -> Draft | Pool``.
One that can be written also has ``dump(pool, path) -> {path: bytes}``. The readers build on `tables` and on
`common`. `owners` then gives the draft its owners, which makes it a pool.
"""

from __future__ import annotations

import gzip
import lzma
import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

from kepsolve.errors import InputError, InputWarning
from kepsolve.formats.common import companions
from kepsolve.formats.common.layout import HEADER_ADVICE, Layout
from kepsolve.formats.common.source import MAX_TEXT_ARCS, Source, unpacked_name
from kepsolve.support.arguments import as_path
from kepsolve.support.files import atomic, is_stream, refuse_overwriting
from kepsolve.support.text import check_choice, printable, show

if TYPE_CHECKING:
    from kepsolve.formats.common.usage import Usage
    from kepsolve.model.pool import Pool


class Loaded(NamedTuple):
    """A pool, the files that it came from, which no output may replace, and what became of their columns."""

    pool: Pool
    files: list[Path]
    usages: list[Usage]


class Format(NamedTuple):
    """The module of a format in `readers`, and the suffixes under which it is written, if it can be."""

    module: str
    written_as: tuple[str, ...] = ()


# One line registers a format. Recognition tries them in this order, so the binary ones come first.
FORMATS = {
    "parquet": Format("parquet", (".parquet", ".pq")),
    "xlsx": Format("workbook"),
    "json": Format("kep_json", (".json",)),
    "xml": Format("kep_xml"),
    "wmd": Format("wmd", (".wmd",)),
    "nr-pairs": Format("nr_pairs"),
    "csv": Format("csv_pool", (".csv",)),
    "yaml": Format("kep_yaml"),
    "keg": Format("keg"),
    "kidney-solver": Format("kidney_solver"),
    "dickerson": Format("dickerson"),
    "matrix": Format("matrix"),
}
WRITABLE = tuple(name for name, entry in FORMATS.items() if entry.written_as)

_TABLES = ("csv", "xlsx", "matrix")
_SELF_DESCRIBING = ("parquet", "xlsx", "json", "xml")


def _module(name: str) -> ModuleType:
    return import_module(f"{__name__}.readers.{FORMATS[name].module}")


def _recognise(source: Source) -> str:
    goes_beside = companions.is_companion(source.path)
    # Whoever gives the columns of the matches has a table of matches, whatever else it may look like.
    is_table = not source.layout.header.keys().isdisjoint(("donor", "recipient"))
    for name in _SELF_DESCRIBING if is_table else FORMATS:
        # Any short table of numbers can pass for a matrix.
        if not (goes_beside and name == "matrix") and _module(name).recognise(source):
            return name
    if is_table:
        return "csv"
    if goes_beside:
        raise source.error("by its name this file goes beside a pool: name the pool's own file instead")
    raise source.error(
        f"cannot recognise a pool in a file that begins {show(source.head.splitlines()[0])}. A table of "
        f"arcs needs a header row with the columns donor and recipient. {HEADER_ADVICE}. For the other "
        f"formats, --format ({', '.join(sorted(FORMATS))}) will tell what is amiss"
    )


def read(
    path: str | Path,
    owners: str | Path | None = None,
    *,
    donors: str | Path | None = None,
    agents: int | str | Sequence[int] | None = None,
    format: str | None = None,
    header: Mapping[str, str | int] | None = None,
    transpose: bool = False,
) -> Pool:
    """Read a pool from a file in any of the known formats.

    Args:
        path: The pool's file.
        owners: A table of id, agent and, optionally, ndd.
        donors: For a table of matches, the table that gives each donor's recipient, which is blank for a
            non-directed donor. NAME.donors.csv beside the pool is found without this.
        agents: In place of ``owners``: cut the pairs into so many agents, or into agents of these sizes.
            With neither, the owners are those that come with the file, or else one agent owns everything.
        format: The format's name, where the file's content does not tell.
        header: For a role such as donor, recipient, score or agent, the header of the column that has it,
            or the column's position from 1. Positions need no header row.
        transpose: Whether the columns of a matrix give to its rows, instead of its rows to its columns.

    Returns:
        The pool. An `InputWarning` tells whatever was left out or assumed.

    Raises:
        InputError: The file cannot be used. The message names the place and the cause.
    """
    return load(
        path, owners, donors=donors, agents=agents, format=format, header=header, transpose=transpose
    ).pool


def load(
    path: str | Path,
    owners: str | Path | None = None,
    *,
    donors: str | Path | None = None,
    agents: int | str | Sequence[int] | None = None,
    format: str | None = None,
    header: Mapping[str, str | int] | None = None,
    transpose: bool = False,
) -> Loaded:
    """Like `read`, with an account of what was read."""
    from kepsolve.formats.common.draft import Draft
    from kepsolve.formats.owners import parse_agents, settle, with_owners

    if owners is not None and agents is not None:
        raise InputError("give either --owners or --agents, not both")
    if format is not None:
        check_choice("format", format, FORMATS)
    blocks = None if agents is None else parse_agents(agents)
    for name, given in (("owners", owners), ("donors", donors)):
        if given is not None:
            as_path(name, given)
    layout = Layout.checked(header, transpose)
    source = Source(as_path("path", path), format, layout)
    format = format or _recognise(source)
    if donors is not None:
        if format not in _TABLES:
            raise source.error(
                f"--donors goes with a table of matches or a matrix, but this format is {format}"
            )
        source.donors = Source(donors, layout=layout)
    found = _module(format).read(source)
    table = None if owners is None else Source(owners, layout=layout)
    if isinstance(found, Draft):
        pool = settle(found, table, blocks)
    elif table is not None:
        pool = with_owners(found, source, table)
    else:
        pool = found if blocks is None else found.with_agents(blocks)
    if cause := layout.unapplied():
        raise source.error(cause)
    if format not in _TABLES:
        (source.usages or [source.usage(None, [])])[0].name += f" ({format})"
    sources = [each for each in (source, source.donors, *source.companions, table) if each is not None]
    usages = [usage for each in sources for usage in each.usages or [each.usage(None, [])]]
    files = [each.path for each in sources]
    companions.warn_of_unread(source, files, owners_given=owners is not None or agents is not None)
    return Loaded(pool, files, usages)


def write(pool: Pool, path: str | Path, *, format: str | None = None) -> None:
    """Write a pool to a file. An `InputWarning` tells what the format cannot hold.

    Args:
        pool: The pool to write.
        path: The file. A further .gz or .xz packs it, and NAME.csv gets NAME.owners.csv beside it,
            and NAME.donors.csv if the donors have ids or attributes of their own. NAME.wmd gets NAME.dat.
        format: ``csv``, ``json``, ``parquet`` or ``wmd``, where the suffix does not tell.

    Raises:
        InputError: The format is unknown, or the file cannot be written.
    """
    from kepsolve.model.arguments import as_pool

    save(as_pool(pool), as_path("path", path), format=format)


def save(
    pool: Pool, path: str | Path, *, format: str | None = None, keep: Collection[Path] = ()
) -> list[Path]:
    """Like `write`, but refuses to replace any file of ``keep``, and returns the files written."""
    path = Path(path)
    if format is None:
        suffix = Path(unpacked_name(path)).suffix.lower()
        format = next((name for name in WRITABLE if suffix in FORMATS[name].written_as), None)
    if format is None:
        suffixes = ", ".join(FORMATS[name].written_as[0] for name in WRITABLE)
        raise InputError(
            f"{printable(path)}: end the name with one of {suffixes}, or name the format to write"
        )
    check_choice("the format to write", format, WRITABLE)
    if format != "parquet" and (arcs := len((pool.stated or pool).head)) > MAX_TEXT_ARCS:
        raise InputError(
            f"{printable(path)}: the pool has {arcs:,} arcs, and the limit of this format is "
            f"{MAX_TEXT_ARCS:,}: write it as Parquet"
        )
    files: dict[Path, bytes] = _module(format).dump(pool, path)
    _check_targets(path, files, keep)
    with ExitStack() as stack:  # No file is replaced until all of them are written.
        for target, data in files.items():
            stack.enter_context(atomic(target)).write_bytes(_packed(data, target.suffix.lower()))
    return list(files)


def _check_targets(path: Path, files: Collection[Path], keep: Collection[Path]) -> None:
    if len(files) > 1 and is_stream(path):
        raise InputError(f"{printable(path)}: this format is {len(files)} files, so it cannot go to a pipe")
    refuse_overwriting(files, keep)
    for target in files:
        # The user named only the first file. If that is new, a companion that exists is somebody else's.
        if os.path.isfile(target) and not os.path.exists(path):
            raise InputError(
                f"{printable(target)}: writing {printable(path.name)} would overwrite this file; "
                "choose another name, or remove it"
            )


def _packed(data: bytes, suffix: str) -> bytes:
    return (
        gzip.compress(data, mtime=0) if suffix == ".gz" else lzma.compress(data) if suffix == ".xz" else data
    )


def pool_files(folder: Path) -> list[Path]:
    """The files of a folder that are pools, sorted: no companion of another pool, hidden file or read-me."""
    pools = []
    for path, extended in companions.candidates(folder):
        if extended is None or _is_recognised(path) or not _is_recognised(extended):
            pools.append(path)
        else:
            cause = f"left out, because it holds no pool and seems to go with {extended.name}"
            warnings.warn(printable(f"{path}: {cause}"), InputWarning, stacklevel=2)
    return pools


def _is_recognised(path: Path) -> bool:
    with warnings.catch_warnings(action="ignore"):
        try:
            _recognise(Source(path))
        except InputError:
            return False
    return True
