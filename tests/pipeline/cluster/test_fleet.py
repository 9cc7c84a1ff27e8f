"""Submitting, watching and cancelling jobs, at sites that misbehave. The test plays the driver."""

import time
from dataclasses import replace

import pytest

from kepsolve import InputError, KepsolveError
from kepsolve_pipeline.cluster.fleet import Fleet
from kepsolve_pipeline.cluster.schedulers import SCHEDULERS
from kepsolve_pipeline.cluster.script import make_script
from kepsolve_pipeline.cluster.settings import read_settings
from kepsolve_pipeline.runner.backends import WorkerNames
from tests.pipeline.cluster.sites import PROGRAMS, Site
from tests.pipeline.running import wait_for

NAME = "kepsolve-abcdef"
every_scheduler = pytest.mark.parametrize("scheduler", list(PROGRAMS))


@pytest.fixture
def scheduler():
    return "slurm"


@pytest.fixture
def site(tmp_path, monkeypatch, scheduler):
    site = Site(tmp_path, scheduler)
    monkeypatch.setenv("PATH", site.path)
    return site


def fleet_at(site, **changes):
    settings = replace(read_settings(site.settings()), **{"poll_interval": 0.1, **changes})
    script = site.folder / "logs" / "job.sh"
    script.parent.mkdir()
    script.write_text(make_script(settings, site.folder, "tls://127.0.0.1:1", NAME))
    commands = SCHEDULERS[site.scheduler](NAME, settings.directives, settings.command_timeout)
    return Fleet(settings, commands, script)


def drive(fleet, until=lambda _: False, workers=()):
    """Call as the driver does, until the progress line meets a condition."""
    wait_for(lambda: until(fleet.maintain(WorkerNames(frozenset(workers)))), 30)


@every_scheduler
def test_behind_a_banner_our_jobs_are_cancelled_and_no_other(site, capsys):
    with fleet_at(site, jobs=2) as fleet:
        drive(fleet, lambda line: "2 queued" in line)
        assert site.queue() == ["101", "102"]
        site.put("102", "ended")  # Cancelling it now draws a complaint, which is no failure.
    assert site.queue() == []
    assert "by hand" not in capsys.readouterr().err


def test_a_job_on_another_slurm_cluster_is_watched_and_cancelled_there(site):
    with fleet_at(site, directives=["--clusters=far"]) as fleet:
        drive(fleet, lambda line: line == "jobs: 1 queued (Priority)")
    assert site.calls("scancel") == ["scancel --clusters=far 101"]
    assert site.queue() == []


@pytest.mark.parametrize(("fault", "timeout"), [("two ids", 60), ("accept and hang", 1.5)])
def test_a_job_whose_id_is_in_doubt_is_found_by_its_name(site, fault, timeout):
    site.behave(submit=fault)
    with fleet_at(site, command_timeout=timeout) as fleet:
        drive(fleet, lambda line: "1 queued" in line)
        assert site.queue() == ["101"]
    assert site.queue() == []


def test_a_submission_that_hangs_holds_up_neither_the_driver_nor_the_end(site, monkeypatch):
    monkeypatch.setattr("kepsolve_pipeline.cluster.fleet.LAST_ANSWER", 0.1)
    site.behave(submit="accept and hang")
    with fleet_at(site, command_timeout=3600) as fleet:
        drive(fleet, lambda _: site.queue())
    assert site.queue() == []


@every_scheduler
def test_a_refusal_keeps_the_schedulers_words(site):
    site.behave(submit="refuse")
    with pytest.raises(InputError, match=r"refused the job: .*Invalid account"), fleet_at(site) as fleet:
        drive(fleet)


@pytest.mark.parametrize(
    ("scheduler", "fault", "timeout", "message"),
    [("lsf", "down", 3600, "the server does not respond"), ("pbs", "hang", 0.2, "not answer within 0.2 s")],
)
def test_a_scheduler_that_is_down_at_the_start_ends_the_run(site, fault, timeout, message):
    site.behave(submit=fault)
    with pytest.raises(KepsolveError, match=message), fleet_at(site, command_timeout=timeout) as fleet:
        drive(fleet)


