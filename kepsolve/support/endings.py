"""How a process ended, and what it last wrote."""

import os
import signal
from typing import IO

TAIL_BYTES = 4000


def how_it_ended(code: int) -> str:
    if code >= 0:
        return f"exit status {code}"
    return f"signal {-code} ({signal.strsignal(-code)})"


def last_lines(log: IO[bytes], count: int) -> list[str]:
    """The last lines that are not blank, of a file of any size."""
    log.seek(max(0, log.seek(0, os.SEEK_END) - TAIL_BYTES))
    lines = log.read(TAIL_BYTES).decode(errors="replace").splitlines()
    return [line.strip() for line in lines if line.strip()][-count:]
