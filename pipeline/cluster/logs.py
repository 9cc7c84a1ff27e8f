"""``DIR/logs/``: the job script, and what the jobs print."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from kepsolve.errors import InputError
from kepsolve.support.endings import last_lines
from kepsolve.support.text import printable

LINES_SHOWN = 10


def log_folder(folder: Path) -> Path:
    logs = folder.absolute() / "logs"
    # The four schedulers have no common way to quote a path in a directive.
    if found := re.search(r"[^\w./+@=~-]", str(logs)):
        raise InputError(
            f"--cluster needs a run folder without {found[0]!r} in its path: {str(logs.parent)!r}"
        )
    return logs


def ends_of(logs: Sequence[Path]) -> str:
    """The last lines of each log that has any, under its name."""
    lines = []
    for path in logs:
        with suppress(OSError), path.open("rb") as log:
            if last := last_lines(log, LINES_SHOWN):
                lines += [f"The end of {path}:", *(f"    {line}" for line in last)]
    return "\n".join(map(printable, lines))
