"""A study and a single proof on a real Slurm of three nodes, which fail."""

import os
import re
import time

import pytest

import kepsolve
from tests.pipeline.cluster.machines import network_of, require
from tests.pipeline.running import CHILD, STUDY, wait_for
from tests.workers import SCORES, branching_pool

pytestmark = pytest.mark.clusters

NODES = ("node1", "node2", "node3")
# Slurm does not requeue here: it drains a node that comes back while the job's first run still lives there.
CONFIGURATION = """
ClusterName=kepsolve
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/%n.spool
SlurmctldPidFile={folder}/head.pid
SlurmdPidFile={folder}/%n.pid
SlurmctldLogFile={folder}/head.log
SlurmdLogFile={folder}/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
SlurmdTimeout=20
ReturnToService=2
KillWait=2
JobRequeue=0
NodeName=node[1-3] CPUs=1 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""
SETTINGS = """
scheduler = "slurm"
memory = "4GB"
walltime = "01:00:00"
jobs = 3
port = 8786
poll_interval = 3
"""


@pytest.fixture
def network(bench):
    require("slurm-wlm and munge", "slurmctld", "munged")
    with network_of("head", *NODES) as network:
        folder, head = network.folder, network.machines["head"]
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        (folder / "munge.key-file").touch(0o600)
        (folder / "munge.key-file").write_bytes(os.urandom(128))
        network.environment["SLURM_CONF"] = str(folder / "slurm.conf")
        files = ("key-file", "socket", "pid-file", "log-file", "seed-file")
        head.run("munged", "--force", *(f"--{file}={folder}/munge.{file}" for file in files))
        head.run("slurmctld", "-c")
        for name in NODES:
            network.machines[name].run("slurmd")
        wait_for(lambda: network.login.run("sinfo", "--noheader", "--format=%T %D") == "idle 3\n")
        network.log_in(bench, "SLURM_CONF")
        yield network


def test_a_dead_node_and_a_cut_off_node_change_no_row_and_leave_no_job(bench, network, undisturbed):
    nodes = dead, cut_off, _ = [network.machines[name] for name in NODES]

    def jobs(*options):
        return network.login.run("squeue", "--noheader", "--format=%i", *options).split()

    (bench.folder / "slurm.toml").write_text(SETTINGS)
    run = bench.start(STUDY, "--cluster", bench.folder / "slurm.toml")
    # Each frozen solver holds a batch, so the run lasts as long as the test needs it.
    frozen = []
    while len(frozen) < len(nodes):
        frozen.append(bench.freeze_a_solver(but=frozen))
    _, working, waiting = (next(filter(node.holds, frozen)) for node in nodes)
    lost = [jobs(f"--nodelist={node.name}")[0] for node in (dead, cut_off)]

    working.resume()
    saved = wait_for(bench.rows)
    cut_off.plug(False)  # It solves on, for nobody.
    dead.plug(False)
    dead.power_off()
    wait_for(lambda: all(f"Warning: job {job} " in bench.said(run) for job in lost), 180)
    cut_off.plug(True)
    # Left alone, Slurm takes a minute and more to notice that the node is back.
    cut_off.run("bash", "-c", f"kill -HUP $(<{cut_off.name}.pid)")
    wait_for(lambda: [child for child in bench.processes(CHILD) if child not in frozen], 180)

    # A short break costs nothing: this node's job stays, and its rows come late.
    nodes[2].plug(False)
    waiting.resume()
    time.sleep(3)
    nodes[2].plug(True)
    output = bench.finish(run)

    assert output.count("Warning: ") == 2, output
    assert bench.outcomes() == undisturbed.outcomes()
    rows = bench.rows()
    assert all(row in rows for row in saved)
    assert bench.ratios() == undisturbed.ratios()
    log = next(bench.out.glob(f"logs/*-{lost[0]}.err")).read_text()
    assert f"tls://{network.addresses['login']}:8786" in log
    assert "tcp://" not in log
    wait_for(lambda: not jobs())
    bench.wait_until_nothing_is_left()


def test_one_proof_on_three_nodes_has_the_same_optimum_though_one_dies(bench, network):
    (bench.folder / "slurm.toml").write_text(SETTINGS)
    dead = network.machines[NODES[0]]
    solve = bench.start_split_solve(3, "--cluster", "slurm.toml", "--verbose")
    for child in filter(dead.holds, bench.processes(CHILD)):
        child.suspend()  # So it still holds its next nodes when the power goes.
    (bench.folder / "go").touch()
    wait_for((bench.folder / "lent").exists)
    dead.plug(False)
    dead.power_off()
    output = bench.finish(solve)

    assert re.search(r"failed on a worker.*was lost", output), output
    assert re.search(r"workers +subtrees +[1-9]", output), output
    assert bench.split_result() == ("optimal", kepsolve.solve(branching_pool(), rules=SCORES).value)
    wait_for(lambda: not network.login.run("squeue", "--noheader", "--states=R,PD").split())
    bench.wait_until_nothing_is_left()
