"""The other credits files in a folder, which messages name in case the user gave the wrong one."""

import os
from contextlib import suppress
from pathlib import Path

from kepsolve.credits.ledger.balances import Credits
from kepsolve.errors import InputError

# A file is read in full only if the word "balances" is among so many of its first bytes.
_HEAD_BYTES = 4096
# A message names at most so many files.
_MOST_FILES = 12


def beside(path: Path) -> dict[Path, Credits]:
    """The other credits files in a file's folder, those with the most rounds first."""
    found = {}
    with suppress(OSError):
        for other in sorted(path.parent.iterdir()):
            if (
                other != path
                and other.suffix.lower() in (".json", path.suffix.lower())
                and os.path.isfile(other)
            ):
                with suppress(OSError, InputError), other.open("rb") as file:
                    if b'"balances"' in file.read(_HEAD_BYTES):
                        found[other] = Credits.read(other)
    return dict(sorted(found.items(), key=lambda entry: -entry[1].rounds))


def files_in_words(files: dict[Path, Credits]) -> str:
    named = [f"{path} (after round {credits.rounds})" for path, credits in files.items()]
    more = f" and {len(named) - _MOST_FILES:,} more" if len(named) > _MOST_FILES else ""
    return ", ".join(named[:_MOST_FILES]) + more


def sentence(files: dict[Path, Credits]) -> str:
    return f"Credits files beside it: {files_in_words(files)}."
