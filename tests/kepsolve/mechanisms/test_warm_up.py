"""A timed solve must find all its code compiled."""

import subprocess
import sys

import pytest

PROGRAM = """
import kepsolve
from kepsolve.mechanisms.warm_up import warm_up
from kepsolve.support.compiled import _COMPILATIONS

def loaded():
    return {(each.__name__, str(types)) for each in _COMPILATIONS.is_cached for types in each.signatures}

warm_up()
before, nodes = loaded(), 0
for seed in range(4):
    pool = kepsolve.generate("saidman-web", [50, 25, 25], ndds=4, seed=seed)
    nodes += kepsolve.solve(pool, agent_value="score", time_limit=2).statistics.iterations
assert nodes > 10
assert loaded() == before, loaded() - before
"""


@pytest.mark.slow
def test_hard_pools_need_no_code_that_the_warm_up_did_not_load():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
