"""A reader that leaves costs no file and changes no exit status."""

import os
import subprocess
import sys

import pytest

from tests.answers import enter_walkthrough


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    enter_walkthrough(tmp_path, monkeypatch)


def command(arguments, stdout, stderr=subprocess.PIPE):
    done = subprocess.run(
        [sys.executable, "-m", "kepsolve", *arguments.split()], stdout=stdout, stderr=stderr, text=True
    )
    return done.returncode, done.stderr


@pytest.fixture
def closed():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def test_a_closed_pipe_loses_no_file_and_keeps_the_verdict(closed):
    assert command("solve pool.csv -o new.csv", closed, closed)[0] == 0
    assert command("verify pool.csv new.csv", closed) == (0, "")
    assert command("verify pool.csv current.csv --json", closed) == (1, "")
    assert command("status absent", closed, closed)[0] == 2
    assert command("--help", closed) == (0, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_output_to_a_full_disk_is_an_error_that_loses_no_file():
    with open("/dev/full", "w") as full:
        status, message = command("solve pool.csv -o new.csv", full)
    assert status == 2
    assert message.endswith("Error: cannot write the output: No space left on device\n")
    assert os.path.getsize("new.csv")
