"""The life of CBC's child process."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from kepsolve import KepsolveError
from kepsolve.packing import cbc
from kepsolve.support.clock import NO_LIMIT

REQUEST = {
    "objective": [1.0, 2.0],
    "rows": [([0, 1], [1.0, 1.0], "<", 1.0)],
    "cutoff": None,
    "nodes": None,
}


def in_a_thread(function):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function).result()


def test_a_child_ends_with_its_thread():
    def solve():
        assert cbc.PROCESS.ask(REQUEST, NO_LIMIT)["chosen"] == [1]
        return cbc.PROCESS.child.process.pid

    assert not psutil.pid_exists(in_a_thread(solve))


class Crash:
    def __reduce__(self):
        return exec, (
            "import os; os.write(2, b'ClpSimplex.cpp: assertion failed\\n'); os.kill(os.getpid(), 9)",
        )


def test_a_crash_gives_its_signal_and_its_last_words():
    with pytest.raises(KepsolveError, match=r"signal 9 \(Killed.*assertion failed"):
        in_a_thread(lambda: cbc.PROCESS.ask({**REQUEST, "crash": Crash()}, NO_LIMIT))


def test_a_system_without_cbc_is_told_so(monkeypatch, tmp_path):
    monkeypatch.setenv("PMIP_CBC_LIBRARY", str(tmp_path / "absent.so"))
    with pytest.raises(KepsolveError, match="CBC cannot be loaded on this system"):
        in_a_thread(lambda: cbc.PROCESS.ask(REQUEST, NO_LIMIT))


def test_cbc_is_loaded_before_a_thread_reads_standard_input():
    program = (
        "import sys, threading\n"
        "threading.Thread.start = lambda _: sys.exit(7 if 'mip.cbc' in sys.modules else 1)\n"
        "from kepsolve.packing import solver_child; solver_child.main('CBC')"
    )
    assert subprocess.run([sys.executable, "-c", program], timeout=60).returncode == 7
