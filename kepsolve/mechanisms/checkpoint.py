"""A checkpoint: a JSON file that holds how far some solves have come, so that later ones go on from there."""

import hashlib
import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from kepsolve.errors import InputError, KepsolveError
from kepsolve.support.clock import SOLVING_TIME
from kepsolve.support.files import write_atomic
from kepsolve.support.text import printable

KIND, FORMAT = "kepsolve checkpoint", 1
SAVE_SECONDS = 30.0
"""A solve saves its checkpoint this often, in case it is killed."""

Record = dict[str, Any]


class DamagedCheckpoint(KepsolveError):
    """The file is cut short, has been altered, or is no checkpoint."""


def _checksum(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    """It starts empty, and `load` reads its file.

    Attributes:
        subject: A digest of what is being solved. The file of another subject is refused.
        records: The progress of each subproblem, by a digest of all that defines it.
        earlier_seconds: What the runs before this one spent. Compiling counts only where it counts against
            a time limit, as in a study's tasks.
    """

    def __init__(self, path: Path, subject: str) -> None:
        self.path, self.subject = path, subject
        self.records: dict[str, Record] = {}
        self.earlier_seconds = 0.0
        self._following: tuple[str, Callable[[], Record]] | None = None
        self._started, self._saved = SOLVING_TIME.now(), time.monotonic()

    def load(self) -> None:
        """Raises `DamagedCheckpoint`, or an InputError if the file is refused. It need not exist."""
        name = printable(self.path)
        try:
            document = json.loads(self.path.read_bytes())
            if document["kind"] == KIND and document["format"] > FORMAT:
                raise InputError(
                    f"{name} has format {document['format']}, but this kepsolve reads up to {FORMAT}: "
                    "upgrade it"
                )
            content = document["content"]
            is_sound = document["kind"] == KIND and document["checksum"] == _checksum(content)
        except FileNotFoundError:
            return
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{name}: cannot read the file: {error.strerror}") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            is_sound = False
        if not is_sound:
            raise DamagedCheckpoint(f"{name} is damaged, or is no checkpoint")
        if content["subject"] != self.subject:
            raise InputError(
                f"{name} is the checkpoint of another pool, or of other rules. Remove it, or name another"
            )
        self.records, self.earlier_seconds = content["records"], content["seconds"]

    def record(self, key: str) -> Record | None:
        self._update()
        return self.records.get(key)

    def follow(self, key: str, progress: Callable[[], Record]) -> None:
        """From now on, ``progress`` gives this subproblem's record. It must be true at any moment."""
        self._update()
        self._following = key, progress

    def _update(self) -> None:
        if self._following:
            key, progress = self._following
            self.records[key] = progress()

    @property
    def open_subtrees(self) -> int:
        """How many the records hold."""
        return sum(len(tree["parts"]) for record in self.records.values() for tree in record["trees"])

    def save(self) -> bool:
        """Write the file, unless no solve has made use of the checkpoint. Returns whether it did."""
        if self._following:
            self._update()
            seconds = self.earlier_seconds + SOLVING_TIME.now() - self._started
            content = {"subject": self.subject, "seconds": seconds, "records": self.records}
            document = {"kind": KIND, "format": FORMAT, "checksum": _checksum(content), "content": content}
            write_atomic(self.path, json.dumps(document, separators=(",", ":")) + "\n")
        return self._following is not None

    def save_if_due(self) -> None:
        """A failure to write does not end the solve. The last `save` reports it, if it lasts."""
        if time.monotonic() - self._saved >= SAVE_SECONDS:
            with suppress(InputError):
                self.save()
            self._saved = time.monotonic()
