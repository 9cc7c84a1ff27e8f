"""Study files: the built-in ones, a user's own, and the kinds of study that they describe."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from kepsolve.errors import InputError
from kepsolve.support.settings import Section, read_text

from .sources import Sources

if TYPE_CHECKING:
    from .kind import Study

FORMAT = 1
BUILT_IN = Path(__file__).parent.parent / "data" / "studies"

# One line registers a kind of study: the value of ``kind`` in its file, and the module whose
# ``parse(section, sources)`` returns a ``Study``. That function must allow the keys format and kind.
KINDS = {
    "solve": ".solves.parser",
    "simulation": ".simulations.parser",
}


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
    if name not in built_in_names():
        raise InputError(f"{name}: no such file or built-in study ({', '.join(built_in_names())})")
    return read_text(BUILT_IN / f"{name}.toml")


def parse(text: str, place: str, sources: Sources | None = None) -> StudyFile:
    """Read a study of any kind. ``place`` names it in messages."""
    sources = sources or Sources(Path.cwd())
    section = Section.parse(text, place)
    section.check_format(FORMAT)
    kind = section.text("kind", "solve", KINDS)
    return StudyFile(text, kind, sources, import_module(KINDS[kind], __name__).parse(section, sources))


def load(name_or_path: str | Path) -> StudyFile:
    """Read a study file or, if there is no such file, the built-in study of that name."""
    path = Path(name_or_path)
    if path.exists() and not path.is_dir():
        return parse(read_text(path), str(path), Sources(path.absolute().parent))
    return parse(built_in_text(str(name_or_path)), str(name_or_path))
