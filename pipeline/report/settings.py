"""A set's *setting* is its rules and its tie-break. No finding pools the sets of different settings."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable
from typing import TypeVar

from kepsolve.model.limits import Limit
from kepsolve.model.objectives import SCHEMES
from kepsolve.model.rules import Rules
from kepsolve.support.text import printable

from ..studies.sweeps import Sweep

Item = TypeVar("Item")

# A finding names up to so many settings. Past that it gives the extremes, or points to the tables.
MOST_NAMED = 4
_LONGEST_LIST = 24
_IN_WORDS = {
    "K = ": "max_cycle = ",
    "L = ": "max_chain = ",
    "agent ": "agents that value ",
    "social ": "plans ranked by ",
    "ties ": "ties = ",
}


def unusual(rules: Rules, sweep: Sweep, ties: str | None = None) -> tuple[str, ...]:
    """The rules that are not the default, and what else is swept."""
    usual, swept, stated = Rules(), dict(sweep.values), rules.to_dict()
    ranking = next(
        (name for name, own in SCHEMES.items() if tuple(own) == rules.objectives),
        " > ".join(rules.objectives),
    )
    notes = {
        f"K = {rules.max_cycle}": rules.max_cycle != usual.max_cycle or "max_cycle" in swept,
        f"L = {rules.max_chain}": rules.max_chain != usual.max_chain or "max_chain" in swept,
        f"agent {rules.agent_value}": rules.agent_value != usual.agent_value,
        f"social {ranking}": rules.objectives != usual.objectives,
        "shared chains": rules.shared_chains,
        "chains end at home": rules.chains_end_at_home,
        f"max_coalition = {rules.max_coalition}": rules.max_coalition != 1 or "max_coalition" in swept,
        f"coalition_margin = {rules.coalition_margin}": bool(rules.coalition_margin),
        f"max_agents = {rules.max_agents}": rules.max_agents is not None,
        _failure(rules.failure): rules.failure is not None,
        **{
            _listed(key, stated[key]): True
            for key in ("forbid", "require", "exclude", "agents", "columns", "allow")
            if key in stated
        },
        **{f"limit on {Limit(**entry)}": True for entry in rules.limits},
        **{f"{key} = {swept[key]}": True for key in ("ndds", "stay") if key in swept},
        f"ties {ties or 'none'}": ties is not None or "ties" in swept,
    }
    return tuple(printable(note) for note, applies in notes.items() if applies)


def grouped(items: Iterable[Item], notes_of: Callable[[Item], tuple[str, ...]]) -> dict[str, list[Item]]:
    """The items of each setting, under a name that leaves out what all the settings have in common."""
    groups: dict[tuple[str, ...], list[Item]] = {}
    for item in items:
        groups.setdefault(notes_of(item), []).append(item)
    common = {note for notes in groups for note in notes if all(note in other for other in groups)}
    plain = "only the common rules" if common else "the default rules"
    return {
        ", ".join(_in_words(note) for note in notes if note not in common) or plain: members
        for notes, members in groups.items()
    }


def _in_words(note: str) -> str:
    """A note as it reads in a sentence. The labels of tables and plots have its short form."""
    short = next((start for start in _IN_WORDS if note.startswith(start)), None)
    return _IN_WORDS[short] + note.removeprefix(short) if short else note


def _failure(rule: float | str | None) -> str:
    return _listed("failure", rule) if isinstance(rule, str) else f"failure {rule}"


def _listed(key: str, value: object) -> str:
    """Short, and yet not the same for two values, since sets with one label are pooled."""
    text = json.dumps(value, ensure_ascii=False)
    short = re.sub(r'^.|"|.$', "", text)
    if len(short) > _LONGEST_LIST:
        short = "#" + hashlib.sha256(text.encode()).hexdigest()[:6]
    return f"{key} {short}"
