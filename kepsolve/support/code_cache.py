"""A cache of numba's machine code that many processes, on different processors, can share.

numba's own numbers its files through one index. Two processes that save at once take the same number,
and one of them later loads the other's code. Here a file is named after what it holds, and there is no index.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature
from numba.extending import is_jitted

from kepsolve.support.files import write_atomic

INLINED: set[Callable[..., Any]] = set()
"""The plain functions that numba compiles into their callers."""


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


@cache
def _source_digest(path: str) -> bytes:
    return _digest(Path(path).read_bytes())


def _sources(function: Any) -> set[str]:
    """The files of a function and of the compiled functions that it calls, whose code it contains."""
    found, waiting = {function}, [function]
    while waiting:
        caller = waiting.pop()
        named = [caller.__globals__.get(name) for name in caller.__code__.co_names]
        named += [
            vars(m).get(name) for m in named if inspect.ismodule(m) for name in caller.__code__.co_names
        ]
        called = {value.py_func for value in named if is_jitted(value)}
        called = (called | INLINED.intersection(filter(inspect.isfunction, named))) - found
        found |= called
        waiting += called
    return {inspect.getfile(each) for each in found}


class CodeCache(NullCache):  # type: ignore[misc]
    """Whatever goes wrong with a file is a miss."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._options = sorted((k, sorted(v) if isinstance(v, set) else v) for k, v in options.items())
        self._codec = CompileResultCacheImpl(function)
        _source_digest(inspect.getfile(function))  # Now, in case the file is replaced while we run.

    @property
    def cache_path(self) -> str:
        return str(self._codec.locator.get_cache_path())

    def _path(self, signature: Any, codegen: Any) -> Path:
        captured = dumps([cell.cell_contents for cell in self._function.__closure__ or ()])
        arguments = normalize_signature(signature)[0]
        key = repr((list(map(str, arguments)), codegen.magic_tuple(), self._options, captured))
        return Path(self.cache_path, f"{self._codec.filename_base}.{_digest(key.encode()).hex()[:24]}.nbc")

    def _seal(self, path: Path, code: bytes) -> bytes:
        """It fits only undamaged code, under its own name, from these sources and this numba."""
        sources = sorted(map(_source_digest, _sources(self._function)))
        return _digest(b"".join([numba.__version__.encode(), path.name.encode(), *sources, code]))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):
            path = self._path(sig, target_context.codegen())
            content = path.read_bytes()
            if content[:32] == self._seal(path, content[32:]):
                return self._codec.rebuild(target_context, pickle.loads(content[32:]))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            if self._codec.check_cachable(data):
                path, code = self._path(sig, data.codegen), dumps(self._codec.reduce(data))
                write_atomic(path, self._seal(path, code) + code)
