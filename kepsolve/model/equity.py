"""Groups of recipients, and how many of each group a plan gives a transplant."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kepsolve.model.details import Attribute
from kepsolve.model.pool import Pool
from kepsolve.model.recipient_conditions import recipient_conditions
from kepsolve.model.rules import Rules
from kepsolve.support.arrays import Flags

ALL, UNKNOWN = "all", "unknown"
BLOOD_GROUPS = ("O", "A", "B", "AB")
# Each band of cPRA includes its lower end, and not its upper end.
CPRA_LIMITS = (0.2, 0.8, 0.95)
CPRA_BANDS = ("<20%", "20-<80%", "80-<95%", "95-100%")
_ANSWERS = {True: "yes", False: "no", None: UNKNOWN}
_ORDER = (*BLOOD_GROUPS, *CPRA_BANDS, "yes", "no")
_LABELS = {ALL: "All", "blood_group": "Blood group {}", "cpra": "cPRA {}"}


class Group(NamedTuple):
    """The recipients whose attribute or column ``by`` has the value or band ``name``."""

    by: str
    name: str

    @property
    def label(self) -> str:
        """Such as "Blood group O" or "sensitised: yes"."""
        return _LABELS[self.by].format(self.name) if self.by in _LABELS else f"{self.by}: {self.name}"

    def order(self) -> tuple[int, str, bool, int, str]:
        """A sort key."""
        return _place(self.by, tuple(_LABELS)), self.by, self.name == UNKNOWN, _place(self.name), self.name


EVERYONE = Group(ALL, ALL)


def _place(name: str, names: Sequence[str] = _ORDER) -> int:
    return names.index(name) if name in names else len(names)


def _blood_group(value: Attribute) -> str:
    """Without the rhesus factor, which does not matter for a kidney."""
    found = re.fullmatch(r"(AB|A|B|O)\s*(?:[-+−]|POS|NEG|RH).*", str(value))
    return UNKNOWN if value is None else found[1] if found else str(value)


def _cpra_band(value: Attribute) -> str:
    is_fraction = isinstance(value, int | float) and 0 <= value <= 1
    return CPRA_BANDS[bisect_right(CPRA_LIMITS, float(value or 0))] if is_fraction else UNKNOWN


def groups_of(pool: Pool, rules: Rules) -> dict[Group, Flags]:
    """The vertices of `EVERYONE`, and of each further group that has a recipient, in the order of a table."""
    known, is_pair = pool.details.recipient_attributes, ~pool.ndd
    labels = {
        by: [label(value) for value in known[by]]
        for by, label in (("blood_group", _blood_group), ("cpra", _cpra_band))
        if by in known
    }
    for name, holds in recipient_conditions(pool, rules).items():
        labels[name + " (column)" * (name in _LABELS)] = [_ANSWERS[each] for each in holds]
    groups = {EVERYONE: is_pair}
    for by, names in labels.items():
        of_vertex = np.array(names, dtype=object)
        if (present := set(of_vertex[is_pair])) != {UNKNOWN}:
            groups |= {Group(by, name): is_pair & (of_vertex == name) for name in present}
    return {group: groups[group] for group in sorted(groups, key=Group.order)}


def transplanted(pool: Pool, exchanges: Iterable[Iterable[str]]) -> Flags:
    """The vertices whose recipient gets a kidney. Each exchange is given by its ids."""
    served = np.zeros(len(pool.ids), dtype=bool)
    served[[pool.index[name] for ids in exchanges for name in ids]] = True
    return served & ~pool.ndd
