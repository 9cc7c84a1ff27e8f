"""A damaged, unwritable or shared compile cache is at worst a miss."""

import os
import subprocess
import sys
from importlib import import_module, reload

import pytest

from kepsolve.support import code_cache

INNER = "from kepsolve.support.compiled import leaf\n@leaf\ndef step(x):\n    return x + {}\n"
OUTER = (
    "from kepsolve.support.compiled import compiled\nfrom inner import step\n"
    "@compiled\ndef twice(x):\n    return step(step(x))\n"
)


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Loads two modules as a new process would, and gives the answer and whether it came from the cache."""
    (tmp_path / "inner.py").write_text(INNER.format(1))
    (tmp_path / "outer.py").write_text(OUTER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def call(argument=1):
        code_cache._source_digest.cache_clear()
        reload(import_module("inner"))
        twice = reload(import_module("outer")).twice
        return twice(argument), bool(twice.stats.cache_hits)

    yield call
    for name in ("inner", "outer"):
        sys.modules.pop(name, None)


def cached(folder):
    return sorted(folder.glob("__pycache__/*.nb?"))


def flip(data):
    middle = len(data) // 4
    return data[:middle] + bytes(b ^ 255 for b in data[middle : middle + 8]) + data[middle + 8 :]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:100], flip])
def test_a_damaged_file_is_a_miss_and_is_replaced(fresh, tmp_path, damage):
    assert fresh() == (3, False)
    for path in cached(tmp_path):
        path.write_bytes(damage(path.read_bytes()))
    assert [fresh(), fresh()] == [(3, False), (3, True)]


def test_a_full_disk_is_a_miss(fresh, tmp_path):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10, before[1]))
    try:
        answer = fresh()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert answer == (3, False)
    assert not list(tmp_path.glob("__pycache__/*"))


def test_each_signature_has_its_code_and_a_change_to_a_callee_is_seen(fresh, tmp_path):
    assert [fresh(1), fresh(0.5), fresh(1), fresh(0.5)] == [(3, False), (2.5, False), (3, True), (2.5, True)]
    (tmp_path / "inner.py").write_text(INNER.format(10))
    assert fresh() == (21, False)


def test_two_processors_that_compile_at_once_write_different_files(fresh, tmp_path):
    fresh()
    ours = {path: path.read_bytes() for path in cached(tmp_path)}
    for path in ours:
        path.unlink()  # The other node does not see them yet.
    other = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": ""}
    subprocess.run(
        [sys.executable, "-c", "import outer; outer.twice(1)"], cwd=tmp_path, env=other, check=True
    )
    assert cached(tmp_path)
    assert not ours.keys() & cached(tmp_path)
    assert fresh() == (3, False)
    assert fresh() == (3, True)
    assert len(cached(tmp_path)) == 2 * len(ours)
