"""The software and the machine behind a row."""

import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

from kepsolve import __version__

PACKAGES = ("mip", "highspy", "numba", "numpy")


@cache
def versions() -> str:
    ours = [f"kepsolve {__version__}", f"python {platform.python_version()}"]
    return ", ".join(ours + [f"{name} {version(name)}" for name in PACKAGES])


@cache
def machine() -> str:
    processor = platform.machine()
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = found[1]
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}"
