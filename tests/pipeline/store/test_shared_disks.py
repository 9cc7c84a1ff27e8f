"""What network file systems do, imitated on a local one."""

import errno
import fcntl
import socket
import threading
from pathlib import Path

import pyarrow as pa
import pytest

from kepsolve import InputError, InputWarning
from kepsolve_pipeline.files import read_table, write_table
from kepsolve_pipeline.store import lock


@pytest.fixture(autouse=True)
def _quick_pulse(monkeypatch):
    monkeypatch.setattr(lock, "PULSE_SECONDS", 0.2)


def test_two_nodes_that_both_get_the_lock_do_not_both_run(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)  # As between nodes under Lustre's localflock.
    monkeypatch.setattr(socket, "gethostname", lambda: "login1")
    with lock.locked(tmp_path):
        monkeypatch.setattr(socket, "gethostname", lambda: "login2")
        with pytest.raises(InputError, match="another run on login1 is using"), lock.locked(tmp_path):
            pass
    assert not (tmp_path / lock.PULSE).exists()


def test_of_two_nodes_that_start_together_only_one_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    lock._refuse_if_alive(tmp_path, True)  # The first has found the folder free, and has yet to write.
    first = threading.Timer(0.1, (tmp_path / lock.PULSE).write_text, ["login1 77 0"])
    first.start()
    with pytest.raises(InputError, match="another run on login1"), lock.locked(tmp_path):
        pass
    first.join()


def test_a_run_that_was_killed_on_another_node_keeps_nobody_out(tmp_path):
    (tmp_path / lock.PULSE).write_text("elsewhere 77 5")
    with lock.locked(tmp_path):
        assert (tmp_path / lock.PULSE).read_text().split()[0] == socket.gethostname()


def test_a_file_system_without_locks_still_has_one_run_at_a_time(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with (
        pytest.warns(InputWarning, match="has no locks"),
        lock.locked(tmp_path),
        pytest.raises(InputError, match="another run"),
        lock.locked(tmp_path),
    ):
        pass


def test_a_stale_handle_is_no_damage(tmp_path, monkeypatch):
    table, read = pa.table({"x": [1]}), Path.read_bytes
    write_table(tmp_path / "part", table)
    faults = [OSError(errno.ESTALE, "Stale file handle")] * 2

    def stale_at_first(path):
        if faults:
            raise faults.pop()
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", stale_at_first)
    assert read_table(tmp_path / "part") == table
