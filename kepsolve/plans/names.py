"""Matching the ids in a plan to the pool's pairs and donors."""

from collections import Counter
from collections.abc import Iterable

from kepsolve.formats.draft import Place, lookalike
from kepsolve.formats.source import Source
from kepsolve.formats.values import clean, spell
from kepsolve.model.pool import Pool
from kepsolve.support.text import show


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """Each name under its own spelling and, unless two then clash, as a table reads it back."""
    tidy = {name: clean(name.replace("\r\n", "\n").replace("\r", "\n")) for name in names}
    uses = Counter(tidy.values())
    return {read: name for name, read in tidy.items() if uses[read] == 1} | {name: name for name in tidy}


class Names:
    """A pool keeps only the best donor of each arc, so ``pair_of`` knows no donor who is never the best."""

    def __init__(self, source: Source, pool: Pool) -> None:
        self.source, self.pool = source, pool
        tails = dict(zip(pool.donors or (), pool.tail.tolist() if pool.donors else (), strict=True))
        self.pair_of: dict[str, str] = {donor: pool.ids[v] for donor, v in tails.items()}
        self.ids, self.donors = _spellings(pool.ids), _spellings(tails)
        self._assumed: list[tuple[str, Place]] = []

    def vertex(self, name: str, place: Place) -> str:
        name = name if name in self.ids else clean(name)
        if name not in self.ids:
            raise self.source.error(f"the pool has no id {show(name)}{_hint(name, self.ids)}", place)
        return self.ids[name]

    def donors_pair(self, name: str, place: Place) -> str:
        if name not in self.donors:
            advice = _hint(name, self.donors) or (
                ". If it is a pair's further donor, add a column donor_pair that names each row's pair"
            )
            cause = f"{show(name)} is not the best donor of any arc of the pool{advice}"
            raise self.source.error(cause, place)
        return self.pair_of[self.donors[name]]

    def arc(self, tail: str, head: str) -> int | None:
        return self.pool.arc(self.pool.index[tail], self.pool.index[head])

    def giver(self, tail: str, head: str, named: str | None, place: Place) -> str:
        """The donor who gives along an arc. One that the plan names in their place is noted."""
        arc = self.arc(tail, head)
        best = tail if arc is None or self.pool.donors is None else self.pool.donors[arc]
        if arc is None or named is None or self.donors.get(named, self.ids.get(named, named)) == best:
            return best
        if self.pool.donors is not None and named not in self.donors and self.ids.get(named) == tail:
            return best  # The pair is named, and no donor.
        if named in self.donors and (pair := self.pair_of[self.donors[named]]) != tail:
            cause = f"the donor {show(named)} belongs to {show(pair)}, not to {show(tail)}"
            raise self.source.error(cause, place)
        note = (
            f"the plan has donor {show(named)} give to {show(head)}, but the pool keeps only the best donor "
            f"of {show(tail)} for this recipient. It is assumed that {show(best)} gives, with the score "
            f"{spell(self.pool.score[arc])}; {show(named)} may score less, or be incompatible"
        )
        self._assumed.append((note, place))
        return best

    def warn_of_assumptions(self) -> None:
        if self._assumed:
            (note, place), more = self._assumed[0], len(self._assumed) - 1
            self.source.warn(note + (f". The same goes for {more} more" if more else ""), place)


def _hint(name: str, known: Iterable[str]) -> str:
    alike = next((other for other in known if lookalike(other) == lookalike(name)), None)
    return "" if alike is None else f". The pool has {show(alike)}: ids must be spelled alike"
