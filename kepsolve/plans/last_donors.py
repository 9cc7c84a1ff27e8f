"""The donors at the end of a chain, who can give to a waiting list or wait as a bridge donor."""

from collections.abc import Sequence
from typing import Any

from kepsolve.model.binding import Binding
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange
from kepsolve.model.rules import Rules


class LastDonors:
    """Finds them for the chains of one pool. A plan does not choose among the last pair's donors."""

    def __init__(self, pool: Pool, rules: Rules | None) -> None:
        self._pool = pool
        self._present = Binding(pool, Rules(exclude=rules.exclude if rules else ())).present

    def of(self, exchange: Exchange) -> list[str] | None:
        """The donors of a chain's last pair, less those whom the rules exclude. None for a cycle."""
        if exchange.kind != "chain":
            return None
        details = self._pool.details
        donors = details.donors_of(self._pool.index[exchange.vertices[-1]])
        return [details.donor_ids[donor] for donor in donors if self._present[donor]]

    def described(self, exchange: Exchange) -> dict[str, Any]:
        """The exchange as plain data, with a chain's last donors."""
        if (donors := self.of(exchange)) is None:
            return exchange.to_dict()
        others = {"other_last_donors": donors[1:]} if donors[1:] else {}
        return {**exchange.to_dict(), "last_donor": next(iter(donors), None), **others}


def in_words(donors: Sequence[str]) -> str:
    return f"last donor {' or '.join(donors)}" if donors else "no last donor"
