"""A run folder may hold other people's files, and none of them is ever replaced."""

import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from kepsolve_pipeline.cli import main
from kepsolve_pipeline.files import read_table, write_table
from kepsolve_pipeline.report import output
from kepsolve_pipeline.report.figures import UNDATED

STUDY = '[[sets]]\nprofiles = "saidman"\nsizes = "5x2"\ninstances = 1\n'


def cli(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def put(path, text="theirs"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def finished(tmp_path, undisturbed, monkeypatch):
    """A finished run without a report. Its figures are not drawn, which takes seconds."""
    monkeypatch.setattr(output, "render", lambda _: dict.fromkeys(UNDATED, b"<svg></svg>"))
    return shutil.copytree(undisturbed.out, tmp_path / "out", ignore=shutil.ignore_patterns("report"))


@pytest.mark.parametrize("command", ["run", "generate"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("report/index.html", "<h1>Annual report</h1>"),
        ("run.json", '{"epochs": 3}'),
        ("run.json", '{"format": "csv"}'),
        ("run.json", "[]"),
        ("results", "a file"),
        ("results/part-00000.parquet", "from Spark"),
        ("instances/saidman-5x2.0.parquet", "mine"),
    ],
)
def test_a_folder_is_refused_if_a_file_has_a_name_that_we_need(tmp_path, command, name, text):
    theirs = put(tmp_path / "out" / name, text)
    result = cli(command, put(tmp_path / "study.toml", STUDY), "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert str(theirs) in result.stderr
    assert theirs.read_text() == text


def test_a_folder_may_hold_the_study_a_log_and_other_files(tmp_path):
    names = ["run.log", "logs/old.err", "report/notes.md", "results/mine.csv", "instances/.draft.tmp"]
    theirs = [put(tmp_path / name) for name in names]
    assert cli("generate", put(tmp_path / "study.toml", STUDY), "--out", tmp_path).exit_code == 0
    assert {path.read_text() for path in theirs} == {"theirs"}


@pytest.mark.parametrize("name", ["index.html", "ratios.csv"])
def test_a_report_replaces_no_file_that_came_later(finished, name):
    theirs = put(finished / "report" / name)
    result = cli("report", finished)
    assert result.exit_code == 2
    assert f"{theirs} is in the way" in result.stderr
    assert [(path, path.read_text()) for path in theirs.parent.iterdir()] == [(theirs, "theirs")]


def test_a_report_replaces_each_of_its_own_files(finished):
    assert cli("report", finished).exit_code == 0
    ours = [path for path in (finished / "report").iterdir() if path.name != "index.html"]
    for path in ours:
        path.write_text("outdated")
    converted = put(min(finished.glob("report/*.svg")).with_suffix(".png"))
    part = min(finished.glob("results/*.parquet"))
    write_table(part, read_table(part).slice(1))
    assert cli("report", finished).exit_code == 0
    assert len(ours) > 3
    assert b"outdated" not in {path.read_bytes() for path in ours}
    assert converted.read_text() == "theirs"


def test_another_tools_parquet_file_among_the_results_is_not_moved(finished):
    theirs = finished / "results" / "part-00000.parquet"
    pq.write_table(pa.table({"x": [1]}), theirs)
    assert f"{theirs} holds no results of this study" in cli("run", finished).stderr
    assert pq.read_table(theirs).to_pydict() == {"x": [1]}