@every_scheduler
def test_a_failed_cancel_gives_the_command_to_type(site, capsys):
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 queued" in line)
        site.behave(cancel="down")
    said = capsys.readouterr().err
    assert "the server does not respond" in said
    assert f"Cancel by hand with:\n    {PROGRAMS[site.scheduler][-1]} 101" in said


@pytest.mark.parametrize(("scheduler", "survey"), [*((name, None) for name in PROGRAMS), ("pbs", "torque")])
def test_a_job_that_dies_is_reported_with_the_end_of_its_log(site, survey, capsys):
    site.behave(start=1, survey=survey)
    fleet = fleet_at(site, setup=["seq 50", "echo no module named python >&2", "exit 1"])
    with pytest.raises(KepsolveError, match="no job brought a worker"), fleet:
        drive(fleet)
    said = capsys.readouterr().err
    assert "Warning: job 101" in said
    assert "    50\n    no module named python" in said
    assert "    40\n" not in said
    assert len(site.calls(PROGRAMS[site.scheduler][0])) == 1


@pytest.mark.parametrize(
    ("scheduler", "line"), [("slurm", "(Priority)"), ("pbs", "(Not Running: Priority)"), ("lsf", "queued")]
)
def test_a_queued_job_is_waited_for_but_not_a_running_one_without_workers(site, line, capsys):
    with fleet_at(site, startup_timeout=0.01) as fleet:
        drive(fleet, lambda said: said.endswith(line) and len(site.calls(PROGRAMS[site.scheduler][1])) > 2)
        assert site.queue() == ["101"]
        site.put("101", "running")
        with pytest.raises(KepsolveError, match="no job brought a worker"):
            drive(fleet)
    assert "ran for 0.01 s and is cancelled" in capsys.readouterr().err
    assert site.queue() == []


def test_one_question_covers_all_jobs_and_is_asked_no_more_often_than_allowed(site):
    start = time.monotonic()
    with fleet_at(site, jobs=5, poll_interval=0.4) as fleet:
        drive(fleet, lambda line: "5 queued" in line and len(site.calls("squeue")) >= 3)
    assert len(site.calls("squeue")) <= (time.monotonic() - start) / 0.4


def test_a_silent_scheduler_and_a_full_queue_do_not_end_a_run_under_way(site, capsys):
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 queued" in line)
        site.behave(survey="down", submit="refuse")
        drive(fleet, lambda line: line == "jobs: 1 running (the scheduler does not answer)", ["101_p7"])
        drive(fleet, lambda _: len(site.calls("sbatch")) > 2)  # Its worker is gone, so it is replaced.
        site.behave()
        drive(fleet, lambda _: site.queue() == ["102"])
    said = capsys.readouterr().err
    assert "job 101 lost its workers" in said
    assert "Invalid account" in said
    assert site.queue() == []


def surveyed_twice(site):
    """A condition that holds once the fleet has taken in the present state of the site."""
    program = PROGRAMS[site.scheduler][1]
    before = len(site.calls(program))
    return lambda _: len(site.calls(program)) > before + 1


@pytest.mark.parametrize(
    ("scheduler", "states"),
    [("slurm", ["ending", "queued"]), *((name, ["queued"]) for name in ("pbs", "sge", "lsf"))],
)
def test_a_requeued_job_is_kept_and_cancelled_at_the_end(site, states, capsys):
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 queued" in line)
        site.put("101", states[0])
        # Its worker goes only after the listing has changed, so that the test holds on a slow machine.
        drive(fleet, surveyed_twice(site), ["101_p7"])
        for state in states:
            site.put("101", state)
            drive(fleet, surveyed_twice(site))
        drive(fleet, lambda line: "1 queued" in line)
        assert site.queue() == ["101"]
    assert site.queue() == []
    assert capsys.readouterr().err.count("back into the queue") == 1


def test_a_job_that_never_finishes_ending_is_replaced(site, monkeypatch):
    monkeypatch.setattr("kepsolve_pipeline.cluster.fleet.ENDS_WITHIN", 0.1)
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 running" in line, ["101_p7"])
        site.put("101", "ending")
        drive(fleet, surveyed_twice(site), ["101_p7"])
        drive(fleet, lambda _: site.queue() == ["102"])


