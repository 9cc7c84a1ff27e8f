"""Why a pool has no exchange, so that a user can tell a true 0 from a file that was misread."""

import numpy as np

from kepsolve.model.pool import Pool
from kepsolve.model.rules import Rules
from kepsolve.support.text import counted


def _shortest_cycle(pool: Pool, most: int) -> int | None:
    """Its number of pairs, or ``most`` + 1 if it has more. None if no cycle exists."""
    # What is left after taking away the vertices that no arc enters holds every cycle.
    starts = pool.tail.searchsorted(np.arange(len(pool.ids) + 1))
    entering = np.bincount(pool.head, minlength=len(pool.ids))
    free = np.flatnonzero(entering == 0).tolist()
    while free:
        v = free.pop()
        heads = pool.head[starts[v] : starts[v + 1]]
        entering[heads] -= 1
        free += heads[entering[heads] == 0].tolist()
    after = {v: pool.head[starts[v] : starts[v + 1]].tolist() for v in np.flatnonzero(entering).tolist()}
    if not after:
        return None
    reach = {v: 1 << v for v in after}
    for length in range(1, most + 1):
        earlier, reach = reach, dict.fromkeys(after, 0)
        for v, heads in after.items():
            for head in heads:
                reach[v] |= earlier[head]
            if reach[v] >> v & 1:
                return length
    return most + 1


def _no_cycle(pool: Pool, rules: Rules) -> str | None:
    most = max(rules.max_cycle, 1)  # No limit removes a compatible pair's direct transplant.
    shortest = _shortest_cycle(pool, most)
    if shortest is None:
        return "no arcs close a cycle"
    if shortest <= most:
        return None
    return f"every cycle has more than {counted(most, 'pair')} (see --max-cycle)"


def _no_chain(pool: Pool, rules: Rules) -> str | None:
    first = pool.ndd[pool.tail]
    if not pool.ndd.any():
        return "no non-directed donor is marked to start a chain"
    if not first.any():
        return "no non-directed donor has an arc"
    if not rules.max_chain:
        return "the rules allow no chains (see --max-chain)"
    if not rules.shared_chains and (pool.owner[pool.tail[first]] != pool.owner[pool.head[first]]).all():
        return "the non-directed donors can give only to other agents (see --shared-chains)"
    return None


def reason(pool: Pool, rules: Rules) -> str | None:
    """Why the pool has no cycle or chain within the programme's limits, or None if it may have one."""
    if not len(pool.tail):
        return "the pool has no arcs"
    own = [rules.of(name) for name in pool.agents]
    if any(each.max_cycle > rules.max_cycle or each.max_chain > rules.max_chain for each in own):
        return None
    causes = _no_cycle(pool, rules), _no_chain(pool, rules)
    return None if None in causes else ", and ".join(map(str, causes))
