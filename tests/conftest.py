import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers(config):
    """One process for each core, up to four. Single files are done sooner without any."""
    if all(".py" in argument for argument in config.args):
        return 0
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(4, cores or 1)


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_interrupts():
    """A shell starts background jobs with SIGINT ignored, and the tests that send it would hang."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(
    scope="module", params=[pytest.param(4, id="quarter"), pytest.param(1, id="all", marks=pytest.mark.slow)]
)
def scaled(request):
    """Runs a test twice: quickly, where ``scaled(n)`` is a quarter of n, and as a slow test, where it is n.

    Apply it to the number of seeds, and to any count that must be reached with them.
    """
    return lambda count: -(-count // request.param)


@pytest.fixture(autouse=True)
def _users_modules_are_forgotten(tmp_path_factory):
    """Many tests write a mine.py of their own, and one must not find that of another."""
    before, scratch = set(sys.modules), str(tmp_path_factory.getbasetemp())
    sys.path[:] = [folder for folder in sys.path if not str(folder).startswith(scratch)]
    yield
    for name in sys.modules.keys() - before:
        if str(getattr(sys.modules[name], "__file__", "")).startswith(scratch):
            del sys.modules[name]


@pytest.fixture(scope="session")
def shared():
    """The folder of pools with known optima that may lie beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the reference pools in ../shared are absent")
    return folder
