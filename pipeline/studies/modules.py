"""Where a user's module and the modules that it imports lie. Nothing is imported to find out."""

import ast
import importlib
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path


def file_of(module: str, base: Path, *, installed: bool = True) -> Path | None:
    """Where the module would be imported from: ``base``, or else the ``installed`` modules."""
    top, *rest = module.split(".")
    importlib.invalidate_caches()
    spec: ModuleSpec | None = PathFinder.find_spec(top, [str(base)])
    if installed and (spec is None or not (spec.origin or rest)):
        spec = find_spec(top) if top != "__main__" else None
    for part in rest:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or []))
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def imported_sources(module: str, base: Path) -> dict[str, bytes]:
    """By name, the other modules in ``base`` that ``import`` statements lead to from this one."""
    sources, seen, waiting = {}, set(), [module]
    while waiting:
        name = waiting.pop()
        if not name or name in seen or name.split(".")[0] == "kepsolve":
            continue
        seen.add(name)
        parent = name.rpartition(".")[0]
        waiting.append(parent)
        if file := file_of(name, base, installed=False):
            # A file that cannot be read or parsed fails in the task that imports it, with its cause.
            with suppress(OSError, SyntaxError, ValueError):
                sources[name] = file.read_bytes()
                waiting += _imports(sources[name], name if file.stem == "__init__" else parent)
    return {name: source for name, source in sources.items() if name != module}


def _imports(source: bytes, package: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                origin = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{origin}.{alias.name}" for alias in node.names)
