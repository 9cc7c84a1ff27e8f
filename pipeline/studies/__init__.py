"""Study files: the built-in ones, a user's own, and the kinds of study that they describe."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kepsolve.errors import InputError
from pipeline.studies.section import Section, read_text

if TYPE_CHECKING:
    from pipeline.studies.kind import Study

FORMAT = 1
BUILT_IN = Path(__file__).parent.parent / "data" / "studies"

# One line registers a kind of study: the value of ``kind`` in its file, and the module whose
# ``parse(section, sources)`` returns a ``Study``. That function must allow the keys format and kind.
KINDS = {
    "solve": "pipeline.studies.solves.parser",
    "simulation": "pipeline.studies.simulations.parser",
}


@dataclass
class Sources:
    """What a study learnt from files outside it, such as a profile or a folder of pools.

    The run folder keeps ``facts``, so that the study can be read again without those files.
    """

    base: Path
    facts: dict[str, Any] = field(default_factory=dict)

    def fact(self, key: str, find: Callable[[], Any]) -> Any:
        """The JSON data that ``find`` returns, or returned when the study was first read."""
        if key not in self.facts:
            self.facts[key] = find()
        return self.facts[key]


@dataclass(frozen=True)
class StudyFile:
    """A study, with all that is needed to read it again."""

    text: str
    kind: str
    sources: Sources
    study: "Study"


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def built_in_text(name: str) -> str:
    """A built-in study as one complete file: each ``#include PART`` line is replaced by that part."""
    if name not in built_in_names():
        raise InputError(f"{name}: no such file or built-in study ({', '.join(built_in_names())})")
    return _expand(BUILT_IN / f"{name}.toml")


def _expand(path: Path) -> str:
    return re.sub(r"(?m)^#include (\S+)\n", lambda m: _expand(BUILT_IN / "parts" / m[1]), read_text(path))


def parse(text: str, place: str, sources: Sources | None = None) -> StudyFile:
    """Read a study of any kind. ``place`` names it in messages."""
    sources = sources or Sources(Path.cwd())
    section = Section.parse(text, place)
    section.check_format(FORMAT)
    kind = section.text("kind", "solve", KINDS)
    return StudyFile(text, kind, sources, import_module(KINDS[kind]).parse(section, sources))


def load(name_or_path: str | Path) -> StudyFile:
    """Read a study file or, if there is no such file, the built-in study of that name."""
    path = Path(name_or_path)
    if path.exists() and not path.is_dir():
        return parse(read_text(path), str(path), Sources(path.absolute().parent))
    return parse(built_in_text(str(name_or_path)), str(name_or_path))
