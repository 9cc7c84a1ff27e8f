import json
import logging
import re

import pytest

import kepsolve
from kepsolve.mechanisms.maxrp.separators import SEPARATORS
from tests.answers import run


@pytest.fixture(scope="module")
def pool():
    return kepsolve.generate("saidman-web", [20, 20], ndds=2, seed=3)


def test_the_log_has_the_route_the_progress_and_each_component(pool, caplog):
    with caplog.at_level(logging.INFO, "kepsolve"):
        result = kepsolve.solve(pool, agent_value="score", algorithm="branch-and-cut")
    assert re.search(r"maxrp: branch-and-cut; \d+ vertex rows, [\d,]+ columns", caplog.text)
    progress = [line.split(maxsplit=7) for line in caplog.messages if re.match(r" *[\d.]+ s ", line)]
    assert progress[0][7] == "start"
    assert progress[-1][3:7] == ["count", str(result.value), str(result.value), "0.00%"]
    rows = {
        m[1]: m.groups()[1:]
        for line in caplog.messages
        if (m := re.match(r"  \w+ +(.+?) +(\d+) +(\d+) +[\d.]+$", line))
    }
    assert {kind.name for kind in SEPARATORS} | {"price dive"} <= set(rows)
    assert all(
        int(calls) >= int(successes) for name, (calls, successes) in rows.items() if name == "thresholds"
    )
    finder = [line[7] for line in progress if len(line) == 8][-1]
    assert int(rows[finder][1]) >= 1


def test_the_library_is_silent_unless_asked(pool, caplog, capsys):
    kepsolve.solve(pool)
    assert (caplog.text, *capsys.readouterr()) == ("", "", "")


def test_verbose_prints_the_log_to_standard_error_alone(pool, tmp_path):
    kepsolve.write(pool, path := tmp_path / "pool.parquet")
    done = run("solve", path, "--verbose", "--json")
    assert json.loads(done.stdout)["status"] == "optimal"
    assert "best plan" in done.stderr
    assert "maxrp: ended after" in done.stderr
    assert run("solve", path).stderr == ""
