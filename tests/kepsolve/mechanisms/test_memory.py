"""No more processes than fit."""

from types import SimpleNamespace

import pytest

import kepsolve
from kepsolve.mechanisms import memory
from kepsolve.model.method import Method


@pytest.mark.parametrize(("room", "threads"), [(0.5, 1), (2.5, 2)])
def test_threads_are_cut_to_what_fits(room, threads, monkeypatch):
    pool = kepsolve.generate("saidman", [20])
    free = SimpleNamespace(available=int(room * memory.BYTES_PER_ARC * len(pool.head)))
    monkeypatch.setattr("psutil.virtual_memory", lambda: free)
    monkeypatch.setattr(memory, "FEW_ARCS", 0)
    with pytest.warns(kepsolve.InputWarning, match=f"uses {threads} and not 8"):
        assert memory.within_memory(Method(threads=8), pool).threads == threads
    assert memory.within_memory(Method(threads=threads), pool).threads == threads
