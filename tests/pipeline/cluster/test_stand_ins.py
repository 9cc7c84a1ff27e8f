"""Whole runs at sites whose commands are stand-ins, and whose jobs run the real script on this machine."""

import os
import signal
import socket

import pytest

from tests.pipeline.cluster.sites import Site
from tests.pipeline.running import trouble, wait_for


def site_of(bench, scheduler):
    site = Site(bench.folder, scheduler)
    bench.environment["PATH"] = site.path
    return site


@pytest.mark.parametrize(
    ("scheduler", "twice"), [("lsf", True), pytest.param("pbs", False, marks=pytest.mark.clusters)]
)
@pytest.mark.slow
def test_ctrl_c_cancels_every_job_keeps_the_rows_and_exits_with_130(bench, scheduler, twice):
    site = site_of(bench, scheduler)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    site.behave(start=1, cancel="slow")
    cluster = site.settings(f"jobs = 60\nport = {port}")
    run = bench.start(trouble("fine", "wait"), "--cluster", cluster)
    wait_for(lambda: bench.rows() and len(site.queue()) == 60)
    assert bench.processes(f"tls://127.0.0.1:{port}")
    os.killpg(run.pid, signal.SIGINT)
    if twice:
        wait_for(lambda: site.calls("bkill"))
        os.killpg(run.pid, signal.SIGINT)
    output = bench.finish(run, 130)
    assert "Cancelling 60 jobs" in output
    assert "Warning" not in output
    assert site.queue() == []
    assert [row["status"] for row in bench.rows()] == ["optimal"]
    bench.wait_until_nothing_is_left()
