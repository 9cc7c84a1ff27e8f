"""Functions of the user's own, which a study names as ``module:function``.

Reading a study only looks at the module's text. Its code runs in the solver children alone.
"""

import ast
import hashlib
import importlib
import inspect
import json
import re
import symtable
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, TypeGuard

from kepsolve.errors import KepsolveError
from kepsolve.model.rules import Rules, value_functions
from kepsolve.model.value_functions import ValueFunction
from kepsolve.support.settings import Section
from kepsolve.support.text import nearest, printable

from ..files import read_bytes
from .modules import file_of, imported_sources
from .moved import REMEDY, gone, places
from .sources import Sources


@dataclass(frozen=True)
class Function:
    target: str
    """``module:function``."""
    base: str
    """The study's folder, which is searched first."""
    file: str
    digest: str
    """Of the module's file. It is part of a task's key, so that an edit makes new tasks."""
    imports: str | None = None
    """A digest of the files beside the study that the module imports, directly or not, if there are any."""
    parameters: tuple[str, ...] | None = None
    """Their names, where the module's text tells them all."""
    keywords: str = "{}"
    """Those that the study passes to it, as JSON."""
    swept: tuple[tuple[str, str], ...] = ()
    """Each keyword that has a list of values, with this one's value in words."""

    @property
    def name(self) -> str:
        """With its keywords, as in ``mine:bonus(weight=0.5)``."""
        return self.name_without(())

    def name_without(self, keys: Sequence[str]) -> str:
        given = json.loads(self.keywords)
        keywords = ", ".join(f"{key}={value!r}" for key, value in given.items() if key not in keys)
        return f"{self.target}({keywords})" if keywords else self.target

    @property
    def version(self) -> str:
        """A digest of the module's file and of those that it imports."""
        return _digest(f"{self.digest} {self.imports}".encode())


def is_function_name(name: object) -> TypeGuard[str]:
    return isinstance(name, str) and bool(re.fullmatch(r"\w+(\.\w+)*:\w+", name))


def read_function(key: str, name: str, group: Section, sources: Sources) -> Function:
    """The function that the table's ``key`` names."""
    found = dict(sources.fact(_fact(name), partial(_find, key, name, group, sources)))
    parameters = found.pop("parameters", None)
    return Function(name, **found, parameters=None if parameters is None else tuple(parameters))


def names_a_module(name: str, sources: Sources) -> bool:
    return _fact(name) in sources.facts or file_of(name.split(":")[0], sources.base) is not None


def _fact(name: str) -> str:
    """Stored runs know their functions by this, from when all of them were mechanisms."""
    return f"mechanism {name}"


def as_value(function: Function, sources: Sources, *arguments: str) -> ValueFunction:
    """The function as an objective or an agent's value. It is imported when it is first called."""
    call = partial(_load_and_call, function, sources.base.absolute(), arguments)
    return ValueFunction(function.name, call, function.version)


def _load_and_call(function: Function, folder: Path, names: tuple[str, ...], *given: object) -> Any:
    return load(function, folder, *names)(*given)


def code_version(profile: Function | None, rules: Rules) -> str:
    """What goes into the keys of a set's tasks for the functions that all of them depend on."""
    versions = [str(function.identity) for function in value_functions(rules)]
    versions += [profile.version] if profile else []
    return f"@{_digest(' '.join(versions).encode())}" if versions else ""


def small_seed(seed: int) -> int:
    """One that every random generator takes. NumPy's older one allows only 32 bits."""
    return seed % 2**31


def _digest(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()[:12]


def _find(key: str, name: str, group: Section, sources: Sources) -> dict[str, Any]:
    module, function = name.split(":")
    if (file := file_of(module, sources.base)) is None:
        raise group.error(key, f"names {name}, but {module} is neither in {sources.base} nor installed")
    parameters = None
    try:
        source = read_bytes(file)
        if file.suffix == ".py" and not re.search(rb"import \*|__getattr__", source):
            table = symtable.symtable(decode_source(source), str(file), "exec")
            names = [one.get_name() for one in table.get_symbols() if one.is_assigned() or one.is_imported()]
            if function not in names:
                raise group.error(key, f"names {name}, which {file} lacks. {nearest(function, names)}")
            parameters = _parameters(source, function)
    except (OSError, SyntaxError, UnicodeError) as error:
        raise group.error(key, f"names {name}, whose file cannot be read: {printable(error)}") from None
    return {
        "base": str(sources.base),
        "file": str(file),
        "digest": _digest(source),
        "imports": _imports_digest(module, sources.base),
        "parameters": parameters,
    }


def _parameters(source: bytes, name: str) -> list[str] | None:
    """None unless the name is bound just once, by a ``def`` without decorators, ``*args`` or ``**kwargs``."""
    nodes = list(ast.walk(ast.parse(source)))
    definitions = [node for node in nodes if isinstance(node, ast.FunctionDef) and node.name == name]
    stored = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    if len(definitions) != 1 or name in stored:
        return None
    given = definitions[0].args
    if definitions[0].decorator_list or given.vararg or given.kwarg:
        return None
    return [one.arg for one in (*given.posonlyargs, *given.args, *given.kwonlyargs)]


def _imports_digest(module: str, base: Path) -> str | None:
    sources = imported_sources(module, base)
    return _digest(repr(sorted(sources.items())).encode()) if sources else None


def _where_now(function: Function, folder: Path) -> Function:
    """The function where its files are now, as they were when the study was read."""
    module, changed = function.target.split(":")[0], []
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
def _imported(function: Function, folder: Path) -> tuple[Function, Any]:
    """Where the function is now, and the object itself."""
    function = _where_now(function, folder)
    module, name = function.target.split(":")
    found = _located(function, _module)(module, function.base, function.file, function.digest)
    return function, getattr(found, name)


@cache
def load(
    function: Function, folder: Path, *arguments: str, keywords: Sequence[str] = ()
) -> Callable[..., Any]:
    """Import a function of these arguments. What it raises becomes an error that names the line."""
    function, found = _imported(function, folder)
    try:
        with suppress(ValueError):  # Compiled functions may have no signature.
            inspect.signature(found).bind(*arguments, **dict.fromkeys(keywords))
    except TypeError as error:
        wanted = ", ".join([*arguments, *["*"] * bool(keywords), *keywords])
        raise KepsolveError(f"{function.target} must be a function of ({wanted}): {error}") from None

    def call(*given: Any, **named: Any) -> Any:
        answer = found(*given, **named)
        return list(answer) if isinstance(answer, Iterator) else answer  # A generator runs when it is read.

    return _located(function, call)


def load_mechanism(function: Function, folder: Path, seed: int) -> Callable[..., Any]:
    """A function of the pool and the rules. If it takes a ``seed`` and the study gives none, it gets this."""
    keywords = json.loads(function.keywords)
    _, found = _imported(function, folder)
    with suppress(TypeError, ValueError):
        if "seed" in list(inspect.signature(found).parameters)[2:]:
            keywords.setdefault("seed", small_seed(seed))
    return partial(load(function, folder, "pool", "rules", keywords=tuple(keywords)), **keywords)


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
    def guarded(*given: Any, **named: Any) -> Any:
        try:
            return call(*given, **named)
        except Exception as error:
            frames = [
                one for one in traceback.extract_tb(error.__traceback__) if one.filename == function.file
            ]
            if not frames:
                raise
            place = f"{Path(function.file).name}, line {frames[-1].lineno}"
            raise KepsolveError(f"{place}: {type(error).__name__}: {error}") from error

    return guarded
