"""Side deals: whether a set of agents blocks a plan, and the inequality that says it must not.

A set S *blocks* a plan if its members can keep some of the plan's exchanges and make new ones among
themselves, so that each gains more than the margin. That is a packing program with one row for each member.
Side constraints do not bind it. Sets of one agent are left to `rkep`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from kepsolve.exchanges.columns import OFFERED, Columns, Plan, covered
from kepsolve.exchanges.graph import Graph
from kepsolve.exchanges.linear import LinearExpression, UpperBound, WeightedSum, transplants
from kepsolve.model.agent_sets import agent_sets
from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem
from kepsolve.problem import Problem
from kepsolve.support.arrays import Flags, Floats, Ints
from kepsolve.support.clock import Clock

MAX_REMEMBERED = 20_000
"""The most proofs that are kept of a set not blocking some exchanges."""
CUT_STEPS = 60
"""The right-hand side of a deal's cut, where its coefficients have to be whole."""


@dataclass(frozen=True)
class Deal:
    """The ``agents`` give up the plan's exchanges ``drops`` for the exchanges ``makes`` among themselves."""

    agents: tuple[int, ...]
    drops: Plan
    makes: Plan


@dataclass(frozen=True, eq=False)
class Disjunction:
    """For some member k, the plan's exchanges that touch the ``vertices`` are worth ``needs[k]`` to it.

    Every unblocked plan satisfies that, or the members would drop those exchanges for a deal's new ones.
    It assumes only that values are never negative.
    """

    agents: tuple[int, ...]
    vertices: Flags
    needs: Ints

    def values(self, columns: Columns, owner: Ints) -> Ints:
        """By member and column, the column's value to the member if it touches the vertices, and else 0."""
        owners, touches = owner[columns.vertices], columns.touching(self.vertices)
        return np.array([(columns.gains * (owners == i)).sum(axis=1) * touches for i in self.agents])

    def with_threshold(self, thresholds: Ints, exchange: Ints, values: Ints, owner: Ints) -> Ints:
        """The thresholds, raised so that an exchange with these vertices and values counts for nothing."""
        raised, inside = thresholds.copy(), exchange[np.append(self.vertices, False)[exchange]]
        for k, agent in enumerate(self.agents):
            vertex = inside[(owner[inside] == agent).argmax()]
            raised[k, vertex] += max(0, values[k] - thresholds[k, inside].sum())
        return raised

    def cut(self, vertices: Ints, values: Ints, thresholds: Ints) -> Floats:
        """A cut that asks for a sum of 1, over columns on these vertices with these `values`.

        ``thresholds[k, v]`` is taken from member k's need, and from its value of any exchange through v. That
        is valid as in Claim 2 of docs/algorithm.md, if some of each need is left. Whichever member is
        satisfied then has a sum of 1, and so has the largest of the members' coefficients.
        """
        rest = self.needs - thresholds.sum(axis=1)
        shares: Floats = np.clip((values - thresholds[:, vertices].sum(axis=2)) / rest[:, None], 0, 1).max(
            axis=0
        )
        return shares

    def no_thresholds(self) -> Ints:
        return np.zeros((len(self.agents), len(self.vertices) + 1), dtype=np.int64)


@dataclass(eq=False)
class _DealCut(LinearExpression):
    """A disjunction's cut, times CUT_STEPS and rounded up."""

    graph: Graph
    disjunction: Disjunction
    thresholds: Ints

    def of(self, columns: Columns) -> Ints:
        values = self.disjunction.values(columns, self.graph.owner)
        shares = self.disjunction.cut(columns.vertices, values, self.thresholds)
        steps: Floats = np.minimum(np.ceil(shares * CUT_STEPS * (1 + 1e-12)), CUT_STEPS)
        return steps.astype(np.int64)

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        touches = self.disjunction.vertices[self.graph.head] | self.disjunction.vertices[self.graph.tail]
        bound.arcs += max(factor, 0) * CUT_STEPS * touches


@dataclass(eq=False)
class _FewestNew(LinearExpression):
    """Minus the transplants of the exchanges that are not on offer."""

    graph: Graph

    def of(self, columns: Columns) -> Ints:
        return np.where(columns.agent == OFFERED, 0, -transplants(self.graph).of(columns))

    def add_upper_bound(self, bound: UpperBound, factor: float) -> None:
        bound.arcs -= factor

    @property
    def is_additive(self) -> bool:
        return True


