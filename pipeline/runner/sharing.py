"""Sharing the idle workers of a run among the solves that are left."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence


def share_out(
    idle: Sequence[str], askers: Collection[str], before: Mapping[str, list[str]]
) -> dict[str, list[str]]:
    """Equal shares of the ``idle`` addresses. A worker stays with the solve that it knows, if it can."""
    free, shares = Counter(idle), {asker: list[str]() for asker in askers}

    def give(address: str, share: list[str]) -> None:
        share.append(address)
        free[address] -= 1

    for most in (len(idle) // max(1, len(askers)), len(idle) // max(1, len(askers)) + 1):
        for asker, share in shares.items():
            for address in (Counter(before.get(asker, ())) - Counter(share)).elements():
                if free[address] and len(share) < most:
                    give(address, share)
        for share in shares.values():
            for address in [*free.elements()][: most - len(share)]:
                give(address, share)
    return shares
