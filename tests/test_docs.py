"""The manual's pages on one pool say what the program does."""

import doctest
import json
import re
import shutil

import pytest

import kepsolve.credits
import kepsolve_pipeline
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


def test_the_python_examples_hold():
    outcome = doctest.testfile(str(DOCS / "python.md"), module_relative=False)
    assert outcome.attempted > 10
    assert not outcome.failed


@pytest.mark.parametrize("package", [kepsolve, kepsolve.credits, kepsolve_pipeline])
def test_every_public_name_is_in_a_table_of_the_python_page(package):
    cells = " ".join(re.findall(r"(?m)^\| (.*?) \|", (DOCS / "python.md").read_text()))
    assert [name for name in package.__all__ if not re.search(rf"`{name}[`(]", cells)] == []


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
