import os
import subprocess
import sys
from pathlib import Path

import pytest

STUDY = 'metrics = "MaxInt"\n[[sets]]\nprofiles = "saidman"\nsizes = "5x2"\ninstances = 2\n'


@pytest.mark.parametrize(
    "program",
    [
        pytest.param([sys.executable, "-m", "kepsolve"], marks=pytest.mark.slow),
        [Path(sys.executable).with_name("kepsolve")],
    ],
)
@pytest.mark.slow
def test_a_users_pipeline_breaks_neither_the_command_nor_its_workers(program, tmp_path):
    (tmp_path / "pipeline.py").write_text("raise SystemExit('the wrong pipeline')")
    (tmp_path / "study.toml").write_text(STUDY)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(
            [*program, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=200
        )

    assert run("--help").stdout.startswith("Usage: kepsolve ")
    done = run("run", "study.toml", "--out", "out", "--workers", "1")
    assert done.returncode == 0, done.stderr
    assert done.stdout.split()[-5:] == ["total", "4", "0", "0", "0"]


def test_help_needs_none_of_the_slow_libraries():
    script = (
        "import sys; from kepsolve_pipeline.cli import main;"
        "main(['--help'], standalone_mode=False);"
        "print({'numpy', 'numba', 'pyarrow', 'distributed', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert "export" in done.stdout
    assert done.stdout.endswith("\nset()\n")
