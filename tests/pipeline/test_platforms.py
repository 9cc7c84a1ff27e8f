"""A system without the POSIX modules, such as Windows, imitated by hiding them."""

import subprocess
import sys

import pytest

PROGRAM = """
import sys
sys.modules.update(fcntl=None, resource=None)
from click.testing import CliRunner
from kepsolve_pipeline.cli import main
for arguments in sys.argv[1:]:
    result = CliRunner().invoke(main, arguments.split(), catch_exceptions=False)
    print(result.exit_code, *result.stderr.splitlines()[-1:])
"""


@pytest.mark.slow
def test_running_a_study_is_refused_in_a_sentence_and_reading_one_works(tmp_path, undisturbed):
    refused = ["run quick --out out", "generate quick --out out", "reproduce --quick", "simulate --quick"]
    working = [f"status {undisturbed.out}", "study quick", "solve --help"]
    command = [sys.executable, "-c", PROGRAM, *refused, *working]
    lines = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()
    assert lines == ["2 Error: running a study needs Linux or macOS. On Windows, use WSL"] * 4 + ["0"] * 3
    assert not list(tmp_path.iterdir())
