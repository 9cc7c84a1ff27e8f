"""``run.json``: the study of a run folder, and the settings behind every set that it ever held."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from kepsolve.errors import InputError

from .. import studies
from ..files import read_bytes, write_atomically
from ..studies import StudyFile
from ..studies.kind import FURTHER
from ..studies.sources import Sources

FORMAT = 2
NAME = "run.json"


@dataclass(frozen=True)
class Manifest:
    file: StudyFile
    identity: dict[str, dict[str, Any]]
    asked: list[str] | None
    """The sets that any run was asked to solve. None before the first, and where a release did not say."""


class Change(NamedTuple):
    """A setting with two values, in words."""

    what: str
    old: str
    new: str

    @classmethod
    def of(cls, what: str, *values: object) -> "Change":
        return cls(what, *("unset" if value is None else json.dumps(value) for value in values))


def read_manifest(folder: Path) -> Manifest:
    path = folder / NAME
    try:
        data = json.loads(read_bytes(path))
        if (
            not isinstance(data, dict)
            or "format" not in data
            or ("identity" not in data and data["format"] in range(1, FORMAT + 1))
        ):
            raise InputError(f"{path} does not come from kepsolve. Move it, or use another folder")
        if data["format"] > FORMAT:
            raise InputError(
                f"{path} has format {data['format']}, but this kepsolve reads up to {FORMAT}: upgrade it"
            )
        sources = Sources(folder, data["facts"], dict(data.get("choices", {})))
        file = studies.parse(data["study"], data["name"] + ".toml", sources)
        identity = {name: dict(settings) for name, settings in data["identity"].items()}
        return Manifest(file, identity, sorted(data["asked"]) if "asked" in data else None)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} is not a run folder: it has no {NAME}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path} is damaged, or is not kepsolve's. Move it away and run the same study again: "
            "the stored results are kept"
        ) from None


def continued(folder: Path, file: StudyFile) -> StudyFile:
    """The study with the choices that the folder's earlier studies have made: see ``Sources.choices``."""
    earlier = read_manifest(folder).file.sources.choices if (folder / NAME).exists() else {}
    if earlier.items() <= file.sources.choices.items():
        return file
    return studies.parse(file.text, f"{file.study.name}.toml", replace(file.sources, choices=earlier))


def adopt(folder: Path, file: StudyFile, asked: Collection[str] = ()) -> StudyFile:
    """Make this the folder's study, unless its results cannot be mixed with those that are there."""
    file = continued(folder, file)
    identity: dict[str, dict[str, Any]] = {}
    if (folder / NAME).exists():
        old = read_manifest(folder)
        identity, asked = old.identity, {*asked, *(old.asked or ())}
        if old.file.kind != file.kind:
            raise _refusal(folder, Change.of("kind", old.file.kind, file.kind))
    if change := extend_identity(identity, file.study.identity()):
        raise _refusal(folder, change)
    write_manifest(folder, Manifest(file, identity, sorted(asked)))
    return file


def extend_identity(
    identity: dict[str, dict[str, Any]], more: Mapping[str, Mapping[str, Any]]
) -> Change | None:
    """Add the settings of these sets, up to the first that has another value already."""
    for name, settings in json.loads(json.dumps(more)).items():
        known = identity.setdefault(name, settings)
        before, now = (side.get(FURTHER, {}) for side in (known, settings))
        for key in before | now:
            if before.get(key) != now.get(key):
                return Change.of(f"in the set {name}, {key}", before.get(key), now.get(key))
        for key, value in settings.items():
            if known.setdefault(key, value) != value:
                return Change.of(f"in the set {name}, {key}", known[key], value)
    return None


def write_manifest(folder: Path, manifest: Manifest) -> None:
    file = manifest.file
    data = {
        "format": FORMAT,
        "name": file.study.name,
        "study": file.text,
        "facts": file.sources.facts,
        "choices": file.sources.choices,
        "identity": manifest.identity,
        **({"asked": manifest.asked} if manifest.asked else {}),
    }
    write_atomically(folder / NAME, json.dumps(data, indent=1).encode())


def _refusal(folder: Path, change: Change) -> InputError:
    return InputError(
        f"{folder} holds a run that this study cannot extend: {change.what} was {change.old} "
        f"and is now {change.new}. Undo the change, or use another folder"
    )
