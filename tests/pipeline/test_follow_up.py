"""The manual's example of a follow-up paper, in docs/follow-up/."""

import re
import shutil
from pathlib import Path

import pytest

from tests.answers import DOCS
from tests.pipeline.report.invented import read_csv

EXAMPLE = DOCS / "follow-up"
PAGE = (DOCS / "python.md").read_text()


def test_it_has_under_40_lines():
    assert sum(len((EXAMPLE / name).read_text().splitlines()) for name in ("mine.py", "study.toml")) < 40


@pytest.mark.parametrize(("name", "language"), [("mine.py", "python"), ("study.toml", "toml")])
def test_the_page_shows_its_files_whole(name, language):
    assert f"```{language}\n{(EXAMPLE / name).read_text()}```" in PAGE


@pytest.mark.slow
def test_its_mechanism_objective_and_metric_give_a_plot(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "copy"))
    names = {}
    exec(re.search(r"(?s)### Running a study from Python.*?```python\n(.*?)```", PAGE)[1], names)
    rows, report = names["rows"].to_pylist(), Path("runs/bonus/report")
    assert len(names["stored"]) == len(rows)
    plans = {row["task"]: row for row in rows if row["strategy"] == "none"}
    measured = [row for row in rows if row["metric"]]
    assert len(measured) == len(plans) == len(names["plans"]) == 100
    assert all(row["value"] == plans[row["solve"]]["objectives"][1]["value"] for row in measured)
    table = read_csv((report / "by-weight.csv").read_text())
    served = [float(line["value"]) for line in table if line["measure"] == "mine:sensitised_served"]
    assert served[0] < served[1] <= served[2]
    assert "mine:sensitised_served" in (report / "sweep-weight.svg").read_text()
    assert "What weight changes" in (report / "index.html").read_text()
