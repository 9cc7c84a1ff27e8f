"""The manual's pages on one pool say what the program does."""

import doctest
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from kepsolve_pipeline.cli import solve, verify
from tests.answers import DOCS, enter_walkthrough, run


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


@pytest.mark.skipif(not shutil.which("bash"), reason="the walk-through's commands need bash")
def test_the_walkthrough_prints_what_it_shows():
    blocks = re.findall(r"(?s)```console\n(.*?)```", (DOCS / "walkthrough.md").read_text())
    assert len(blocks) > 5
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for block in blocks:
        script = "\n".join(["exec 2>&1", *re.findall(r"(?m)^\$ (.*)$", block)])
        done = subprocess.run(
            ["bash", "-c", script],
            capture_output=True,
            text=True,
            env={**os.environ, "PATH": path},
            timeout=300,
        )
        assert done.stdout == re.sub(r"(?m)^\$ .*\n", "", block)


def test_the_python_examples_hold():
    outcome = doctest.testfile(str(DOCS / "python.md"), module_relative=False)
    assert outcome.attempted > 10
    assert not outcome.failed


def test_every_option_and_json_field_is_documented():
    page = (DOCS / "commands.md").read_text()
    options = [name for each in (solve, verify) for option in each.command.params for name in option.opts]
    solved = json.loads(run("solve", "pool.csv", "--compare", "--json").stdout)
    audit = json.loads(run("verify", "pool.csv", "current.csv", "--json").stdout)
    fields = [*solved, *solved["price"], *solved["comparison"]["social"], *audit, *audit["deviations"][0]]
    names = [name for name in options if name.startswith("-")] + fields
    assert [name for name in names if f"`{name}" not in page] == []
