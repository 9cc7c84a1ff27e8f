"""Why each recipient outside a plan has no transplant.

A recipient is in some possible exchange if a breadth-first search finds a walk within the limits: from a
non-directed donor to it, or from it back to itself. Cutting the loops out of a walk leaves an exchange that
is no longer and has no more agents. So nothing is listed. Only a chain that must end at home needs a search
of paths, since the loop may hold the recipient. Sets of vertices and of agents are bits of an int.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from kepsolve.model.binding import Binding
from kepsolve.model.pool import Pool
from kepsolve.model.results import Solution
from kepsolve.support.arrays import Ints, as_bits

NO_DONOR, NO_EXCHANGE, NOT_CHOSEN = "no compatible donor", "in no possible exchange", "not chosen"
EXCLUDED, UNKNOWN = "excluded", "not worked out"
MEANINGS = {
    NO_DONOR: "no donor in the pool can give to this recipient",
    NO_EXCHANGE: "some donor could, but the rules allow no cycle or chain that includes this recipient",
    NOT_CHOSEN: "a cycle or chain could include this recipient, but is not in this plan",
    EXCLUDED: "the rules leave this pair out",
    UNKNOWN: "some donor could, and the pool is too large to tell whether a cycle or chain could too",
}
MAX_STEPS = 3_000_000


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (last := bits.bit_length() - 1)
        bits ^= 1 << last


def _neighbours(size: int, tail: Ints, head: Ints) -> list[int]:
    rows = np.zeros((size, (size + 7) // 8), dtype=np.uint8)
    np.bitwise_or.at(rows, (tail, head >> 3), (1 << (head & 7)).astype(np.uint8))
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


class _TooLong(Exception):
    """The searches have used up their steps."""


class _Search:
    def __init__(self, bound: Binding) -> None:
        self.pool, self.rules = pool, rules = bound.pool, bound.rules
        tail, head = pool.details.tail[bound.usable], pool.details.head[bound.usable]
        self.after, self.before = (
            _neighbours(len(pool.ids), tail, head),
            _neighbours(len(pool.ids), head, tail),
        )
        self.owner: list[int] = pool.owner.tolist()
        self.owned = [as_bits(pool.owner == i) for i in range(len(pool.agents))]
        self.steps = self._chained_home = 0
        own = [rules.of(name) for name in pool.agents]
        self.cycles = self._scopes([each.max_cycle for each in own], rules.max_cycle)
        self.chains = self._scopes([each.max_chain for each in own], rules.max_chain * rules.shared_chains)

    def _scopes(self, own: Sequence[int], shared: int) -> list[tuple[int, int]]:
        """Limits on length, each with vertices among which every exchange up to that length is allowed."""
        together = [
            (limit, sum(owned for owned, most in zip(self.owned, own, strict=True) if most >= limit))
            for limit in {min(shared, most) for most in own}
        ]
        return together + [
            (most, owned) for most, owned in zip(own, self.owned, strict=True) if most > shared
        ]

    def _reach(self, starts: int, length: int, within: int) -> Iterator[int]:
        """Sets of vertices, which together are all that walks of 1 to ``length`` arcs end in."""
        most = self.rules.max_agents
        most = None if most is None or most >= min(length + 1, len(self.owned)) else most
        layer: dict[int, int] = {}
        seen: dict[int, int] = {}

        def enter(agents: int, vertices: int) -> None:
            """Walks are told apart by their agents only if those are limited."""
            while vertices:
                agent = self.owner[vertices.bit_length() - 1]
                key, part = (agents | 1 << agent, vertices & self.owned[agent]) if most else (0, vertices)
                vertices ^= part
                self.steps += 1
                if new := part & ~seen.get(key, 0):
                    layer[key], seen[key] = layer.get(key, 0) | new, seen.get(key, 0) | new

        enter(0, starts & within)
        while layer and length > 0:
            last, layer, length = layer, {}, length - 1
            for agents, frontier in last.items():
                full = agents.bit_count() == most
                allowed = within & sum(self.owned[i] for i in _members(agents)) if full else within
                reached = 0
                for v in _members(frontier):
                    self.steps += 1
                    if self.steps > MAX_STEPS:
                        raise _TooLong
                    reached |= (heads := self.after[v] & allowed)
                    yield heads
                if length:
                    enter(agents, reached)

    def in_chains(self) -> int:
        ndds, found = as_bits(self.pool.ndd), 0
        for limit, within in self.chains:
            for heads in self._reach(ndds, limit, within):
                found |= heads
        return found

    def in_chain_home(self, v: int) -> bool:
        """Whether v is in a chain that ends at the agent of its non-directed donor."""
        return bool(self._chained_home >> v & 1) or any(
            self._extends_home(ndd, v, limit, within)
            for limit, within in self.chains
            for ndd in _members(as_bits(self.pool.ndd) & within)
            if within >> v & 1
        )

    def _within_steps_of(self, targets: int, length: int, within: int) -> list[int]:
        """For 0 to ``length`` arcs, the vertices from which so many or fewer lead to a target."""
        near, frontier = [targets & within], targets & within
        for _ in range(length):
            reached = 0
            for v in _members(frontier):
                self.steps += 1
                reached |= self.before[v]
            frontier = reached & within & ~near[-1]
            near.append(near[-1] | frontier)
        return near

    def _extends_home(self, ndd: int, v: int, limit: int, within: int) -> bool:
        """A depth-first search of the paths from the donor that can still reach v, and then home."""
        limit, home = min(limit, len(self.owner)), self.owned[self.owner[ndd]] & ~as_bits(self.pool.ndd)
        to_home = self._within_steps_of(home, limit, within)
        last_leg = next((k for k, near in enumerate(to_home) if near >> v & 1), limit)
        to_v = self._within_steps_of(1 << v, limit, within)
        stack = [(ndd, 1 << ndd, 1 << self.owner[ndd], limit)]
        while stack:
            u, path, agents, left = stack.pop()
            if agents.bit_count() > (self.rules.max_agents or len(self.owned)):
                continue
            if path >> v & 1 and home >> u & 1:
                self._chained_home |= path
                return True
            near, spare = (to_home, left - 1) if path >> v & 1 else (to_v, left - 1 - last_leg)
            onward = list(_members(self.after[u] & near[spare] & ~path)) if spare >= 0 else []
            stack += [(w, path | 1 << w, agents | 1 << self.owner[w], left - 1) for w in onward]
            self.steps += 1 + len(onward)
            if self.steps > MAX_STEPS:
                raise _TooLong
        return False

    def in_cycle(self, v: int) -> bool:
        walks = (self._reach(1 << v, limit - 1, within) for limit, within in self.cycles if within >> v & 1)
        return bool(self.before[v] >> v & 1) or any(
            heads & self.before[v] for walk in walks for heads in walk
        )


def reasons(bound: Binding, solution: Solution) -> dict[int, str]:
    """For each pair that is in no exchange of the plan, one of `MEANINGS`."""
    pool, excluded = bound.pool, set(bound.rules.exclude)
    matched = {name for exchange in solution for name in exchange.vertices}
    has_donor = np.bincount(pool.head, minlength=len(pool.ids)) > 0
    found = {
        v: EXCLUDED if {name, f"pair:{name}"} & excluded else UNKNOWN if has_donor[v] else NO_DONOR
        for v, name in enumerate(pool.ids)
        if name not in matched and not pool.ndd[v]
    }
    search = _Search(bound)
    try:
        chained = search.in_chains()
        for v in [v for v, reason in found.items() if reason == UNKNOWN]:
            if bound.rules.chains_end_at_home:
                is_possible = search.in_cycle(v) or (bool(chained >> v & 1) and search.in_chain_home(v))
            else:
                is_possible = bool(chained >> v & 1) or search.in_cycle(v)
            found[v] = NOT_CHOSEN if is_possible else NO_EXCHANGE
    except _TooLong:
        pass
    return found


Left = dict[str, dict[str, list[str]]]
"""By agent and reason, the recipients without a transplant."""


def by_agent(binding: Binding, solution: Solution) -> Left:
    pool = binding.pool
    left: Left = {name: {reason: [] for reason in MEANINGS} for name in pool.agents}
    for v, reason in reasons(binding, solution).items():
        left[pool.agents[pool.owner[v]]][reason].append(pool.ids[v])
    return left


def idle_donors(pool: Pool, solution: Solution) -> dict[str, list[str]]:
    """By agent, the non-directed donors who start no chain."""
    starting = {exchange.vertices[0] for exchange in solution}
    idle: dict[str, list[str]] = {name: [] for name in pool.agents}
    for name, agent, ndd in zip(pool.ids, pool.owner.tolist(), pool.ndd, strict=True):
        if ndd and name not in starting:
            idle[pool.agents[agent]].append(name)
    return idle
