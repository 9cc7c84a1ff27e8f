"""The manual's pages on one pool say what the program does."""

import doctest
import json
import re
import shutil
from pathlib import Path

import pytest

from kepsolve_pipeline.cli import solve, verify
from tests import walkthrough
from tests.answers import DOCS, enter_walkthrough, run


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


@pytest.mark.skipif(not shutil.which("bash"), reason="the walk-through's commands need bash")
@pytest.mark.slow
def test_the_walkthrough_prints_what_it_shows(tmp_path):
    shown, printed = walkthrough.PAGE.read_text(), walkthrough.as_run(tmp_path)
    assert shown.count("\n$ kepsolve ") > 5
    date = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
    assert date.sub("", printed) == date.sub("", shown), "python -m tests.walkthrough renews the page"


def test_the_python_examples_hold(monkeypatch):
    page = (DOCS / "python.md").read_text()
    for name, text in re.findall(r"(?s)as `([\w.]+)`:\n\n```\w+\n(.*?)```", page):
        Path(name).write_text(text)
    for line in re.search(r"(?s)```sh\n(.*?)```", page)[1].splitlines():
        assert run(*line.split()[1:]).exit_code == 0
    assert "Your mechanism mine:leftovers keeps" in Path("runs/mine/report/index.html").read_text()
    monkeypatch.syspath_prepend(Path.cwd())
    outcome = doctest.testfile(str(DOCS / "python.md"), module_relative=False)
    assert outcome.attempted > 10
    assert not outcome.failed


def test_the_examples_of_a_repair_hold():
    outcome = doctest.testfile(str(DOCS / "failures.md"), module_relative=False)
    assert outcome.attempted > 5
    assert not outcome.failed


def test_every_option_and_json_field_is_documented():
    page = (DOCS / "commands.md").read_text()
    options = [name for each in (solve, verify) for option in each.command.params for name in option.opts]
    solved = json.loads(run("solve", "pool.csv", "--compare", "--json").stdout)
    audit = json.loads(run("verify", "pool.csv", "current.csv", "--json").stdout)
    fields = [*solved, *solved["price"], *solved["comparison"]["social"], *audit, *audit["deviations"][0]]
    names = [name for name in options if name.startswith("-")] + fields
    assert [name for name in names if f"`{name}" not in page] == []
