"""Studies submitted through a real Slurm of one node, on loopback."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from tests.pipeline.cluster.machines import require, unavailable
from tests.pipeline.running import ROOT, STUDY, trouble, wait_for

SCRIPT = ROOT / "cluster" / "one-node-slurm.sh"
QUICK = "poll_interval = 2\n"


@pytest.fixture(scope="module")
def slurm_conf():
    require("slurm-wlm and munge", "slurmctld", "munged")
    # Not under pytest's folder: the path of a Unix socket must be short.
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:
        try:
            started = subprocess.run([SCRIPT, "start", folder], capture_output=True, text=True, timeout=120)
            if started.returncode:
                unavailable(f"Slurm cannot start here: {started.stderr}")
            yield f"{folder}/slurm.conf"
        finally:
            subprocess.run([SCRIPT, "stop", folder], check=True, timeout=120)


@pytest.fixture
def slurm(bench, slurm_conf):
    """Runs a Slurm command, and gives the words of its output."""
    bench.environment["SLURM_CONF"] = slurm_conf

    def call(*command):
        options = {"env": bench.environment, "cwd": bench.folder, "text": True, "timeout": 60}
        return subprocess.check_output(command, **options).split()

    return call


def settings(bench, extra="", *, walltime="00:30:00", cores=1):
    path = bench.folder / "slurm.toml"
    path.write_text(
        f'scheduler = "slurm"\ninterface = "lo"\nmemory = "4GB"\nwalltime = "{walltime}"\ncores = {cores}\n'
        + extra
    )
    return path


def jobs(slurm):
    listed = slurm("squeue", "--noheader", "--format=%i,%j")
    return [job.partition(",")[0] for job in listed if not job.endswith("driver")]


@pytest.mark.slow
def test_an_unattended_run_survives_scancel_and_gives_the_local_tables(bench, slurm, undisturbed):
    bench.study.write_text(STUDY)
    bench.environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    script = ROOT / "cluster" / "driver.sbatch"
    (driver,) = slurm("sbatch", "--parsable", script, bench.study, bench.out, settings(bench, QUICK, cores=2))
    bench.freeze_a_solver()
    wait_for(bench.rows)
    (first,) = jobs(slurm)
    slurm("scancel", first)
    wait_for(lambda: not slurm("squeue", "--noheader"), 240)

    log = (bench.folder / f"kepsolve-driver-{driver}.log").read_text()
    assert log.count("Submitted job") == 2, log
    assert "Traceback" not in log, log
    assert bench.outcomes() == undisturbed.outcomes()
    assert (bench.out / "report" / "ratios.csv").read_text() == undisturbed.ratios()
    assert "tls://127.0.0.1" in next(bench.out.glob(f"logs/*-{first}.err")).read_text()
    assert not list(bench.out.glob(".*.tls"))


def test_a_worker_retires_when_the_next_task_would_not_fit_and_a_stop_cancels_its_successor(bench, slurm):
    # The job's workers must be done after 54 s, so a task of 43 s and its grace can start in the first 6 s.
    cluster = settings(bench, walltime="00:01:00")
    run = bench.start(trouble("nap", "nap", "fine", "wait", time_limit=43), "--cluster", cluster)
    wait_for(lambda: len(bench.rows()) == 3 and (bench.out / "started-3").exists())
    first, _, third = bench.rows()
    assert first["job"] != third["job"]
    assert next(bench.out.glob(".*.tls")).stat().st_mode & 0o077 == 0
    listening = [c for p in bench.processes() for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    run.terminate()
    bench.finish(run, 128 + signal.SIGTERM)
    wait_for(lambda: not jobs(slurm), 30)
    bench.wait_until_nothing_is_left()


@pytest.mark.clusters
def test_a_held_job_is_waited_for_and_its_death_is_reported(bench, slurm):
    cluster = settings(bench, QUICK + 'startup_timeout = 1\ndirectives = ["--hold"]\npython = "/no/python"')
    run = bench.start(trouble("fine"), "--cluster", cluster)
    wait_for(lambda: "workers: 0, jobs: 1 queued (JobHeld" in bench.said(run))
    slurm("scontrol", "release", *jobs(slurm))
    output = bench.finish(run, 1)
    assert "ended (FAILED)" in output
    assert "/no/python: No such file or directory" in output
    assert not jobs(slurm)


def test_a_refused_job_gives_the_schedulers_reason(bench, slurm):
    cluster = settings(bench, 'queue = "absent"')
    assert "invalid partition" in bench.run(trouble("fine"), "--cluster", cluster, status=2)


@pytest.mark.clusters
def test_a_requeued_job_keeps_its_place_and_its_walltime_and_goes_at_ctrl_c(bench, slurm):
    # The trap keeps the job in the state COMPLETING until Slurm kills it.
    cluster = settings(bench, QUICK + """setup = ["trap 'sleep 60' TERM"]""")
    bench.environment["SBATCH_TIMELIMIT"] = "1"
    run = bench.start(trouble("wait"), "--cluster", cluster)
    wait_for((bench.out / "started-0").exists)
    assert slurm("squeue", "--noheader", "--format=%l") == ["30:00"]
    (job,) = jobs(slurm)
    slurm("scontrol", "requeue", job)
    wait_for(lambda: "workers: 0, jobs: 1 queued" in bench.said(run).partition("back into the queue")[2], 60)
    assert jobs(slurm) == [job]
    os.killpg(run.pid, signal.SIGINT)
    assert "ignored: SBATCH_TIMELIMIT" in bench.finish(run, 130)
    assert not jobs(slurm)


@pytest.mark.clusters
def test_a_job_that_slurm_holds_after_a_failed_launch_ends_the_run(bench, slurm, slurm_conf):
    conf = Path(slurm_conf)
    usual = conf.read_text()
    conf.write_text(f"{usual}Prolog=/bin/false\n")
    try:
        slurm("scontrol", "reconfigure")
        output = bench.run(trouble("fine"), "--cluster", settings(bench, QUICK), status=1)
    finally:
        conf.write_text(usual)
        slurm("scontrol", "reconfigure")
        slurm("scontrol", "update", "nodename=localhost", "state=idle")  # A failed prolog drains it.
    assert "cannot run (launch failed requeued held) and is cancelled" in output
    assert not jobs(slurm)


@pytest.mark.clusters
def test_a_walltime_that_the_partition_never_grants_ends_the_run(bench, slurm):
    slurm("scontrol", "create", "partitionname=short", "nodes=localhost", "maxtime=10")
    output = bench.run(trouble("fine"), "--cluster", settings(bench, QUICK + 'queue = "short"'), status=1)
    assert "cannot run (PartitionTimeLimit) and is cancelled" in output
    assert not jobs(slurm)
