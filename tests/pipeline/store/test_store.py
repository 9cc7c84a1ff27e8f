import json
import re
import resource

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kepsolve import InputError, InputWarning, KepsolveError
from kepsolve_pipeline import studies
from kepsolve_pipeline.store import read_run, writer
from kepsolve_pipeline.store.manifest import adopt
from kepsolve_pipeline.store.rows import FORMAT_KEY, row_schema
from kepsolve_pipeline.store.status import status_text
from kepsolve_pipeline.store.tidying import tidy
from kepsolve_pipeline.store.writer import RowWriter

STUDY = '[[sets]]\nprofiles = "saidman"\nsizes = "5x2"\ninstances = 3\n'
FILE = studies.parse(STUDY, "study.toml")
SCHEMA = row_schema(FILE.study.columns)
KEYS = [task.key for task in FILE.study.tasks()]


def store(folder, *rows, schema=SCHEMA):
    adopt(folder, FILE)
    out = RowWriter(folder, schema)
    for key, status, limit in rows:
        out.add({"task": key, "status": status, "time_limit": limit, "finished": 0.0})
        out.flush()
    return out


def test_rows_are_read_in_the_studys_order_from_few_files(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "ROWS_PER_FILE", 10)
    store(tmp_path, *((key, "optimal", 1) for key in [*reversed(KEYS[2:]), "other"]))
    run = read_run(tmp_path)
    assert len(list((tmp_path / "results").iterdir())) == 3
    assert run.rows["task"].to_pylist() == KEYS[2:]
    assert "No part of this study, and not reported: 1 stored row." in status_text(run)
    assert run.counts() == {"saidman-5x2": {"optimal": 25, "pending": 2}}


def test_a_task_keeps_its_best_row(tmp_path):
    a, b, c = KEYS[:3]
    store(tmp_path, (a, "failed", 9), (b, "time_limit", 5), (c, "time_limit", 1))
    store(tmp_path, (a, "optimal", 1), (b, "failed", 9), (c, "time_limit", 2))
    best = {"status": ["optimal", "time_limit", "time_limit"], "time_limit": [1, 5, 2]}
    assert read_run(tmp_path).rows.select(list(best)).to_pydict() == best
    kept = pa.concat_tables(tidy(tmp_path, FILE.study).values())
    assert kept.sort_by("task").equals(read_run(tmp_path).rows.sort_by("task"))
    assert len(pq.read_table(tmp_path / "results")) == len(pq.read_table(tmp_path / "superseded")) == 3


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:40] + b"??" + b[42:]])
def test_a_damaged_file_is_named_and_its_tasks_are_pending(tmp_path, damage):
    store(tmp_path, (KEYS[0], "optimal", 1))
    (path,) = (tmp_path / "results").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    with pytest.warns(InputWarning, match=path.name):
        assert read_run(tmp_path).counts() == {"saidman-5x2": {"pending": 27}}


def test_a_write_that_finds_no_room_names_the_file_and_keeps_the_earlier_rows(tmp_path):
    out = store(tmp_path, (KEYS[0], "optimal", 1))
    out.add({"task": KEYS[1], "status": "optimal"})
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        with pytest.raises(KepsolveError, match=r"results/part-.*cannot write"):
            out.flush()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert read_run(tmp_path).rows["task"].to_pylist() == KEYS[:1]
    assert len(list((tmp_path / "results").iterdir())) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [("seed = 2", "seed was 1 and is now 2"), ("max_cycle = 2", "max_cycle was 3 and is now 2")],
)
def test_a_change_that_would_mix_results_is_refused_even_later(tmp_path, change, message):
    adopt(tmp_path, FILE)
    adopt(tmp_path, studies.parse(STUDY.replace("5x2", "6x2"), "other.toml"))
    with pytest.raises(InputError, match=re.escape(f"in the set saidman-5x2, {message}")):
        adopt(tmp_path, studies.parse(f"{change}\n{STUDY}", "study.toml"))
    adopt(tmp_path, studies.parse(f"time_limit = 5\n{STUDY}", "study.toml"))


def test_files_of_a_newer_format_are_refused(tmp_path):
    store(tmp_path, (KEYS[0], "optimal", 1), schema=SCHEMA.with_metadata({FORMAT_KEY: "4"}))
    with pytest.raises(InputError, match=r"parquet has format 4.*upgrade"):
        read_run(tmp_path)
    (tmp_path / "run.json").write_text(json.dumps({"format": 3}))
    with pytest.raises(InputError, match=r"run.json has format 3.*upgrade"):
        read_run(tmp_path)
