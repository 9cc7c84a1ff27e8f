"""The limit on open files, whose usual soft value of 1,024 serves fewer than 100 workers."""

import resource
from contextlib import suppress

from kepsolve.errors import InputError

BASE = 64


def allow_open_files(workers: int, each: int) -> None:
    """Raise the soft limit with room to spare, and refuse more workers than it can serve."""
    needed = BASE + each * workers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (needed, 4 * needed):  # macOS reports no hard limit, but has one.
        wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        if soft != resource.RLIM_INFINITY and soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                soft = wanted
    if soft != resource.RLIM_INFINITY and soft < needed:
        raise InputError(
            f"{workers:,} workers need about {needed:,} open files, and this account may have {soft:,} "
            f"(ulimit -Hn). Use at most {max(0, soft - BASE) // each:,} workers, or have the limit raised"
        )
