"""The job scripts of all four schedulers, through a dry run."""

import re
import subprocess

import pytest
from click.testing import CliRunner

from kepsolve_pipeline.cli import main
from tests.pipeline.running import ROOT


def dry_run(tmp_path, settings, study="quick", out="out"):
    (tmp_path / "cluster.toml").write_text(settings)
    arguments = ["run", study, "--out", tmp_path / out, "--cluster", tmp_path / "cluster.toml", "--dry-run"]
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize(
    ("scheduler", "lines"),
    [
        (
            "slurm",
            ["#SBATCH -p normal", "#SBATCH -A my-project", "#SBATCH -t 12:00:00", "#SBATCH --qos=long"],
        ),
        ("pbs", ["#PBS -q normal", "#PBS -A my-project", "#PBS -l walltime=12:00:00", "#PBS -m n"]),
        ("sge", ["#$ -q normal", "#$ -P my-project", "#$ -l h_rt=12:00:00", "#$ -S /bin/bash"]),
        ("lsf", ["#BSUB -q normal", '#BSUB -P "my-project"', "#BSUB -W 12:00", "#BSUB -n 8"]),
    ],
)
def test_the_shipped_settings_give_a_job_script(tmp_path, scheduler, lines):
    shipped = (ROOT / "cluster" / f"{scheduler}.toml").read_text()
    plain = dry_run(tmp_path, shipped, "paper").stdout
    assert "--tls-key" in plain
    assert "tls://" in plain

    script = dry_run(tmp_path, re.sub(r"(?m)^# (\w+ = )", r"\1", shipped), "paper").stdout
    assert set(lines) | {"module load python/3.11"} <= set(script.splitlines())
    for part in ("/path/to/venv/bin/python -P -m", "--nworkers 8", "--interface ib0", "--lifetime 43080s"):
        assert part in script
    assert "tls://" not in script
    skipped = re.search(r'skip_directives = \["(.*)"\]', shipped)[1]
    assert f" {skipped}" in plain
    assert not re.search(f"(?m)^#.* {skipped}", script)
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    assert not (tmp_path / "out").exists()


GOOD = 'scheduler = "slurm"\nmemory = "4GB"\nwalltime = "01:00:00"\n'


@pytest.mark.parametrize(
    ("settings", "arguments", "message"),
    [
        (GOOD, {"study": "paper"}, "10800 s does not fit the walltime of 01:00:00"),
        (GOOD, {"out": "my runs"}, "without ' ' in its path"),
        (GOOD + "cors = 2", {}, "unknown key 'cors'. Did you mean 'cores'?"),
        (GOOD + 'queue = "two words"', {}, "queue must be one word"),
        (GOOD + 'directives = ["two\\nlines"]', {}, "directives must be one line"),
        (GOOD.replace('"4GB"', "4"), {}, "memory must be an amount with its unit"),
        (GOOD.replace("01:00:00", "1:00"), {}, "walltime must be"),
    ],
)
def test_bad_settings_are_refused(tmp_path, settings, arguments, message):
    result = dry_run(tmp_path, settings, **arguments)
    assert result.exit_code == 2
    assert message in result.stderr


LSF = GOOD.replace("slurm", "lsf") + "cores = 8\n"


def memory_lines(script):
    return re.findall(r"(?m)^#BSUB (-M.*|.*rusage.*)", script)


@pytest.mark.parametrize("unit", ['"MB"', "GB", " 'KB' # as ever"])
def test_lsf_limits_and_reserves_the_jobs_memory_whatever_the_sites_unit(tmp_path, monkeypatch, unit):
    (tmp_path / "lsf.conf").write_text(f"LSF_UNIT_FOR_LIMITS={unit}\n")
    monkeypatch.setenv("LSF_ENVDIR", str(tmp_path))
    assert memory_lines(dry_run(tmp_path, LSF).stdout) == ["-M 3815MB", '-R "rusage[mem=3815MB/host]"']


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('directives = ["-R rusage[tmp=9:mem=500]"]', ["-M 3815MB", "-R rusage[tmp=9:mem=500]"]),
        ('skip_directives = ["-M", "rusage"]\ndirectives = ["-M 4000"]', ["-M 4000"]),
    ],
)
def test_the_users_own_request_for_memory_replaces_ours_on_lsf(tmp_path, line, expected):
    assert memory_lines(dry_run(tmp_path, LSF + line).stdout) == expected