@pytest.mark.parametrize("noticed", [True, False])
def test_a_job_that_returns_after_it_was_replaced_is_cancelled(site, noticed):
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 running" in line, ["101_p7"])
        site.put("101", "ended")
        drive(fleet, lambda line: "1 queued" in line)
        site.put("101", "queued")
        if noticed:
            drive(fleet, lambda _: site.queue() == ["102"])
    assert site.queue() == []


@pytest.mark.parametrize(
    ("scheduler", "state", "reason"),
    [
        ("slurm", "queued", "launch failed requeued held"),
        ("slurm", "queued", "DependencyNeverSatisfied"),
        ("slurm", "queued", "QOSMaxWallDurationPerJobLimit"),
        ("pbs", "held", "job held, too many failed attempts to run"),
    ],
)
def test_a_job_that_will_never_run_is_reported_and_cancelled(site, state, reason, capsys):
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 queued" in line)
        site.put("101", state, reason=reason)
        with pytest.raises(KepsolveError, match="no job brought a worker"):
            drive(fleet)
    assert f"cannot run ({reason}) and is cancelled" in capsys.readouterr().err
    assert site.queue() == []


@pytest.mark.parametrize(
    ("scheduler", "state", "details"),
    [
        ("slurm", "queued", {"reason": "JobHeldAdmin"}),
        ("slurm", "queued", {"reason": "QOSMaxJobsPerUserLimit"}),
        ("slurm", "queued", {"reason": "PartitionTimeLimit", "partitions": "short,long"}),
        ("pbs", "held", {"reason": "Job held by root"}),
    ],
)
def test_a_job_that_may_yet_run_is_waited_for(site, state, details):
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 queued" in line)
        site.put("101", state, **details)
        drive(fleet, lambda line: line == f"jobs: 1 queued ({details['reason']})")
        assert site.queue() == ["101"]


@pytest.mark.parametrize("scheduler", ["pbs"])
@pytest.mark.parametrize("server", ["3f2a9c1b", "10.0.0.1"])
def test_the_name_of_a_pbs_server_may_begin_with_a_digit(site, server):
    site.behave(server=server)
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: line == "jobs: 1 queued (Not Running: Priority)")
    assert site.calls("qdel") == [f"qdel 101.{server}"]


@pytest.mark.parametrize("scheduler", ["pbs"])
def test_torque_shows_us_the_finished_jobs_that_the_user_hides(site, monkeypatch, capsys):
    monkeypatch.setenv("PBS_QSTAT_NO_COMPLETE", "1")
    site.behave(survey="torque")
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 queued" in line)
        site.put("101", "ended")
        with pytest.raises(KepsolveError, match="no job brought a worker"):
            drive(fleet)
    assert "job 101.head ended (exit status 1)" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("scheduler", "withheld", "needed"),
    [
        ("slurm", ["SBATCH_TIMELIMIT", "SBATCH_ARRAY_INX", "SLURM_CLUSTERS", "SLURM_HINT"], "SLURM_CONF"),
        ("pbs", ["PBS_DPREFIX", "PBS_ACCOUNT"], "PBS_DEFAULT"),
        ("lsf", ["LSB_DEFAULTQUEUE", "LSB_DEFAULT_USERGROUP", "BSUB_BLOCK"], "LSF_ENVDIR"),
    ],
)
def test_variables_that_would_change_the_job_do_not_reach_the_scheduler(site, withheld, needed, monkeypatch):
    for name in [*withheld, needed]:
        monkeypatch.setenv(name, "1")
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 queued" in line)
    assert {*withheld, needed} & {*site.variables("101")} == {needed}


@pytest.mark.parametrize("scheduler", ["lsf"])
@pytest.mark.parametrize("absolute", "YN")
def test_an_lsf_that_scales_the_walltime_draws_a_warning(site, absolute, capsys):
    site.behave(abs_runlimit=absolute)
    with fleet_at(site) as fleet:
        drive(fleet, lambda line: "1 queued" in line)
    assert ("scales the walltime" in capsys.readouterr().err) == (absolute == "N")
