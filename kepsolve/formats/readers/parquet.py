"""Pools as Parquet: one row a pool, with list columns. docs/formats.md describes the schema."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from kepsolve.errors import InputError
from kepsolve.formats.common.source import MAX_CELLS, PARQUET_MARK, Source, unpacked_name
from kepsolve.formats.readers import parquet_details
from kepsolve.model.pool import MAX_ARCS, Pool
from kepsolve.support.text import printable, show

if TYPE_CHECKING:
    import pyarrow as pa

VERSION = 2
_VERSION_COLUMN = "pool_version"  # A column, because tools that filter rows often drop metadata.


def schema(version: int = VERSION) -> pa.Schema:
    import pyarrow as pa

    return pa.schema(
        [
            (_VERSION_COLUMN, pa.int32()),
            ("name", pa.string()),
            ("ids", pa.list_(pa.string())),
            ("agents", pa.list_(pa.string())),
            ("owner", pa.list_(pa.int32())),
            ("ndd", pa.list_(pa.bool_())),
            ("tail", pa.list_(pa.int32())),
            ("head", pa.list_(pa.int32())),
            ("score", pa.list_(pa.float64())),
            ("donors", pa.list_(pa.string())),
            *(parquet_details.fields() if version > 1 else ()),
        ]
    )


def _version(pool: Pool) -> int:
    """The lowest version that holds the pool, so that older releases open all that they can."""
    return 1 if pool.stated is None and pool.score.all() and (pool.tail != pool.head).all() else VERSION


def to_table(pools: Mapping[str, Pool]) -> pa.Table:
    """One row for each named pool."""
    import pyarrow as pa

    rows = [
        {_VERSION_COLUMN: _version(pool), "name": name}
        | {column: getattr(pool, column) for column in schema(1).names[2:]}
        | ({} if pool.stated is None else parquet_details.cells(pool.stated))
        for name, pool in pools.items()
    ]
    wanted = schema(max(map(_version, pools.values()), default=1))
    return pa.Table.from_pydict({name: [row.get(name) for row in rows] for name in wanted.names}, wanted)


def from_table(table: pa.Table) -> dict[str, Pool]:
    """The pools of a table, checked, by name. Other columns are ignored."""
    import pyarrow as pa

    try:
        versions = set(table[_VERSION_COLUMN].to_pylist() if _VERSION_COLUMN in table.column_names else ())
        for version in versions - set(range(1, VERSION + 1)):
            raise InputError(
                f"the pools have format version {show(version)}, but this kepsolve reads "
                f"up to version {VERSION}: upgrade kepsolve"
            )
        wanted = schema(max(versions, default=1))
        if missing := [name for name in wanted.names if name not in table.column_names]:
            raise InputError(f"this is no table of pools: it lacks the columns {', '.join(missing)}")
        table = table.select(wanted.names).cast(wanted)
        table.validate(full=True)
    except (pa.ArrowException, KeyError, TypeError) as error:
        raise InputError(f"the columns are not those of a table of pools ({printable(error)})") from None
    names = table["name"].to_pylist()
    if len(set(names)) < len(names):
        raise InputError("two pools have the same name")
    return {name: _pool(table, row, name) for row, name in enumerate(names)}


def _pool(table: pa.Table, row: int, name: str) -> Pool:
    def check(holds: object, cause: str) -> None:
        if not holds:
            raise InputError(f"pool {show(name)}: {cause}")

    lists = {column: table[column][row].values for column in schema(1).names[2:]}
    if lists["donors"] is None:
        del lists["donors"]
    for column, items in lists.items():
        check(items is not None and not items.null_count, f"the column {column} has missing values")
    ids, agents = tuple(lists["ids"].to_pylist()), tuple(lists["agents"].to_pylist())
    owner, ndd, tail, head, score = (
        lists[column].to_numpy(zero_copy_only=False) for column in ("owner", "ndd", "tail", "head", "score")
    )
    check(len(ids) == len(owner) == len(ndd), "ids, owner and ndd differ in length")
    check(len(tail) == len(head) == len(score), "tail, head and score differ in length")
    check(len(lists.get("donors", tail)) == len(tail), "donors and tail differ in length")
    check(len(set(ids)) == len(ids) and len(set(agents)) == len(agents), "an id or an agent is listed twice")
    for column, numbers, listed in (("owner", owner, agents), ("tail", tail, ids), ("head", head, ids)):
        check(((numbers >= 0) & (numbers < len(listed))).all(), f"a number in {column} is out of range")
    if "donor" in table.column_names and table["donor"][row].is_valid:
        details = parquet_details.details(table.slice(row, 1), len(ids), tail, head, score, check)
        return Pool.of(ids, agents, owner.copy(), ndd, details)
    order = np.argsort(tail.astype(np.int64) * len(ids) + head, kind="stable")  # Quick if they are in order.
    donors = tuple(lists["donors"].take(order).to_pylist()) if "donors" in lists else None
    return Pool(ids, agents, owner.copy(), ndd, tail[order], head[order], score[order], donors)


def recognise(source: Source) -> bool:
    return source.data.startswith(PARQUET_MARK)


def _table(source: Source) -> pa.Table:
    """The file's table, once its metadata show that it is one pool, within the limits."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    metadata = pq.read_metadata(pa.BufferReader(source.data))
    if _VERSION_COLUMN not in metadata.schema.names:
        raise source.error(f"this Parquet file is no pool: it has no column {_VERSION_COLUMN}")
    if metadata.num_rows != 1:
        raise source.error(
            f"the file holds {metadata.num_rows:,} pools, and one is needed here. "
            "In Python, kepsolve.formats.parquet.from_table gives them all"
        )
    groups = [metadata.row_group(k) for k in range(metadata.num_row_groups)]
    source.check_size(sum(group.total_byte_size for group in groups), "the unpacked file", is_parquet=True)
    # Asking pyarrow for a column's damaged metadata aborts the process. A scan, which needs little
    # memory, meets the same damage and raises.
    pq.ParquetFile(pa.BufferReader(source.data)).scan_contents()
    chunks = [group.column(k) for group in groups for k in range(group.num_columns)]
    nested = [chunk for chunk in chunks if chunk.path_in_schema.split(".")[0] in parquet_details.NESTED]
    if sum(chunk.num_values for chunk in nested) > 2 * MAX_CELLS:
        raise source.error(f"the columns have more cells than the limit of {MAX_CELLS:,}")
    if any(chunk.num_values > MAX_ARCS for chunk in chunks if not any(chunk is other for other in nested)):
        raise source.error(f"the pool has more arcs than the limit of {MAX_ARCS:,}")
    # A name that is stored once may be used millions of times, so measure it before it is repeated.
    texts = [chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    file = pq.ParquetFile(
        pa.BufferReader(source.data), read_dictionary=texts, page_checksum_verification=True
    )
    table = file.read([name for name in schema().names if name in file.schema_arrow.names], use_threads=False)
    size = sum(_text_size(chunk) for column in table.columns for chunk in column.chunks)
    source.check_size(size, "the unpacked file")
    return table


def _text_size(array: pa.Array) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_struct(array.type):
        return sum(map(_text_size, array.flatten()))
    if not pa.types.is_dictionary(array.type):
        return _text_size(array.values) if hasattr(array, "values") else 0
    return int(pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0)


def read(source: Source) -> Pool:
    import pyarrow as pa

    try:
        table = _table(source)
    except InputError:
        raise
    except (pa.ArrowException, OSError, KeyError, ValueError) as error:
        raise source.error(f"the Parquet file is damaged or cut short ({printable(error)[:200]})") from None
    try:
        pools = list(from_table(table).values())
    except InputError as error:
        raise source.error(str(error)) from None
    if len(pools) != 1:
        raise source.error("the Parquet file is damaged: it holds other rows than it states")
    return pools[0]


def dump(pool: Pool, path: Path) -> dict[Path, bytes]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    out = pa.BufferOutputStream()
    table = to_table({printable(Path(unpacked_name(path)).stem): pool})
    pq.write_table(table, out, compression="zstd", write_page_checksum=True)
    return {path: out.getvalue().to_pybytes()}