class Blocking:
    """The search for deals in one problem, by the sets of agents that its rules name.

    Attributes:
        sets: Those of two or more agents, the smallest first. There are none unless the rules ask for them.
        margins: For each agent, the largest gain that is too small for a deal, in its steps.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, rules = problem, problem.rules
        self.sets = agent_sets(rules, len(problem.agents))
        margin = Fraction(repr(rules.coalition_margin))
        self.margins = np.array(
            [min(margin // step, 2**53) for step in problem.graph.agent_steps], dtype=np.int64
        )
        self._fewest_new = _FewestNew(problem.graph)
        self._sources: dict[tuple[int, ...], ColumnSource] = {}
        self._unblocked: set[tuple[tuple[int, ...], Plan]] = set()

    def _source(self, agents: tuple[int, ...], inside: Flags, clock: Clock) -> ColumnSource:
        """The exchanges wholly within the set. Only those of sets of two are kept, to save memory."""
        if (source := self._sources.get(agents)) is None:
            source = self.problem.restricted(inside).source(clock)
            if len(agents) == 2:
                self._sources[agents] = source
        return source.afresh()

    def deal(
        self, plan: Plan, agents: tuple[int, ...], clock: Clock, without: Flags | None = None
    ) -> Deal | None:
        """A deal of these agents with few new transplants, or None, which proves that they have none.

        With ``without``, it only tries for one whose new exchanges avoid these vertices, and proves nothing.
        """
        problem, inside = self.problem, np.isin(self.problem.pool.owner, agents)
        theirs = tuple(path for path in plan if inside[list(path.vertices)].any())
        if (agents, theirs) in self._unblocked:
            return None
        offered, gains = problem.graph.tabulate(theirs), [problem.gains[i] for i in agents]
        least = [
            int(gain.of(offered).sum() + self.margins[i] + 1) for i, gain in zip(agents, gains, strict=True)
        ]
        if any(need > gain.most for need, gain in zip(least, gains, strict=True)):
            return None
        source = self._source(agents, inside, clock)
        source = source if without is None else source.within(~without)
        source = source.plus(replace(offered, agent=np.full(len(offered), OFFERED)))
        rows = tuple(map(SideConstraint, gains, least))
        state = SolveState(Subproblem(self._fewest_new, constraints=rows), clock)
        source.round(state)
        if state.plan is None and not state.is_solved and without is None:
            total = WeightedSum(*((1, gain) for gain in gains))
            state = SolveState(Subproblem(total, constraints=rows), clock, sum(least) - 1)
            state.on_plan = lambda _: setattr(state, "bound", state.value)  # Any solution will do.
            source.solve(state)
        if state.plan is not None:
            return self._trimmed(agents, theirs, tuple(sorted(set(state.plan) - set(theirs))))
        if without is None:
            if len(self._unblocked) > MAX_REMEMBERED:
                self._unblocked.clear()
            self._unblocked.add((agents, theirs))
        return None

    def _trimmed(self, agents: tuple[int, ...], plan: Plan, makes: Plan) -> Deal:
        """Without each new exchange that the members can do without. A smaller deal gives a stronger cut."""
        graph, gains = self.problem.graph, [self.problem.gains[i] for i in agents]
        old, new = graph.tabulate(plan), graph.tabulate(makes)
        lost, won = (np.array([gain.of(columns) for gain in gains]) for columns in (old, new))
        touches = np.array([old.touching(covered([path], graph.size)) for path in makes])
        kept, is_smaller = np.ones(len(makes), dtype=bool), True
        while is_smaller:
            is_smaller = False
            for k in np.flatnonzero(kept):
                kept[k] = False
                is_spare = (won @ kept - lost @ touches[kept].any(axis=0) > self.margins[list(agents)]).all()
                kept[k], is_smaller = not is_spare, is_smaller or bool(is_spare)
        drops = tuple(plan[j] for j in np.flatnonzero(touches[kept].any(axis=0)))
        return Deal(agents, drops, tuple(makes[k] for k in np.flatnonzero(kept)))

    def deals(self, plan: Plan, clock: Clock, each: int = 1) -> Iterator[Deal]:
        """A deal of every set that blocks the plan, and up to ``each`` of them on different vertices."""
        for agents in self.sets:
            used: Flags | None = None
            for _ in range(each):
                if (deal := self.deal(plan, agents, clock, used)) is None:
                    break
                yield deal
                new = covered(deal.makes, self.problem.graph.size)
                used = new if used is None else used | new

    def is_unblocked(self, plan: Plan, clock: Clock) -> bool:
        return next(self.deals(plan, clock), None) is None

    def disjunction(self, deal: Deal) -> Disjunction:
        worth = np.array([self.problem.gains[i].total(deal.makes) for i in deal.agents])
        needs = worth - self.margins[list(deal.agents)]
        return Disjunction(deal.agents, covered(deal.makes, self.problem.graph.size), needs)

    def row(self, deal: Deal) -> SideConstraint:
        """A constraint that every unblocked plan satisfies, and that the plan of this deal does not."""
        graph, disjunction = self.problem.graph, self.disjunction(deal)
        dropped, thresholds = graph.tabulate(deal.drops), disjunction.no_thresholds()
        for exchange, values in zip(
            dropped.vertices, disjunction.values(dropped, graph.owner).T, strict=True
        ):
            thresholds = disjunction.with_threshold(thresholds, exchange, values, graph.owner)
        return SideConstraint(_DealCut(graph, disjunction, thresholds), CUT_STEPS)
