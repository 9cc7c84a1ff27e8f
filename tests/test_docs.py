"""The manual's pages on one pool say what the program does."""

import doctest
import json
import re
import shutil

import pytest

import kepsolve.credits
import kepsolve_pipeline
from kepsolve_pipeline.cli import COMMANDS, main
from tests import walkthrough
from tests.answers import DOCS, enter_walkthrough, run


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


@pytest.mark.skipif(not shutil.which("bash"), reason="the pages' commands need bash")
@pytest.mark.slow
@pytest.mark.parametrize("name", walkthrough.PAGES)
def test_a_page_prints_what_it_shows(name, tmp_path):
    shown, printed = (DOCS / name).read_text(), walkthrough.as_run(tmp_path, DOCS / name)
    assert "\n$ kepsolve " in shown
    date = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
    assert date.sub("", printed) == date.sub("", shown), "python -m tests.walkthrough renews the page"


def first_block(name, language):
    return re.search(rf"(?s)```{language}\n(.*?)```", (DOCS / name).read_text())[1]


def test_the_example_of_a_rules_file_acts_on_the_plan(tmp_path):
    (tmp_path / "example.toml").write_text(first_block("rules.md", "toml"))
    plan = json.loads(run("solve", "pool.csv", "--rules", "example.toml", "--json").stdout)
    assert [each["name"] for each in plan["objectives"]] == ["count", "score"]
    assert ["S3", "S4"] in [sorted(each["vertices"]) for each in plan["exchanges"]]


def test_the_example_of_credits_in_python_books_a_round():
    exec(first_block("credits.md", "python"), {})
    assert kepsolve.credits.Credits.read("after.json").rounds == 1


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


def test_every_command_option_and_json_field_is_documented():
    page = (DOCS / "commands.md").read_text()
    parameters = [each for name in COMMANDS for each in main.get_command(None, name).params]
    options = [name for each in parameters for name in each.opts + each.secondary_opts]
    solved = json.loads(run("solve", "pool.csv", "--compare", "--json").stdout)
    audit = json.loads(run("verify", "pool.csv", "current.csv", "--json").stdout)
    fields = [*solved, *solved["price"], *solved["comparison"]["social"], *audit, *audit["deviations"][0]]
    names = [*COMMANDS, *(name for name in options if name.startswith("-")), *fields]
    assert [name for name in names if not re.search(f"`{name}[` ]", page)] == []
