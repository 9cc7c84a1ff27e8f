"""Everyone who ever arrives, as Parquet: one file a seed, holding its pool with the column ``arrival``."""

from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from kepsolve.formats.readers.parquet import from_table, to_table
from kepsolve.generators.random_pools import derive_seed
from kepsolve.model.pool import Pool
from kepsolve.support.arrays import Ints

from ...files import read_table, write_table
from ..remaking import sound_table, with_attributes
from .scenario import Scenario


def _path(folder: Path, scenario: Scenario, index: int) -> Path:
    return folder / "instances" / f"{scenario.name}{scenario.generator.version}.{index}.parquet"


def _seed(scenario: Scenario, index: int) -> int:
    origin = scenario.profile_digest, scenario.sizes, scenario.ndds
    return derive_seed(scenario.seed, "simulation", *origin, index)


def failure_seed(scenario: Scenario, index: int) -> int:
    """Like the pool's, it does not depend on the rules. So sets that differ in those share their failures."""
    return derive_seed(_seed(scenario, index), "failures")


def make_pool(folder: Path, scenario: Scenario, index: int) -> Pool:
    return scenario.generator.draw(scenario.sizes, scenario.ndds, _seed(scenario, index), folder)


def write_if_missing(folder: Path, scenario: Scenario, index: int) -> None:
    from kepsolve.credits.simulation import draw_arrivals

    path, make = _path(folder, scenario, index), partial(make_pool, folder, scenario, index)
    if sound_table(path, None if scenario.generator.function else make) is None:
        pool, seed = make(), derive_seed(_seed(scenario, index), "arrivals")
        arrivals = draw_arrivals(pool, scenario.rounds, scenario.initial, seed)
        column = pa.array([(arrivals + 1).tolist()], pa.list_(pa.int32()))  # Stored rounds count from 1.
        write_table(path, to_table({str(index): pool}).append_column("arrival", column))


def read_instance(folder: Path, scenario: Scenario, index: int) -> tuple[Pool, Ints]:
    """The pool, and the round, from 0, in which each of its vertices arrives."""
    table = read_table(_path(folder, scenario, index))
    (pool,) = from_table(table).values()
    if not scenario.generator.function:
        pool = with_attributes(pool, partial(make_pool, folder, scenario, index))
    return pool, np.array(table["arrival"][0].as_py()) - 1
