"""The deviations known to a search: single internal exchanges, and the larger ones found so far."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from kepsolve.exchanges.columns import NONE, Columns, Path, Plan
from kepsolve.mechanisms.search.cuts import write_row
from kepsolve.mechanisms.search.growth import Indexed, grow
from kepsolve.mechanisms.search.prices import Prices
from kepsolve.mechanisms.search.rounding import best_reply, trimmed
from kepsolve.mechanisms.search.separation import separate
from kepsolve.mechanisms.search.table import Table, incidence
from kepsolve.rejection.problem import Problem
from kepsolve.rejection.rkep import best_rejection, parts
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

Members = tuple[int, ...]
MAX_LARGER = 1000
MIN_VIOLATION = 0.03
# How many of an agent's internal exchanges, by their rank in `focus`, each search looks at.
TESTED, GROWN, ROUNDED = 900, 400, 150


class Unlisted(Exception):
    """An agent rejects for these exchanges, which the table lacks."""

    def __init__(self, paths: Plan) -> None:
        self.paths = paths


class Deviations:
    def __init__(self, problem: Problem, columns: Columns, table: Table, only: int | None = None) -> None:
        """With ``only``, the other agents accept anything."""
        self.problem, self.columns, self.table, self.only = problem, columns, table, only
        self.prices = Prices(table)
        self._ranked = [agent.own for agent in self.prices.agents]
        self._indexed = [Indexed.of(table, own[:GROWN]) for own in self._ranked]
        self._last_used: dict[Members, int] = {}
        self._round = 0
        self._starts, self._places = incidence(table, table.internal)

    def focus(self, support: Ints, x: Floats, clock: Clock) -> None:
        """Rank each agent's exchanges by how far they fall short of their price at x.

        The shortfalls of a deviation's members come out of its gain, so one that pays has only small ones.
        """
        for k, agent in enumerate(self.prices.agents):
            if len(agent.own) > ROUNDED:
                self._ranked[k] = agent.closest(support, x, clock, TESTED)
                self._indexed[k] = Indexed.of(self.table, self._ranked[k][:GROWN])

    def remember(self, found: Iterable[Members]) -> None:
        """Keep these for later rounds, and forget those that have gone longest without giving a cut."""
        self._last_used.update((members, self._round) for members in found)
        if len(self._last_used) > MAX_LARGER:
            by_age = sorted(self._last_used.items(), key=lambda item: item[1])
            self._last_used = dict(by_age[-MAX_LARGER * 2 // 3 :])

    def grown(self, support: Ints, x: Floats, seeds: int, least: float) -> list[Members]:
        """Larger deviations, grown greedily, whose expected gain exceeds ``least`` times their value."""
        point = Indexed.of(self.table, support)
        found = []
        for own in self._indexed:
            rows, gains = grow(self.table, own, point, x, seeds)
            value = (self.table.pay[rows, 0] * (rows != NONE)).sum(axis=1)
            found += [
                tuple(sorted(y for y in row if y != NONE)) for row in rows[gains > least * value].tolist()
            ]
        return [members for members in found if len(members) > 1]

    def rounded(self, support: Ints, x: Floats, clock: Clock) -> list[Members]:
        """Deviations from each agent's best reply to x, which can be far larger than grown ones."""
        replies = (best_reply(self.table, own[:ROUNDED], support, x, clock) for own in self._ranked)
        return [part for reply in replies if reply for part in trimmed(self.table, reply, support, x)]

    def exact(self, chosen: Ints, clock: Clock, *, by_prices: bool = False) -> list[Members]:
        """Profitable deviations from a solution, by RKEP. There are none only if it is rejection-proof.

        ``by_prices`` spares the agents whose LP proves them content. The table must then lack no exchange.
        """
        plan = self.columns.plan(chosen)
        content = [lp.agent for lp in self.prices.agents if by_prices and lp.is_content(chosen, clock)]
        heeded = self.problem.agents if self.only is None else [self.only]
        for agent in (agent for agent in heeded if agent not in content):
            for any_gain in (True, False):
                if not (
                    rejection := best_rejection(
                        self.problem, plan, agent, clock, any_gain=any_gain, keep_most=any_gain and by_prices
                    )
                ):
                    break
                found = [self.members(part.makes) for part in parts(self.problem, rejection)]
                if known := [members for members in found if NONE not in members]:
                    return known
            else:
                raise Unlisted(rejection.makes if rejection else ())
        return []

    def members(self, plan: Plan) -> Members:
        """An optimal rejection has no NONE among them, if the table was made from all exchanges."""
        return tuple(sorted(map(self.column, plan)))

    def column(self, path: Path) -> int:
        """The table's column on the same vertices as an internal exchange, and as valuable, or NONE."""
        table, first = self.table, path.vertices[0]
        near = table.internal[self._places[self._starts[first] : self._starts[first + 1]]]
        rows = table.vertices[near]
        inside = (rows[:, :, None] == np.array(path.vertices)).any(axis=2)
        twins = near[(inside == (rows != NONE)).all(axis=1) & (inside.sum(axis=1) == len(path.vertices))]
        twins = twins[table.pay[twins, 0] >= self.problem.graph.gain[list(path.arcs)].sum()]
        return int(twins[table.pay[twins, 0].argmax()]) if len(twins) else NONE

    def violated(
        self, support: Ints, x: Floats, columns: Ints, most: int, trial: Iterable[Members] = ()
    ) -> Floats:
        """Up to ``most`` cuts that x violates, as rows over these columns, spread over the vertices.

        Deviations on ``trial`` are remembered only if they give a cut.
        """
        table, larger = self.table, list(self._last_used | dict.fromkeys(trial, 0))
        single = np.concatenate([table.internal[:0], *(own[:TESTED] for own in self._ranked)])
        singles = len(single)
        sizes = np.append(np.ones(singles, dtype=np.int64), np.fromiter(map(len, larger), np.int64))
        members = np.append(single, np.fromiter(chain.from_iterable(larger), np.int64))
        offsets = np.append(0, np.cumsum(sizes))
        sides, thresholds = separate(table, support, x, offsets, members)
        self._round += 1
        candidates = np.flatnonzero(sides < 1 - MIN_VIOLATION / sizes)
        rows = np.empty((most, len(columns)), dtype=np.float32)
        count, load = 0, [0] * len(table.owner)
        for d in candidates[np.argsort(sides[candidates], kind="stable")][: 5 * most].tolist():
            span = slice(offsets[d], offsets[d + 1])
            inside = [v for v in table.vertices[members[span]].ravel().tolist() if v != NONE]
            if count < most and sum(load[v] for v in inside) < 2 * len(inside):
                for v in inside:
                    load[v] += 1
                write_row(table, columns, members[span], thresholds[span], rows[count])
                count += 1
                if d >= singles:
                    self._last_used[larger[d - singles]] = self._round
        return rows[:count]
