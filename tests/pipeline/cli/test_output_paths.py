"""An output that cannot be written is refused before the pool is even read."""

import os
from pathlib import Path

import pytest

from tests.answers import enter_walkthrough, run


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)
    Path("folder.json").mkdir()
    Path("loop.json").symlink_to("loop.json")


@pytest.mark.parametrize("command", ["solve absent.csv", "verify absent.csv current.csv"])
@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("pool.csv/more/out.json", "pool.csv is not a folder"),
        ("folder.json", "it is a folder"),
        ("out.pdf", "end the name"),
        ("x" * 300 + ".json", "too long"),
        ("loop.json", "symbolic links"),
        pytest.param(
            "/proc/absent/out.json",
            "the folder /proc does not take it",
            marks=pytest.mark.skipif(not os.path.isdir("/proc"), reason="needs a folder closed to root too"),
        ),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_output_path_is_refused_first(command, path, cause):
    done = run(*command.split(), "-o", "good.json", "-o", path)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


def test_a_run_folder_is_checked_first():
    done = run("generate", "absent.toml", "--out", "pool.csv/run")
    assert done.exit_code == 2
    assert "pool.csv is not a folder" in done.stderr


def test_a_missing_folder_is_made_only_when_there_is_something_to_write():
    before = sorted(os.listdir())
    assert run("solve", "absent.csv", "-o", "new/more/plan.json").exit_code == 2
    assert sorted(os.listdir()) == before
    assert run("solve", "pool.csv", "-o", "new/more/plan.json").exit_code == 0
    assert os.listdir("new/more") == ["plan.json"]


@pytest.mark.parametrize(
    "command",
    [
        "solve pool.csv --credits c.json --credits-out pool.csv/c.json",
        "settle pool.csv current.csv --credits c.json --credits-out pool.csv/c.json",
        "ledger absent.json -o pool.csv/ledger.html",
        "convert absent.csv pool.csv/out.json",
        "export absent set 0 pool.csv/out.csv",
        "run quick --out pool.csv/run",
        "reproduce --quick --out pool.csv/run",
        "simulate --quick --out pool.csv/run",
    ],
)
def test_every_other_command_checks_its_output_first(command):
    done = run(*command.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert "pool.csv is not a folder" in done.stderr
