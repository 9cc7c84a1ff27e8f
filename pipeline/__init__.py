"""Studies, their store, runner and report, and the command line. Only `run` and `results` are public.

It is installed as ``kepsolve_pipeline``, since users have files named pipeline.py. So its imports of itself
are relative, and hold under either name.
"""

import os
import subprocess
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyarrow as pa

__all__ = ["results", "run"]

_ERROR = "Error: "


def run(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    sets: Sequence[str] = (),
    retry_timeouts: float | None = None,
    report: bool = True,
) -> "pa.Table":
    """Solve what is missing of a study, as ``kepsolve run`` does, and write its report.

    The run has a process of its own. So this works in a notebook, and in a script without a ``__main__``
    guard. Its progress and warnings go to ``sys.stderr``.

    Args:
        study: A study's TOML file, the name of a built-in study, or a run folder.
        out: The run folder. A run that it holds is resumed.
        workers: How many, on this machine. The default is one for each core.
        sets: Patterns such as ``"saidman*"``. Only the sets that match are solved.
        retry_timeouts: Solve only the tasks that timed out, with this limit in seconds.
        report: Whether to write ``out/report/``.

    Returns:
        The rows, as from `results`.

    Raises:
        InputError: The study or an argument cannot be used.
        KepsolveError: A task failed, or the run was stopped. The finished tasks are saved.
    """
    from kepsolve.support.arguments import as_list, as_path, as_whole

    folder = as_path("out", out)
    patterns = [sets] if isinstance(sets, str) else as_list("sets", sets, "a list of patterns")
    options = [f"--out={folder}", *(f"--sets={pattern}" for pattern in patterns)]
    if workers is not None:
        options.append(f"--workers={as_whole('workers', workers)}")
    if retry_timeouts is not None:
        options.append(f"--retry-timeouts={retry_timeouts}")
    _command("run", *options, "--", str(as_path("study", study)))
    if report:
        from .report import write_report

        write_report(folder)
    return results(folder)


def results(out: str | os.PathLike[str]) -> "pa.Table":
    """The current rows of a run, finished or not. No code of the study's is imported.

    Args:
        out: The run folder.

    Returns:
        One row for each finished task, in the study's order. docs/studies.md lists the columns. Each keyword
        that the study gives to a mechanism has a further column. A solve whose certificate failed has the
        status ``failed``, as have the metrics of its plan.

    Raises:
        InputError: The folder holds no run.
    """
    from kepsolve.support.arguments import as_path

    from .store import read_run
    from .store.rows import with_failed_certificates, with_keyword_columns

    return with_keyword_columns(with_failed_certificates(read_run(as_path("out", out)).rows))


def _command(*arguments: str) -> None:
    """Run ``kepsolve`` with these arguments, and raise the error that it ends with."""
    from kepsolve.errors import InputError, KepsolveError

    command = [sys.executable, "-P", "-X", "utf8", "-m", "kepsolve", *arguments]
    error: list[str] = []
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8", errors="replace"
    ) as process:
        try:
            for line in process.stderr or ():
                if error or line.startswith(_ERROR):
                    error.append(line.removeprefix(_ERROR))
                else:
                    sys.stderr.write(line)
        except BaseException:
            process.terminate()  # It saves its finished tasks, and ends its workers.
            process.communicate()
            raise
    if process.returncode:
        message = "".join(error).strip() or f"the run ended with exit status {process.returncode}"
        raise InputError(message) if process.returncode == 2 else KepsolveError(message)
