"""The manual's example of a follow-up paper, in docs/follow-up/."""

import pytest

import kepsolve_pipeline
from tests.answers import DOCS
from tests.pipeline.report.invented import read_csv

EXAMPLE = DOCS / "follow-up"


def test_it_has_under_40_lines():
    assert sum(len((EXAMPLE / name).read_text().splitlines()) for name in ("mine.py", "study.toml")) < 40


@pytest.mark.slow
def test_its_mechanism_objective_and_metric_give_a_plot(tmp_path):
    rows = kepsolve_pipeline.run(EXAMPLE / "study.toml", tmp_path, workers=1, sets=["saidman*"]).to_pylist()
    plans = {row["task"]: row for row in rows if row["strategy"] == "none"}
    measured = [row for row in rows if row["metric"]]
    assert len(measured) == len(plans) == 50
    assert all(row["value"] == plans[row["solve"]]["objectives"][1]["value"] for row in measured)
    table = read_csv((tmp_path / "report" / "by-weight.csv").read_text())
    served = [float(line["value"]) for line in table if line["measure"] == "mine:sensitised_served"]
    assert served[0] < served[1] <= served[2]
    assert "mine:sensitised_served" in (tmp_path / "report" / "sweep-weight.svg").read_text()
    assert "What weight changes" in (tmp_path / "report" / "index.html").read_text()
