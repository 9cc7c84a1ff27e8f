"""The key ``mechanisms``: built-in names, and functions of the user's own with their keywords."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from kepsolve.model.method import COMPARED
from kepsolve.support.settings import Section
from kepsolve.support.text import nearest

from .functions import Function, is_function_name, read_function
from .sources import Sources
from .sweeps import variants

EXAMPLE = '{ function = "module:function", weight = [0.5, 2] }'


class Mechanisms(NamedTuple):
    built_in: tuple[str, ...]
    functions: tuple[Function, ...]
    """One for each combination of the values that a function's keywords are swept over."""


def read_mechanisms(group: Section, sources: Sources, default: Sequence[str] = ()) -> Mechanisms:
    given = group.get("mechanisms", list(default))
    entries = given if isinstance(given, list) else [given]
    functions: dict[str, Function] = {}
    for entry in entries:
        if entry in COMPARED:
            continue
        keywords = dict(entry) if isinstance(entry, dict) else {"function": entry}
        if not is_function_name(name := keywords.pop("function", None)):
            cause = f'must list {", ".join(COMPARED)}, "module:function" or {EXAMPLE}, not {entry!r}'
            raise group.error("mechanisms", cause)
        for function in _with_keywords(read_function("mechanisms", name, group, sources), keywords, group):
            functions.setdefault(function.name, function)
    return Mechanisms(tuple(name for name in COMPARED if name in entries), tuple(functions.values()))


def _with_keywords(function: Function, keywords: dict[str, Any], group: Section) -> Iterator[Function]:
    table = Section(dict(sorted(keywords.items())), f"{group.place}, {function.name}")
    known = None if function.parameters is None else function.parameters[2:]
    for key in keywords:
        if not key.isidentifier():
            raise table.error(repr(key), "cannot be the name of a keyword")
        if known is not None and key not in known:
            hint = nearest(key, known) if known else "It takes only the pool and the rules."
            raise table.error(key, f"is no keyword of this function. {hint}")
    for variant, sweep in variants(table, tuple(table.data)):
        try:
            text = json.dumps(variant.data, sort_keys=True, allow_nan=False)
        except (TypeError, ValueError):
            raise table.error("its keywords", "must hold no dates, times, inf or nan") from None
        yield replace(function, keywords=text, swept=sweep.values)
