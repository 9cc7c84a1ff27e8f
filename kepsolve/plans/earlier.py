"""Reading a plan that is to be repaired. The pool may have lost some of its arcs and people since."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from kepsolve.formats.common.draft import Place, lookalike
from kepsolve.formats.common.source import Source
from kepsolve.formats.common.values import clean
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange
from kepsolve.plans.names import Names, arc_of
from kepsolve.support.text import counted, show


class EarlierNames(Names):
    """An id that the pool lacks stands for someone who has left, unless it looks like a misspelling.

    A table does not tell whose donor has left. Such a donor stands for the pair, and so starts a chain whose
    first transplant is missing. Nothing of that chain stands, just as nothing after that donor did.
    """

    is_outdated = True

    def __init__(self, source: Source, pool: Pool) -> None:
        super().__init__(source, pool)
        self._gone: dict[str, Place] = {}
        self._former_pairs = dict(zip(pool.left_out.donors, pool.left_out.tails, strict=True))

    def _has_left(self, name: str, known: Iterable[str], place: Place) -> bool:
        if name in known or lookalike(clean(name)) in map(lookalike, known):
            return False
        self._gone.setdefault(clean(name), place)
        return True

    def vertex(self, name: str, place: Place) -> str:
        return clean(name) if self._has_left(name, self.ids, place) else super().vertex(name, place)

    def donors_pair(self, name: str, place: Place) -> str:
        if self._has_left(name, self.donors, place):
            return self._former_pairs.get(clean(name), clean(name))
        return super().donors_pair(name, place)

    def _donor(self, tail: str, name: str | None, place: Place) -> str | None:
        if name is not None and tail not in self.ids:
            return clean(name)
        if (
            name is not None
            and name != tail
            and self.tells_donors
            and self._has_left(name, self.donors, place)
        ):
            return clean(name)
        return super()._donor(tail, name, place)

    def with_donors(self, exchange: Exchange, named: Sequence[tuple[str | None, Place]]) -> Exchange:
        ends = exchange.arcs
        donors = [self._donor(tail, *giver) for (tail, _), giver in zip(ends, named, strict=True)]
        for k, (tail, head) in enumerate(ends):
            if donors[k] is None and self.has_arc(tail, head):
                details = self.pool.details
                if len(details.between(self.pool.index[tail], self.pool.index[head])) > 1:
                    self._choices.append((tail, head, named[k][1]))
                else:
                    donors[k] = details.donor_ids[details.donor[arc_of(self.pool, tail, head, None)]]
        if not self.tells_donors:
            return exchange
        assumed = tuple(k for k, donor in enumerate(donors) if donor is None)
        givers = tuple(donor or tail for donor, (tail, _) in zip(donors, ends, strict=True))
        return replace(exchange, donors=givers, assumed=assumed)

    def warn_of_assumptions(self) -> None:
        super().warn_of_assumptions()
        if self._gone:
            self.source.warn(
                f"the pool lacks {counted(len(self._gone), 'id')} of the plan, {show(list(self._gone))}: "
                "these people are taken to have left",
                next(iter(self._gone.values())),
            )
