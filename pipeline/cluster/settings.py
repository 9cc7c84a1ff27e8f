"""The file of ``run --cluster``. docs/hpc.md lists its keys."""

import re
from dataclasses import dataclass, fields
from pathlib import Path

from kepsolve.errors import InputError
from kepsolve.support.settings import Section, read_text
from kepsolve.support.text import printable

from ..runner.supervisor import GRACE
from .schedulers import SCHEDULERS

try:  # A run's first import of Dask, which then reads its configuration files.
    from dask.utils import parse_bytes
except ValueError as error:
    raise InputError(printable(f"Dask cannot start: {' '.join(str(error).split())}")) from None

FORMAT = 1


@dataclass(frozen=True)
class ClusterSettings:
    path: Path
    scheduler: str
    queue: str | None
    account: str | None
    cores: int
    memory: int
    walltime: int
    jobs: int
    interface: str | None
    host: str | None
    port: int
    tls: bool
    python: str | None
    setup: list[str]
    directives: list[str]
    skip_directives: list[str]
    startup_timeout: float
    command_timeout: float
    poll_interval: float

    @property
    def margin(self) -> int:
        """Seconds set aside at each end of a job, for its workers to start and to leave."""
        return min(120, self.walltime // 10)

    @property
    def lifetime(self) -> int:
        return self.walltime - self.margin

    @property
    def memory_per_task(self) -> int:
        """Less than a core's share, so that a task is stopped before the scheduler kills the whole job."""
        return int(0.85 * self.memory / self.cores)

    def check_fits(self, time_limit: float) -> None:
        longest = self.lifetime - self.margin - GRACE
        if time_limit > longest:
            raise InputError(
                f"{self.path}: a task's time limit of {time_limit:g} s does not fit the walltime of "
                f"{clock(self.walltime)}, which leaves {longest:g} s for a task. "
                "Raise the walltime or lower the limit"
            )


def clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def memory_in_bytes(text: str) -> int | None:
    """None unless the text is an amount with a unit, such as 4GB."""
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)? ?[MGT]i?B?", text, re.IGNORECASE):
        return int(parse_bytes(text)) or None
    return None


def _walltime(section: Section) -> int:
    # TOML reads an unquoted 04:00:00 as a time of day, which prints the same.
    match = re.fullmatch(
        r"(?:([0-9]{1,3})-)?([0-9]{1,4}):([0-5][0-9]):([0-5][0-9])", str(section.get("walltime"))
    )
    days, hours, minutes, seconds = map(int, match.groups("0")) if match else (0, 0, 0, 0)
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if total < 60:
        raise section.error("walltime", 'must be "HH:MM:SS" or "DAYS-HH:MM:SS", and a minute or more')
    return total


def _word(section: Section, key: str) -> str | None:
    """A setting that goes into the job script unquoted."""
    word = section.text(key, "")
    if not re.fullmatch(r"[\w.,:@/+=-]*", word):
        raise section.error(key, f"must be one word, not {word!r}")
    return word or None


def read_settings(path: Path) -> ClusterSettings:
    section = Section.parse(read_text(path), str(path))
    section.check_format(FORMAT)
    section.allow({"format"} | {field.name for field in fields(ClusterSettings)} - {"path"})
    scheduler = section.text("scheduler", None, SCHEDULERS)
    memory = memory_in_bytes(str(section.get("memory")))
    if memory is None:
        raise section.error("memory", 'must be an amount with its unit, such as "16GB"')
    return ClusterSettings(
        path=path,
        scheduler=scheduler,
        queue=_word(section, "queue"),
        account=_word(section, "account"),
        cores=section.integer("cores", 1, least=1, most=4096),
        memory=memory,
        walltime=_walltime(section),
        jobs=section.integer("jobs", 1, least=1, most=10_000),
        interface=_word(section, "interface"),
        host=_word(section, "host"),
        port=section.integer("port", 0, most=65535),
        tls=section.flag("tls", True),
        python=section.text("python", "") or None,
        setup=section.texts("setup", []),
        directives=section.texts("directives", []),
        skip_directives=section.texts("skip_directives", []),
        startup_timeout=section.positive("startup_timeout", 3600),
        command_timeout=section.positive("command_timeout", 60),
        poll_interval=section.integer("poll_interval", 30, least=1, most=3600),
    )
