"""One whole ``solve`` command, watched as a user would: on a terminal, which shows its progress."""

import json
import os
import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import psutil

from benchmarks.command import wait_for

_PROGRESS = re.compile(rb"maxrp: value ([\d.]+), bound ([\d.]+) ")


def _listen(terminal: int, began: float, heard: list[tuple[float, bytes]]) -> None:
    with suppress(OSError), open(terminal, "rb", buffering=0) as stream:
        while text := stream.read(65536):
            heard.append((time.perf_counter() - began, text))


def _kill(pid: int) -> None:
    with suppress(psutil.Error):
        for process in [*psutil.Process(pid).children(recursive=True), psutil.Process(pid)]:
            process.kill()


def watched(program: str, arguments: Sequence[str], patience: float = 300) -> dict[str, Any]:
    """Its seconds, megabytes, status, value and bound, and its trace of (seconds, value, bound)."""
    ours, theirs = os.openpty()
    began, heard = time.perf_counter(), list[tuple[float, bytes]]()
    listener = threading.Thread(target=_listen, args=(ours, began, heard))
    listener.start()
    with tempfile.TemporaryFile() as output:
        command, terminal = [program, "solve", *arguments, "--json"], {"TERM": "xterm", "COLUMNS": "200"}
        process = subprocess.Popen(command, stdout=output, stderr=theirs, env=os.environ | terminal)
        os.close(theirs)
        (alarm := threading.Timer(patience, _kill, [process.pid])).start()
        record: dict[str, Any] = {"megabytes": wait_for(process), "seconds": time.perf_counter() - began}
        alarm.cancel()
        listener.join()
        if record["seconds"] >= patience:
            return record | {"status": "killed"}
        if process.returncode:
            said = b"".join(text for _, text in heard)[-300:].decode(errors="replace")
            return record | {"status": "refused" if process.returncode == 2 else "failed", "said": said}
        output.seek(0)
        result = json.load(output)
    trace = [(at, float(m[1]), float(m[2])) for at, text in heard for m in _PROGRESS.finditer(text)]
    trace.append((record["seconds"], result["value"], result["bound"]))
    return record | {key: result[key] for key in ("status", "value", "bound")} | {"trace": trace}
