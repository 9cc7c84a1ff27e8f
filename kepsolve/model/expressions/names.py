"""What the names in an expression stand for: a pool's columns, and the attributes of its people."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from kepsolve.model.details import Attribute
from kepsolve.model.expressions import readings
from kepsolve.model.expressions.decimals import Decimals
from kepsolve.model.expressions.values import Gap, Numbers, Place, Texts, Value, joined
from kepsolve.model.pool import Pool
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.text import printable, show

_COVER = "Fill it in, or say what it counts as with default(x, value)"


def spelled(header: str) -> str:
    """A header as a name: in lower case, with _ for blanks and punctuation."""
    return re.sub(r"\W+", "_", header.casefold()).strip("_")


def _text(entry: Attribute) -> str:
    return entry if isinstance(entry, str) else "" if entry is None else repr(entry).removesuffix(".0")


class Names:
    """``known`` has a way to get the value of each name, or several if headers differ only in spelling."""

    def __init__(self, pool: Pool) -> None:
        self.pool, self.details = pool, pool.details
        details = self.details
        self.columns = details.columns if details.as_read is None else details.as_read
        self.known: dict[str, list[Callable[[Place], Value]]] = {}
        for header in self.columns:
            self.known.setdefault(spelled(header), []).append(partial(self.column, header))
        attributes = details.donor_attributes, details.recipient_attributes
        for person, own, whole, vertices in zip(
            ("donor", "recipient"),
            attributes,
            details.whole_attributes or attributes,
            (details.donor_vertex, np.arange(len(pool.ids))),
            strict=True,
        ):
            for header, entries in own.items():
                # A header such as "Recipient weight" need not name the person twice.
                for name in dict.fromkeys([spelled(header), spelled(header).removeprefix(f"{person}_")]):
                    getter = partial(self._attribute, person, header, entries, whole.get(header, entries))
                    self.known.setdefault(f"{person}.{name}", []).append(getter)
            agents = [pool.agents[i] for i in pool.owner[vertices].tolist()]
            self.known[f"{person}.agent"] = [partial(self._agent, person, agents)]

    def arc(self, a: int) -> str:
        details = self.details
        return (
            f"the arc {show(details.donor_ids[details.donor[a]])} -> {show(self.pool.ids[details.head[a]])}"
        )

    def column(self, header: str, place: Place) -> Numbers:
        blank: Flags = ~np.isfinite(self.columns[header])
        gap = Gap(
            blank, lambda a: f"needs {show(header)}, but {self.arc(a)} has a blank. {_COVER}", place, True
        )
        return Numbers(Decimals.of_floats(np.where(blank, 0, self.columns[header])), joined((gap,)))

    def _people(self, person: str) -> tuple[Sequence[str], Ints]:
        """The ids of the donors or recipients, and for each arc the number of its own."""
        details = self.details
        return (details.donor_ids, details.donor) if person == "donor" else (self.pool.ids, details.head)

    def _whose(self, person: str, header: str, a: int) -> str:
        ids, which = self._people(person)
        return f"needs the {printable(header)} of the {person} {show(ids[which[a]])}, who has"

    def _agent(self, person: str, agents: Sequence[str], place: Place) -> Texts:
        return Texts(agents, self._people(person)[1], self.pool.agents, partial(self._whose, person, "agent"))

    def _attribute(
        self, person: str, header: str, entries: Sequence[Attribute], whole: Sequence[Attribute], place: Place
    ) -> Value:
        which, whose = self._people(person)[1], partial(self._whose, person, header)
        texts = [_text(entry) for entry in entries]
        blank = np.array([readings.is_blank(text) for text in texts], dtype=bool)
        gaps = joined((Gap(blank[which], lambda a: f"{whose(a)} a blank. {_COVER}", place, True),))
        if any(isinstance(entry, str) for entry in whole):
            column = {text for text in map(_text, whole) if not readings.is_blank(text)}
            return Texts(texts, which, column, whose, gaps)
        numbers = Decimals.of_floats(np.where(blank, 0, np.array(entries, dtype=float)))
        return Numbers(numbers[which], gaps, whose)
