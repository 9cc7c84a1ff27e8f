"""Studies on a real Grid Engine, from the shipped settings."""

import os
import re
import signal
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from kepsolve_pipeline.cluster.settings import read_settings
from tests.pipeline.cluster.machines import network_of, require
from tests.pipeline.running import ROOT, STUDY, wait_for

pytestmark = pytest.mark.clusters

SHARE = Path("/usr/share/gridengine")
SHIPPED = ROOT / "cluster" / "sge.toml"
PARALLEL_ENVIRONMENT = """
pe_name smp
slots 999
user_lists NONE
xuser_lists NONE
start_proc_args NONE
stop_proc_args NONE
allocation_rule $pe_slots
control_slaves FALSE
job_is_first_task TRUE
urgency_slots min
accounting_summary FALSE
qsort_args NONE
"""


def changed(text, **values):
    for key, value in values.items():
        text = re.sub(rf"(?m)^{key}\s.*", f"{key} {value}", text)
    return text


def make_cell(network):
    """Debian's defaults, with all files in the network's folder, and with jobs of root allowed."""
    folder, head = network.folder, network.machines["head"]
    network.environment |= {"SGE_ROOT": str(folder), "SGE_CELL": "default"}
    for name in ("default/common", "spool", "qmaster", "execd"):
        (folder / name).mkdir(parents=True)
    for name in ("bin", "lib", "util", "utilbin"):
        (folder / name).symlink_to(f"/var/lib/gridengine/{name}")
    places = {"spooling_params": folder / "spool", "qmaster_spool_dir": folder / "qmaster"}
    bootstrap = changed((SHARE / "default-bootstrap").read_text(), admin_user="none", **places)
    (folder / "default/common/bootstrap").write_text(bootstrap)
    (folder / "default/common/act_qmaster").write_text("head\n")
    values = {"min_uid": 0, "min_gid": 0, "mailer": "/bin/true", "load_report_time": "00:00:02"}
    # Jobs skip the user's profile. One that is cancelled in there can leave a lock that delays all others.
    values["login_shells"] = "none"
    defaults = (SHARE / "default-configuration").read_text()
    (folder / "global").write_text(changed(defaults, execd_spool_dir=folder / "execd", **values))
    head.run("/usr/lib/gridengine/spoolinit", "berkeleydb", "libspoolb", folder / "spool", "init")
    for part in (
        ("configuration", folder / "global"),
        ("complexes", SHARE / "util/resources/centry"),
        ("usersets", SHARE / "util/resources/usersets"),
        ("managers", "root"),
    ):
        head.run("/usr/lib/gridengine/spooldefaults", *part)


@pytest.fixture(scope="module")
def sge():
    require("gridengine-master, gridengine-exec and gridengine-client", "sge_qmaster", "sge_execd", "qconf")
    with network_of("head", "node1") as network:
        make_cell(network)
        head = network.machines["head"]

        def configure(option, text, **values):
            (network.folder / "change").write_text(changed(text, **values))
            head.run("qconf", option, network.folder / "change")

        def answers():
            with suppress(AssertionError):
                return head.run("qconf", "-sh")

        head.run("sge_qmaster")
        wait_for(answers)  # The command returns before its daemon listens.
        head.run("qconf", "-ah", "node1")
        head.run("qconf", "-as", "login")
        configure("-Msconf", head.run("qconf", "-ssconf"), schedule_interval="0:0:1")
        network.machines["node1"].run("sge_execd")
        configure("-Ap", PARALLEL_ENVIRONMENT)
        queue = {"hostlist": "node1", "slots": 8, "pe_list": "smp", "load_thresholds": "NONE"}
        configure("-Aq", head.run("qconf", "-sq"), qname="all.q", shell="/bin/csh", **queue)
        yield network


@pytest.fixture
def queue(bench, sge):
    """The lines of qstat."""
    sge.log_in(bench, "SGE_ROOT", "SGE_CELL")
    return lambda: sge.login.run("qstat").splitlines()[2:]


def shipped_with(bench, line):
    (bench.folder / "sge.toml").write_text(f"{SHIPPED.read_text()}\n{line}\n")
    return bench.folder / "sge.toml"


def virtual_memory(machine):
    total = 0
    for process in psutil.Process(machine.pid).children(recursive=True):
        with suppress(psutil.Error):
            total += process.memory_info().vms
    return total


def test_the_shipped_settings_give_the_local_tables_with_memory_to_spare(bench, sge, queue, undisturbed):
    run, used = bench.start(STUDY, "--cluster", SHIPPED), []
    wait_for(lambda: used.append(virtual_memory(sge.machines["node1"])) or run.poll() is not None, 240)
    output = bench.finish(run)
    settings = read_settings(SHIPPED)
    allowed = int(re.search(r"h_vmem=(\d+)G", " ".join(settings.directives))[1]) << 30
    assert max(used) / settings.cores + settings.memory_per_task < allowed
    assert output.count("Submitted job") == 4
    assert "Warning" not in output
    assert bench.outcomes() == undisturbed.outcomes()
    assert bench.ratios() == undisturbed.ratios()
    wait_for(lambda: not queue())


def test_ctrl_c_cancels_our_running_and_queued_jobs_and_no_other(bench, sge, queue):
    other = sge.login.run("qsub", "-terse", "-h", "-b", "y", "true").strip()
    run = bench.start(STUDY, "--cluster", shipped_with(bench, 'setup = ["sleep 600"]'))
    wait_for(lambda: sorted(line.split()[4] for line in queue()) == ["hqw", "qw", "qw", "qw", "r"])
    os.killpg(run.pid, signal.SIGINT)
    assert "Warning" not in bench.finish(run, 130)
    wait_for(lambda: [line.split()[0] for line in queue()] == [other])
    sge.login.run("qdel", other)


def test_a_job_that_dies_is_reported_with_its_log(bench, queue):
    output = bench.run(
        STUDY, "--cluster", shipped_with(bench, 'python = "/no/python"\npoll_interval = 2'), status=1
    )
    assert "/no/python: No such file or directory" in output
    assert not queue()


def test_a_job_in_the_error_state_is_reported_and_removed(bench, queue):
    settings = shipped_with(bench, "poll_interval = 2")
    settings.write_text(settings.read_text().replace("directives = [", 'directives = ["-i /no/input", '))
    assert "/no/input" in bench.run(STUDY, "--cluster", settings, status=1)
    assert not queue()


def test_a_refusal_keeps_the_schedulers_words(bench, queue):
    output = bench.run(STUDY, "--cluster", shipped_with(bench, 'queue = "absent.q"'), status=2)
    assert 'unknown queue "absent.q"' in output
