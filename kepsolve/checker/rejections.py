"""What follows from the agents' freedom to make their internal exchanges. docs/algorithm.md has proofs."""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from kepsolve.checker.listing import NONE
from kepsolve.checker.program import SHARED, Program, Row
from kepsolve.checker.reading import items, need, wholes
from kepsolve.support.arrays import Flags, Ints

MAX_ENTRIES = 25_000_000
"""The most that the cuts of one step, times the slots of the exchanges or the vertices, may come to."""


class Rejections:
    """A program, with the best internal exchange on each set of vertices."""

    def __init__(self, program: Program) -> None:
        self.program, width = program, len(program.vertices)
        own = program.undominated[program.agent[program.undominated] != SHARED]
        own = own[np.argsort(-program.worth[0, own], kind="stable")]
        self._keys, first = np.unique(program.keys(program.vertices[:, own]), return_index=True)
        best = own[first]  # The most valuable internal exchange on each set, in order of key.
        self._vertices, self._values = program.vertices[:, best], program.worth[0, best]
        self._parts = [list(part) for size in (1, 2, 3) for part in combinations(range(width), size)]
        self._parts += [list(range(size)) for size in range(4, width + 1)]

    def _best(self, vertices: Ints) -> Ints:
        """For each set of vertices, the value of the best internal exchange on just these, or else -1."""
        keys = self.program.keys(vertices)
        place = self._keys.searchsorted(keys)
        return np.where(np.append(self._keys, -1)[place] == keys, np.append(self._values, -1)[place], -1)

    @cached_property
    def _inner(self) -> list[tuple[list[int], Ints]]:
        """Some slots, and for each exchange the value of the best internal one on just those slots, or 0."""
        program, found = self.program, []
        owners = program.owner[program.vertices[:, program.undominated]]
        for part in self._parts:
            has_one_owner = ((owners[part] == owners[part[0]]) & (owners[part] != NONE)).all(axis=0)
            which = program.undominated[has_one_owner]
            if (best := self._best(program.vertices[:, which][part])).max(initial=0) > 0:
                found.append((part, np.zeros(len(program.agent), dtype=np.int64)))
                found[-1][1][which] = np.maximum(best, 0)
        return found

    @cached_property
    def acceptable(self) -> Ints:
        """The undominated exchanges, less those that hold an internal one which its agent likes better."""
        kept = self.program.undominated
        for part, inner in self._inner:
            kept = kept[inner[kept] <= self.program.worth[part[0], kept]]
        return kept

    def propagated(self, alive: Ints, required: Flags) -> Ints:
        """One pass. A vertex of an internal exchange needs its value, less the most that the others get."""
        vertices, worth = self.program.vertices[:, alive], self.program.worth[:, alive]
        most, needs = np.zeros((2, self.program.size + 1), dtype=np.int64)
        np.maximum.at(most, vertices.ravel(), worth.ravel())
        each = most[self._vertices]
        np.maximum.at(needs, self._vertices.ravel(), (self._values - each.sum(axis=0) + each).ravel())
        needs[NONE] = 0
        required |= needs > 0
        kept: Ints = alive[(worth >= needs[vertices]).all(axis=0)]
        return kept

    def _deviations(self, given: list[Any]) -> list[tuple[int, list[list[int]], list[int]]]:
        """Each is a list of sets of vertices. Returns its agent, the sets, and the value of each."""
        program, width = self.program, len(self.program.vertices)
        deviations = [[wholes(each, 0, program.size - 1) for each in items(members)] for members in given]
        sets = [each for members in deviations for each in members]
        need(all(deviations) and all(0 < len(each) <= width for each in sets), "a deviation is malformed")
        values = self._best(np.array([each + [NONE] * (width - len(each)) for each in sets]).T)
        need(values.min() >= 0, "a member of a deviation is no internal exchange")
        found, owner, remaining = [], program.owner.tolist(), iter(values.tolist())
        for members in deviations:
            inside = [v for each in members for v in each]
            need(len(set(inside)) == len(inside), "the exchanges of a deviation overlap")
            need(len({owner[v] for v in inside}) == 1, "a deviation belongs to several agents")
            found.append((owner[inside[0]], members, [next(remaining) for _ in members]))
        return found

    def alone(self, alive: Ints, deviation: Any) -> Row:
        """Under ``maxint``, an agent's internal exchanges are worth as much as any that it could make."""
        ((agent, _, values),) = self._deviations([deviation])
        own = alive[self.program.agent[alive] == agent]
        return Row.of(own, self.program.worth[0, own], sum(values))

    def limit(self, alive: Ints, number: Any, members: Any) -> Row:
        """A limit with ``at_least = "alone"`` asks for as much as any exchanges that its agent could make."""
        program, least = self.program, 0
        agent, values = program.alone_limits[wholes([number], 0, len(program.alone_limits) - 1)[0]]
        if items(members):
            need(self._deviations([members])[0][0] == agent, "the deviation is another agent's")
            own = program.internal(agent)
            own = own[np.argsort(values[own])]
            keys = program.keys(program.vertices[:, own]).tolist()
            best = dict(zip(keys, values[own].tolist(), strict=True))  # The last on each set stays.
            least = sum(best[program.keys(np.array(each)[:, None])[0]] for each in members)
        return Row.of(alive, values[alive], least)

    def cuts(self, alive: Ints, deviations: list[Any], thresholds: list[Any]) -> list[Row]:
        """Claim 2 of docs/algorithm.md: the sum of clip(min(p, q) - t, 0, R) over a plan is at least R."""
        program, count = self.program, len(deviations)
        need(0 < count == len(thresholds), "there must be one list of thresholds for each deviation")
        entries_each = max(len(alive), program.size) * len(program.vertices)
        need(count * entries_each <= MAX_ENTRIES, "the step has too many cuts")
        entries, agents, rests = [], [], []
        for c, (agent, members, values) in enumerate(self._deviations(deviations)):
            inside = [(v, m + 1, values[m]) for m, each in enumerate(members) for v in each]
            given = wholes(thresholds[c], 0, sum(values))
            need(len(given) == len(inside) and sum(given) < sum(values), "a cut's thresholds do not fit it")
            entries += [(c, *entry, t) for entry, t in zip(inside, given, strict=True)]
            agents.append(agent)
            rests.append(sum(values) - sum(given))
        # By cut and vertex: which member has the vertex (0 for none), that member's value, and the threshold.
        tables, columns = np.zeros((3, count, program.size + 1), dtype=np.int64), np.array(entries).T
        tables[:, columns[0], columns[1]] = columns[2:]
        touches = (tables[0].T > 0).copy().take(program.vertices[:, alive], axis=0).any(axis=0)
        cut, place = np.divmod(np.flatnonzero(touches.T), max(len(alive), 1))
        exchange = alive[place]
        vertices = program.vertices.take(exchange, axis=1)
        member, value, threshold = tables.reshape(3, -1).take(cut * (program.size + 1) + vertices, axis=1)
        is_inside = member > 0
        for later in range(1, len(member)):  # A member that is touched twice counts once.
            value[later] *= (member[:later] != member[later]).all(axis=0)
        is_free = ~is_inside & (program.owner[vertices] == np.array(agents)[cut])
        reused = np.zeros(len(cut), dtype=np.int64)
        for part, inner in self._inner:
            at = np.flatnonzero(is_free[part].all(axis=0))
            reused[at] = np.maximum(reused[at], inner[exchange[at]])
        p = (program.worth.take(exchange, axis=1) * is_inside).max(axis=0) - reused
        left = np.clip(np.minimum(p, value.sum(axis=0)) - threshold.sum(axis=0), 0, np.array(rests)[cut])
        cut, exchange, left = cut[left > 0], exchange[left > 0], left[left > 0]
        ends = cut.searchsorted(np.arange(count + 1)).tolist()
        return [Row(exchange[a:b], left[a:b], r, r) for a, b, r in zip(ends, ends[1:], rests, strict=False)]
