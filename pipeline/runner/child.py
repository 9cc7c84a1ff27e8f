"""The solver child: a process that runs tasks for a Dask worker, and can be killed at any moment.

It receives ("batch", folder, pickled tasks) and ("run", position, time limit, setting). To each "run" it
answers ("started", the seconds of earlier runs), any number of ("progress", columns), and ("done", columns)
or ("failed", cause).
"""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING

from kepsolve.errors import KepsolveError
from kepsolve.support.workers import answer

from .calls import Call, TaskSetting
from .dask_workers import IdleWorkers

if TYPE_CHECKING:
    from ..studies.kind import Row, Task

PR_SET_PDEATHSIG = 1


def _die_with(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os.killpg(0, signal.SIGKILL)

    if sys.platform == "linux":
        # Unlike the thread, this works while a solver hangs with the interpreter lock held.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=watch, daemon=True).start()


def _execute(
    task: "Task", folder: Path, time_limit: float, setting: TaskSetting, worker: Connection
) -> "Row":
    """With a checkpoint, which stays if the time runs out, and with idle workers unless the task is timed."""
    from kepsolve.mechanisms import resources

    from ..store.checkpoints import checkpoint_of

    checkpoint = checkpoint_of(folder, task, setting.continues)
    worker.send(("started", checkpoint.earlier_seconds))
    with (
        IdleWorkers(setting) as idle,
        resources.using(None if task.describe().get("timed") else idle, checkpoint),
    ):
        row = task.execute(folder, time_limit, lambda columns: worker.send(("progress", columns)))
    with suppress(KepsolveError, OSError):  # The row matters more. Without a checkpoint, a retry starts anew.
        if row["status"] == "time_limit":
            checkpoint.save()
        else:
            checkpoint.path.unlink()
    return row


def _run(
    task: "Task | Call", folder: Path, time_limit: float, setting: TaskSetting, worker: Connection
) -> tuple[str, "Row | str"]:
    try:
        if isinstance(task, Call):
            worker.send(("started", 0.0))
            return "done", {"status": "done", "answer": answer(task.call)}
        task.warm_up(folder)
        return "done", _execute(task, folder, time_limit, setting, worker)
    except KepsolveError as error:
        return "failed", str(error)
    except Exception as error:
        return "failed", f"{type(error).__name__}: {error}"


def main(descriptor: int, parent: int) -> None:
    _die_with(parent)
    os.set_inheritable(descriptor, False)
    worker = Connection(descriptor)
    with suppress(EOFError, ConnectionError):
        while True:
            match worker.recv():
                case ("batch", folder, data):
                    tasks = pickle.loads(data)
                case ("run", position, time_limit, setting):
                    worker.send(_run(tasks[position], folder, time_limit, setting, worker))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
