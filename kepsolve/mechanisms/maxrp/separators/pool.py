"""The deviation pool, which takes the place of a cut pool: a deviation gives a new cut at each point.

A *deviation* is a set of disjoint internal exchanges of one agent, given as its *members*: columns of the
model. Every single internal exchange is one. Larger ones are kept for as long as they give cuts.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from kepsolve.exchanges.columns import NONE, Path
from kepsolve.mechanisms.maxrp.lp.agent_lp import AgentLps
from kepsolve.mechanisms.maxrp.lp.node_lp import Origin
from kepsolve.mechanisms.maxrp.model import SearchModel
from kepsolve.mechanisms.maxrp.parameters import SearchParameters
from kepsolve.mechanisms.maxrp.separators.deviations import Deviations, padded, store
from kepsolve.mechanisms.maxrp.separators.inequalities import write_row
from kepsolve.mechanisms.maxrp.table import Table, incidence
from kepsolve.support.arrays import Floats, Ints
from kepsolve.support.clock import Clock

Members = tuple[int, ...]


@dataclass
class CutRound:
    """One round of separation.

    Attributes:
        support: The columns that the LP's solution uses.
        x: How much of each.
        columns: The columns that a cut has a coefficient for.
        is_integer: Whether the solution is a plan.
        number: The count of fractional rounds in this search, from 1.
        is_thorough: Whether it is for a proof. In a heuristic, costly separators stay out.
        most: The most threshold cuts.
        cuts: Where separators put their cuts: rows a, in single precision and rounded up, that ask a·x ≥ 1.
        origins: For each of them, what it was made from if it is a threshold cut.
    """

    support: Ints
    x: Floats
    columns: Ints
    clock: Clock
    is_integer: bool = False
    number: int = 1
    is_thorough: bool = True
    most: int = 50
    cuts: list[Floats] = field(default_factory=list)
    origins: list[Origin | None] = field(default_factory=list)

    def add(self, row: Floats, origin: Origin | None = None) -> None:
        self.cuts.append(row)
        self.origins.append(origin)

    def add_threshold_cut(self, table: Table, origin: Origin) -> None:
        write_row(table, self.columns, *origin, row := np.empty(len(self.columns), dtype=np.float32))
        self.add(row, origin)

    def rows(self) -> Floats:
        return np.array(self.cuts, dtype=np.float32).reshape(len(self.cuts), len(self.columns))


class DeviationPool:
    """
    Attributes:
        agents: Those that may reject. With ``only``, that is one, and the pool describes a relaxation.
        table: The model's, with only those agents' internal exchanges.
        agent_lps: The LP of each of those agents that has any.
        ranked: For each of those LPs, the agent's internal columns, the most promising first.
        known: The deviations of several exchanges.
        now: The number of the present round of separation, from 1.
    """

    def __init__(self, model: SearchModel, parameters: SearchParameters, only: int | None = None) -> None:
        self.model, self.parameters, self.only, table = model, parameters.separators, only, model.table
        self.agents = list(model.problem.agents) if only is None else [only]
        self.table = table._replace(
            internal=table.internal[np.isin(model.columns.agent[table.internal], self.agents)]
        )
        self.agent_lps = AgentLps(self.table, parameters.lp)
        self.ranked = [lp.own for lp in self.agent_lps.agents]
        most_members = max((len(lp.vertices) for lp in self.agent_lps.agents), default=1)
        self.known, self.now = Deviations.empty(self.parameters.max_remembered, most_members), 1
        self._starts, self._places = incidence(self.table, self.table.internal)

    def rank(self, this: CutRound) -> None:
        """Rank each agent's exchanges by how far they fall short of their price at the point.

        The shortfalls of a deviation's members come out of its gain, so one that pays has only small ones.
        """
        few, most = self.parameters.unranked_exchanges, self.parameters.tested_exchanges
        if any(len(lp.own) > few for lp in self.agent_lps.agents):
            point = this.support, this.x, this.clock
            self.ranked = [
                lp.closest(*point, most) if len(lp.own) > few else lp.own for lp in self.agent_lps.agents
            ]

    def remember(self, found: Iterable[Members]) -> None:
        """Keep these for later rounds, and forget those that have gone longest without being of use."""
        store(self.known, padded(list(found)), self.now)

    def larger(self) -> list[Members]:
        """The remembered deviations. The last is the one that was last of use."""
        members, sizes = self.known.members, self.known.sizes
        order = np.argsort(self.known.last_used, kind="stable")
        return [tuple(sorted(members[d, : sizes[d]].tolist())) for d in order if sizes[d]]

    def members(self, plan: Iterable[Path]) -> Members:
        """For each internal exchange, a column on the same vertices that is as valuable, or NONE.

        If the model is complete, no exchange of a best response lacks one.
        """
        table, paths, found = self.table, list(plan), []
        for path, value in zip(paths, self.model.problem.graph.tabulate(paths).total_gain, strict=True):
            near = table.internal[
                self._places[self._starts[path.vertices[0]] : self._starts[path.vertices[0] + 1]]
            ]
            twins = self.model.on_vertices_of(path, near)
            twins = twins[table.pay[twins, 0] >= value]
            found.append(int(twins[table.pay[twins, 0].argmax()]) if len(twins) else NONE)
        return tuple(sorted(found))
