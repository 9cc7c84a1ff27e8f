"""Matching the ids in a plan to the pool's pairs and donors."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from kepsolve.formats.common.draft import Place, lookalike
from kepsolve.formats.common.source import Source
from kepsolve.formats.common.values import clean
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange
from kepsolve.support.text import counted, show


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """Each name under its own spelling and, unless two then clash, as a table reads it back."""
    tidy = {name: clean(name.replace("\r\n", "\n").replace("\r", "\n")) for name in names}
    uses = Counter(tidy.values())
    return {read: name for name, read in tidy.items() if uses[read] == 1} | {name: name for name in tidy}


def arc_of(pool: Pool, tail: str, head: str, donor: str | None) -> int | None:
    """The arc of ``pool.details`` on which this donor gives, or else the first with the best score."""
    details = pool.details
    arcs = details.between(pool.index[tail], pool.index[head])
    if donor is None:
        return max(arcs, key=lambda a: details.columns["score"][a], default=None)
    return next((a for a in arcs if details.donor_ids[details.donor[a]] == donor), None)


class Names:
    """``pairs_of`` gives each donor's vertex. Only a pool made in Python can have one name in several."""

    is_outdated = False
    """Whether the plan may have arcs and people that the pool lacks."""

    def __init__(self, source: Source, pool: Pool) -> None:
        self.source, self.pool = source, pool
        details = pool.details
        self.pairs_of: dict[str, list[str]] = {}
        for donor, v in zip(details.donor_ids, details.donor_vertex.tolist(), strict=True):
            self.pairs_of.setdefault(donor, []).append(pool.ids[v])
        self.ids, self.donors = _spellings(pool.ids), _spellings(details.donor_ids)
        self.tells_donors = details.donor_ids != pool.ids or pool.donors is not None
        self._choices: list[tuple[str, str, Place]] = []
        self._strangers: list[tuple[str, Place]] = []

    def vertex(self, name: str, place: Place) -> str:
        name = name if name in self.ids else clean(name)
        if name not in self.ids:
            raise self.source.error(f"the pool has no id {show(name)}{self._hint(name, self.ids)}", place)
        return self.ids[name]

    def donors_pair(self, name: str, place: Place) -> str:
        name = name if name in self.donors else clean(name)
        if name not in self.donors:
            raise self.source.error(
                f"the pool has no donor {show(name)}{self._hint(name, self.donors)}", place
            )
        if len(pairs := self.pairs_of[self.donors[name]]) > 1:
            cause = f"several pairs have a donor {show(name)}: name the pair in a column called donor_pair"
            raise self.source.error(cause, place)
        return pairs[0]

    def has_arc(self, tail: str, head: str) -> bool:
        index = self.pool.index
        return tail in index and head in index and self.pool.arc(index[tail], index[head]) is not None

    def is_ndd(self, name: str) -> bool:
        return name in self.pool.index and bool(self.pool.ndd[self.pool.index[name]])

    def with_donors(self, exchange: Exchange, named: Sequence[tuple[str | None, Place]]) -> Exchange:
        """The exchange with the donor that the plan names for each arc, or with the best if it names none."""
        donors, assumed, details = [], [], self.pool.details
        for k, ((tail, head), (name, place)) in enumerate(zip(exchange.arcs, named, strict=True)):
            donor = self._donor(tail, name, place)
            arc = arc_of(self.pool, tail, head, donor)
            if arc is None and self.has_arc(tail, head):
                advice = ". If the pair is meant, call the column donor_pair" if donor == tail else ""
                advice = self.pool.left_out.why_no_arc(tail, head, donor) or advice
                cause = f"the plan is infeasible: the donor {show(donor)} cannot give to {show(head)}{advice}"
                raise self.source.error(cause, place)
            # A missing arc between the pairs is left to the check of the whole plan.
            donors.append(donor or tail if arc is None else details.donor_ids[details.donor[arc]])
            if donor is None:
                assumed.append(k)
                if len(details.between(self.pool.index[tail], self.pool.index[head])) > 1:
                    self._choices.append((tail, head, place))
        if self.pool.donors is None:
            return exchange
        return replace(exchange, donors=tuple(donors), assumed=tuple(assumed))

    def _donor(self, tail: str, name: str | None, place: Place) -> str | None:
        """The donor of this pair that the plan names, or None if it names only the pair."""
        if name is None:
            return None
        name = name if name in self.donors else clean(name)
        if name in self.donors and tail in self.pairs_of[self.donors[name]]:
            return self.donors[name]
        if self.ids.get(name) == tail:
            return None
        if not self.tells_donors:
            self._strangers.append((name, place))
            return None
        pair = self.donors_pair(name, place)
        raise self.source.error(f"the donor {show(name)} belongs to {show(pair)}, not to {show(tail)}", place)

    def warn_of_assumptions(self) -> None:
        if self._choices:
            tail, head, place = self._choices[0]
            self.source.warn(
                f"the plan names only the pair in {counted(len(self._choices), 'transplant')} that several "
                f"of its donors can give, such as {show(tail)} -> {show(head)}: the donors that the rules "
                "prefer are taken",
                place,
            )
        if self._strangers:
            name, place = self._strangers[0]
            self.source.warn(
                f"the plan names {counted(len(self._strangers), 'donor')}, such as {show(name)}, but the "
                "pool knows only pairs: whether these donors can give is not checked",
                place,
            )

    def _hint(self, name: str, known: Iterable[str]) -> str:
        """Why the pool may lack this id: it was ruled out, or is spelled otherwise."""
        alike = next((other for other in known if lookalike(other) == lookalike(name)), None)
        spelling = "" if alike is None else f". The pool has {show(alike)}: ids must be spelled alike"
        return self.pool.left_out.why_no_id(name) or spelling
