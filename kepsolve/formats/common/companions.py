"""Telling a pool's file from the files that go with it, such as NAME.owners.csv or NAME.ndds."""

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from kepsolve.formats.common.source import Source, beside, unpacked_name
from kepsolve.support.text import printable

_ALWAYS = re.compile(
    r"(?i)(^|[._-])owners\.\w+$|\.(dat|g?ndds)$|_players$|-(vertex-(prefs|details)|type-information)\.input$"
)
_NOT_DATA = re.compile(r"(?i)^[.~]|^(readme|licen[cs]e)\b|^(thumbs\.db|desktop\.ini)$|\.(md|toml|pdf)$|~$")
_OF_OWNERS = "owners?|agents?|players?|hospitals?|cent(?:re|er)s?|countries"
_OF_PEOPLE = (
    "donors?|recipients?|patients?|candidates?|g?ndds?|altruists?|dat|attributes"
    "|(?:vertex|type|pair)[._ -]?(?:prefs|details|info|information)"
)
# What follows the pool's stem in the name of a companion.
_ENDING = re.compile(rf"(?i)(?:\.\w+)?[._ -]+(?:({_OF_OWNERS})|{_OF_PEOPLE})(?:\.\w+)?")


def is_companion(path: Path) -> bool:
    """Whether the name alone says that this file goes with a pool."""
    return bool(_ALWAYS.search(unpacked_name(path)))


def candidates(folder: Path) -> Iterator[tuple[Path, Path | None]]:
    """The files of a folder whose names let them be pools, each with a file whose name it extends, if any.

    A file such as NAME-notes.txt beside NAME.csv may be a pool or not, which only its content can tell.
    """
    names = {path: unpacked_name(path) for path in sorted(folder.iterdir()) if path.is_file()}
    names = {path: name for path, name in names.items() if not _NOT_DATA.search(name)}
    names = {path: name for path, name in names.items() if not is_companion(path)}
    stems = {Path(name).stem: path for path, name in names.items()}
    for path, name in names.items():
        cuts = [mark.start() for mark in re.finditer("[._ -]", name)]
        cuts = [k for k in cuts if stems.get(name[:k], path) != path]
        if not any(_ENDING.fullmatch(name[k:]) for k in cuts):
            yield path, next((stems[name[:k]] for k in cuts if name[:k] != Path(name).stem), None)


def warn_of_unread(source: Source, read: Collection[Path], owners_given: bool) -> None:
    """Warn of each file beside the pool that is named like a companion of it, but was not read."""
    try:
        names = sorted(name for name in os.listdir(source.path.parent) if name.startswith(source.stem))
    except OSError:
        return
    known = {unpacked_name(path) for path in read}
    for path in (source.path.parent / name for name in names):
        name = unpacked_name(path)
        ending = _ENDING.fullmatch(name.removeprefix(source.stem))
        if not ending or name in known or (ending[1] and owners_given) or not path.is_file():
            continue
        if (source.donors and "donor" in ending[0].lower()) or _has_other_pool(source, ending[0].lower()):
            continue
        advice = ""
        if ending[1]:
            advice = ". If it names the owners, give it with --owners"
        elif "donor" in ending[0].lower():
            advice = ". If it is the table of donors, give it with --donors"
        source.warn(f"{printable(path.name)} beside it is not used{advice}")


def _has_other_pool(source: Source, ending: str) -> bool:
    """Whether a companion goes with another pool of the same stem, as after converting NAME.csv to JSON."""
    own = {".dat": ".wmd", ".ndds": ".input", ".gndds": ".ginput", "_players": ""}
    suffix = own.get(ending, Path(ending).suffix)
    parts = (source.stem + suffix, source.stem + ending.rpartition(".")[0].rpartition(".")[0] + suffix)
    return any(beside(source.path, name) and name != unpacked_name(source.path) for name in parts)
