import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import kepsolve
from kepsolve_pipeline.cli import main

EXAMPLES = Path(__file__).parents[3] / "data" / "examples"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def convert(line):
    return CliRunner().invoke(main, ["convert", *line.split()])


def test_a_pool_survives_a_round_of_the_formats(folder):
    for line in ("pool.csv a.json.gz", "a.json.gz b --to parquet", "b new/c.csv"):
        result = convert(line)
        assert (result.exit_code, result.stdout) == (0, "")
        assert "20 pairs, 2 non-directed donors" in result.stderr
        assert "Warning" not in result.stderr
    for suffix in ("csv", "owners.csv"):
        made, first = (
            path.read_text().splitlines() for path in (Path(f"new/c.{suffix}"), Path(f"pool.{suffix}"))
        )
        assert sorted(made) == sorted(first)


def test_agents_are_written_as_owners(folder):
    assert convert("preflib.wmd p.csv --agents 10,6,4").exit_code == 0
    pool = kepsolve.read("p.csv")
    assert [int((pool.owner[~pool.ndd] == i).sum()) for i in range(3)] == [10, 6, 4]


def test_what_the_target_cannot_hold_is_told(folder):
    assert "Warning: p.wmd: the format cannot hold owners" in convert("pool.csv p.wmd").stderr
    assert "Warning" not in convert("several-donors.json p.csv").stderr
    assert "donors" in convert("several-donors.json q.wmd").stderr.splitlines()[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("pool.csv pool.csv", "would overwrite the input"),
        ("pool.csv link.csv", "would overwrite the input"),
        ("pool.csv pool.owners.csv", "would overwrite the input"),
        ("pool.csv pool.txt --to csv", "pool.owners.csv: this would overwrite the input"),
        ("preflib.wmd pool.txt --to csv --agents 2", "pool.owners.csv: writing pool.txt would overwrite"),
        ("pool.csv p.xlsx", "end the name with one of"),
        ("pool.csv pool.csv/p.json", "pool.csv is not a folder"),
        ("absent.csv p.json", "there is no such file"),
        ("pool.csv p.json --format json", "not valid JSON"),
        ("pool.csv p.json --agents many", "--agents takes a number"),
    ],
)
def test_a_refusal_changes_nothing(folder, line, cause):
    Path("link.csv").symlink_to("pool.csv")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = convert(line)
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_two_files_cannot_go_to_one_pipe(folder):
    os.mkfifo("pipe.csv")
    assert "cannot go to a pipe" in convert("pool.csv pipe.csv").stderr


def test_csv_needs_none_of_the_slow_libraries(folder):
    script = (
        "import sys; from kepsolve_pipeline.cli import main;"
        "main(['convert', 'pool.csv', 'p.csv'], standalone_mode=False);"
        "print({'pyarrow', 'openpyxl', 'yaml'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert done.stdout == "set()\n"
