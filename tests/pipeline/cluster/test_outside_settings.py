"""Dask's configuration and the environment against the cluster file. Dask reads them as a process starts."""

import json
import subprocess
import sys

import pytest

from kepsolve_pipeline.cluster.script import job_script
from kepsolve_pipeline.cluster.settings import read_settings
from tests.pipeline.cluster.sites import PROGRAMS, Site
from tests.pipeline.running import trouble

JOBQUEUE = {
    "interface": "gone0",
    "queue": "oldqueue",
    "account": "old",
    "project": "old",
    "job-cpu": 48,
    "ncpus": 48,
    "mem": 1,
    "resource-spec": "select=9",
    "local-directory": "/gone/scratch",
    "worker-command": "other.worker",
    "shebang": "#!/bin/csh",
    "job-extra": ["--exclusive"],
    "header-skip": ["-"],
}
DRY_RUNS = """
import sys
from pathlib import Path
from kepsolve_pipeline.cluster.script import job_script
from kepsolve_pipeline.cluster.settings import read_settings
for name in sys.argv[1:]:
    print(job_script(read_settings(Path(name)), Path("/out")), end="")
"""


def configure_dask(bench, config):
    (bench.folder / "dask").mkdir()
    (bench.folder / "dask" / "mine.yaml").write_text(json.dumps(config))
    bench.environment["DASK_CONFIG"] = str(bench.folder / "dask")


def test_every_job_script_is_as_without_them_and_a_warning_names_them(bench):
    files = [bench.folder / f"{name}.toml" for name in PROGRAMS]
    for file in files:
        file.write_text(f'scheduler = "{file.stem}"\ncores = 2\nmemory = "4GB"\nwalltime = "06:00:00"')
    configure_dask(bench, {"jobqueue": dict.fromkeys(PROGRAMS, JOBQUEUE)})
    (bench.folder / ".sge_request").write_text("-l h_vmem=1G")
    variables = ["SBATCH_QOS", "PBS_ACCOUNT", "DASK_JOBQUEUE__SGE__QUEUE", "LSB_DEFAULTQUEUE"]
    environment = bench.environment | dict.fromkeys(variables, "old")
    command = [sys.executable, "-P", "-c", DRY_RUNS, *files]
    done = subprocess.run(command, env=environment, cwd=bench.folder, capture_output=True, text=True)

    assert done.stdout == "".join(job_script(read_settings(file), file.parents[-1] / "out") for file in files)
    warnings = [line for line in done.stderr.splitlines() if "alone decides" in line]
    for warning, variable in zip(warnings, variables, strict=True):
        assert "dask/mine.yaml" in warning
        assert [name for name in variables if name in warning] == [variable]
    assert f"qsub may add the options in {bench.folder}/.sge_request" in done.stderr
    assert [path.name for path in (bench.folder / "dask").iterdir()] == ["mine.yaml"]


def harm_every_process(bench):
    """Each of these settings would stop the scheduler or the workers."""
    preload = {"preload": ["raise SystemExit(3)"]}
    distributed = {"scheduler": preload, "worker": preload, "comm": {"require-encryption": True}}
    configure_dask(bench, {"temporary-directory": "/dev/null/scratch", "distributed": distributed})
    bench.environment["DASK_DISTRIBUTED__NANNY__PRELOAD"] = repr(preload["preload"])


def test_a_local_run_takes_nothing_from_dasks_configuration(bench):
    harm_every_process(bench)
    bench.run(trouble("fine"), "--workers", 1)
    assert [row["status"] for row in bench.rows()] == ["optimal"]


@pytest.mark.clusters
def test_the_workers_of_a_job_take_only_what_the_cluster_file_sets(bench):
    site = Site(bench.folder, "pbs")
    site.behave(start=1)
    bench.environment["PATH"] = site.path
    harm_every_process(bench)
    setup = f'tls = false\nsetup = ["export DASK_TEMPORARY_DIRECTORY={bench.folder}/scratch"]'
    output = bench.run(trouble("fine"), "--cluster", site.settings(setup))
    assert "dask/mine.yaml, DASK_DISTRIBUTED__NANNY__PRELOAD" in output
    assert [row["status"] for row in bench.rows()] == ["optimal"]
    assert (bench.folder / "scratch" / "dask-scratch-space").is_dir()


def test_a_file_that_dask_cannot_read_is_named(bench):
    configure_dask(bench, ["no mapping"])
    assert "dask/mine.yaml" in bench.run(trouble("fine"), status=2)
