"""Mechanisms of the user's own, which a study names as ``module:function``.

Reading a study only looks at the module's text. Its code runs in the solver children alone.
"""

import hashlib
import importlib
import re
import symtable
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from kepsolve.errors import KepsolveError
from kepsolve.support.arguments import takes
from kepsolve.support.settings import Section
from kepsolve.support.text import nearest, printable

from ...files import read_bytes
from ..moved import REMEDY, gone, places
from ..sources import Sources
from .modules import file_of, imported_sources


@dataclass(frozen=True)
class Function:
    name: str
    base: str
    """The study's folder, which is searched first."""
    file: str
    digest: str
    """Of the module's file. It is part of a task's key, so that an edit makes new tasks."""
    imports: str | None = None
    """A digest of the files beside the study that the module imports, directly or not, if there are any."""


def read_functions(group: Section, sources: Sources) -> tuple[Function, ...]:
    found = []
    for name in dict.fromkeys(group.texts("mechanisms", [])):
        if not re.fullmatch(r"\w+(\.\w+)*:\w+", name):
            cause = (
                f'must look like ["module:function"], not {name!r}. It lists functions of your own. To run '
                'a built-in mechanism, list a metric that uses it, as in metrics = ["MaxRP", "MaxInt"]'
            )
            raise group.error("mechanisms", cause)
        found.append(
            Function(name, **sources.fact(f"mechanism {name}", partial(_find, name, group, sources)))
        )
    return tuple(found)


def _digest(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()[:12]


def _find(name: str, group: Section, sources: Sources) -> dict[str, Any]:
    module, function = name.split(":")
    if (file := file_of(module, sources.base)) is None:
        raise group.error(
            "mechanisms", f"names {name}, but {module} is neither in {sources.base} nor installed"
        )
    try:
        source = read_bytes(file)
        if file.suffix == ".py" and not re.search(rb"import \*|__getattr__", source):
            table = symtable.symtable(decode_source(source), str(file), "exec")
            names = [one.get_name() for one in table.get_symbols() if one.is_assigned() or one.is_imported()]
            if function not in names:
                raise group.error(
                    "mechanisms", f"names {name}, which {file} lacks. {nearest(function, names)}"
                )
    except (OSError, SyntaxError, UnicodeError) as error:
        raise group.error(
            "mechanisms", f"names {name}, whose file cannot be read: {printable(error)}"
        ) from None
    imports = _imports_digest(module, sources.base)
    return {"base": str(sources.base), "file": str(file), "digest": _digest(source), "imports": imports}


def _imports_digest(module: str, base: Path) -> str | None:
    sources = imported_sources(module, base)
    return _digest(repr(sorted(sources.items())).encode()) if sources else None


def _where_now(function: Function, folder: Path) -> Function:
    """The function where its files are now, as they were when the study was read."""
    module, changed = function.name.split(":")[0], []
    for base in dict.fromkeys([Path(function.base), *places(function.base, folder)]):
        if file := file_of(module, base):
            if _digest(read_bytes(file)) != function.digest:
                changed.append(f"{file} has changed")
            elif function.imports not in (None, _imports_digest(module, base)):
                changed.append(f"a file that {file} imports has changed")
            else:
                return replace(function, base=str(base), file=str(file))
    raise (
        KepsolveError(f"{changed[0]} since the study was read. {REMEDY}") if changed else gone(function.file)
    )


@cache
def load(function: Function, folder: Path) -> Callable[..., Any]:
    """Import the function. What it raises becomes an error that names the line."""
    function = _where_now(function, folder)
    module, name = function.name.split(":")
    found = getattr(_located(function, _module)(module, function.base, function.file, function.digest), name)
    if not takes(found, 2):
        raise KepsolveError(f"{function.name} must be a function of (pool, rules)")
    # A generator runs only when it is read.
    return _located(function, lambda *given: list(a) if isinstance(a := found(*given), Iterator) else a)


@cache
def _module(name: str, base: str, file: str, digest: str) -> ModuleType:
    path = Path(file)
    if _digest(source := read_bytes(path)) != digest:
        raise KepsolveError(f"{file} has changed since the study was read. {REMEDY}")
    if base not in sys.path:
        sys.path.append(base)  # Last, so that a user's random.py cannot take the place of Python's.
    if path.parent != Path(base) or path.suffix != ".py":
        return importlib.import_module(name)
    # For the same reason it gets a name of its own. And what runs is the very text that was digested.
    module = sys.modules[f"{name}_{digest}"] = ModuleType(f"{name}_{digest}")
    module.__file__ = file
    exec(compile(source, file, "exec"), vars(module))
    return module


def _located(function: Function, call: Callable[..., Any]) -> Callable[..., Any]:
    def guarded(*given: Any) -> Any:
        try:
            return call(*given)
        except Exception as error:
            frames = [
                one for one in traceback.extract_tb(error.__traceback__) if one.filename == function.file
            ]
            if not frames:
                raise
            place = f"{Path(function.file).name}, line {frames[-1].lineno}"
            raise KepsolveError(f"{place}: {type(error).__name__}: {error}") from error

    return guarded
