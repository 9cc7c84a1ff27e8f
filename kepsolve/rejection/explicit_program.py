"""A mechanism's integer program for the first objective, written out so that another solver can confirm it.

It has a variable for each whole exchange. For ``maxrp`` it gets the paper's subset rejection constraints in
their plain form, which a reader can check by hand, until no solution beats the mechanism's optimum.
"""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from kepsolve.errors import InputError, KepsolveError
from kepsolve.exchanges.columns import NONE, Plan, covered
from kepsolve.exchanges.linear import AgentValue
from kepsolve.exchanges.naming import exchange_of
from kepsolve.model.results import Result
from kepsolve.packing.listed import ListedColumns
from kepsolve.packing.program_files import NamedProgram, NamedRow
from kepsolve.packing.subproblem import SideConstraint, SolveState, Subproblem
from kepsolve.problem import Problem
from kepsolve.rejection.blocking import CUT_STEPS, Blocking
from kepsolve.rejection.rkep import parts, rejections, subset_row
from kepsolve.support.clock import NO_LIMIT, Clock
from kepsolve.support.version import __version__

MAX_NAME = 80
"""CBC takes names of up to 100 characters."""


@dataclass(frozen=True)
class _Row:
    name: str
    meaning: str
    constraint: SideConstraint


def _name(kind: str, number: int, words: Iterable[str]) -> str:
    """The number makes it unique, whatever becomes of the user's words."""
    return "_".join([f"{kind}{number}", *(re.sub("[^A-Za-z0-9]", "_", word) for word in words)])[:MAX_NAME]


def _quoted(data: object) -> str:
    """As JSON, which is printable ASCII and so cannot end a comment."""
    return json.dumps(data).replace("\x7f", "\\u007f")


def _in_units(step: Fraction) -> str:
    return "" if step == 1 else f" (in units of {float(step):.15g})"


class ExplicitProgram:
    """The program is valid at any moment: it keeps every plan of the mechanism.

    Attributes:
        is_exact: Whether its optimum is known to be the mechanism's, or both are known to be infeasible.
    """

    def __init__(self, problem: Problem, mechanism: str) -> None:
        """Raises an InputError if the exchanges cannot be listed."""
        most = problem.parameters.max_listed
        if (columns := problem.listed(NO_LIMIT, most)) is None:
            raise InputError(
                "an .lp or .mps file has a variable for every exchange, and this pool has too many to list "
                f"(the limit is {most:,}): lower --max-cycle or --max-chain"
            )
        self.problem, self.mechanism = problem, mechanism
        self._source = ListedColumns(columns, problem.parameters)
        self._rows = list(self._rows_of_rules())
        self.is_exact = mechanism == "social"

    def _rows_of_rules(self) -> Iterator[_Row]:
        problem = self.problem
        for number, v in enumerate(problem.required, 1):
            name, row = problem.pool.ids[v], SideConstraint(problem.serving([v]), 1)
            yield _Row(_name("require", number, [name]), f"{_quoted(name)} gets a transplant", row)
        limits = [(limit, row) for limit, rows in problem.limit_rows.items() for row in rows]
        for number, (limit, row) in enumerate(limits, 1):
            units = _in_units(problem.graph.limited[limit.sum][1])
            meaning = f"one end of the limit {_quoted(str(limit))}{units}. An upper end is negated"
            yield _Row(
                _name("limit", number, filter(None, [limit.sum, limit.side, limit.agent])), meaning, row
            )

    def complete(self, result: Result, clock: Clock) -> None:
        """Add the mechanism's own rows. Raises OutOfTime, and then keeps those that it has added."""
        if self.mechanism == "maxint":
            self._rows += list(self._internal_optima(clock))
            self.is_exact = True
        elif self.mechanism == "maxrp" and (result.status == "infeasible" or _is_proven(result)):
            level = self.problem.levels[0]
            optimum = level.total(self.problem.plan(result.solution)) if result.has_plan else None
            blocking = Blocking(self.problem)
            while (plan := self._plan_above(optimum, clock)) is not None:
                if not (rows := [*self._rejections(plan, clock)] or [*self._deals(blocking, plan, clock)]):
                    raise KepsolveError("internal error: the agents accept a plan that beats the optimum")
                self._rows += rows
            self.is_exact = True

    def _plan_above(self, value: int | None, clock: Clock) -> Plan | None:
        """A solution of the rows so far that is worth more, and rich in internal exchanges if possible."""
        problem = self.problem
        clock.check()
        subproblem = Subproblem(problem.levels[0], constraints=tuple(row.constraint for row in self._rows))
        state = SolveState(subproblem, clock, value)
        most = 16 * sum(problem.alone(agent, clock).value for agent in problem.agents)
        internal = AgentValue(problem.graph, internal=True)
        if (plan := self._source.round_preferring(subproblem, state, internal, most)) is not None:
            state.add_solution(plan)
        if state.plan is None and not state.is_solved:
            state.on_plan = lambda _: setattr(state, "bound", state.value)  # Any solution will do.
            self._source.solve(state)
        return state.plan

    def _internal_optima(self, clock: Clock) -> Iterator[_Row]:
        problem = self.problem
        for agent, name in enumerate(problem.pool.agents):
            value, units = problem.alone(agent, clock).value, _in_units(problem.graph.agent_steps[agent])
            meaning = f"the internal exchanges of {_quoted(name)} are worth its optimum alone, {value}{units}"
            row = SideConstraint(AgentValue(problem.graph, agent, internal=True), value)
            yield _Row(_name("alone", agent + 1, [name]), meaning, row)

    def _subset(self, plan: Plan) -> str:
        pool = self.problem.pool
        return _quoted([pool.ids[v] for v in np.flatnonzero(covered(plan, len(pool.ids)))])

    def _rejections(self, plan: Plan, clock: Clock) -> Iterator[_Row]:
        problem = self.problem
        found = [part for each in rejections(problem, plan, clock) for part in parts(problem, each)]
        for number, rejection in enumerate(found, len(self._rows) + 1):
            name = problem.pool.agents[rejection.agent]
            row = subset_row(problem, plan, rejection, has_links=False)
            meaning = (
                f"agent {_quoted(name)}, subset {self._subset(rejection.makes)}, "
                f"worth {row.at_least}{_in_units(problem.graph.agent_steps[rejection.agent])} alone"
            )
            yield _Row(_name("reject", number, [name]), meaning, row)

    def _deals(self, blocking: Blocking, plan: Plan, clock: Clock) -> Iterator[_Row]:
        for number, deal in enumerate(blocking.deals(plan, clock), len(self._rows) + 1):
            names = [self.problem.pool.agents[agent] for agent in deal.agents]
            meaning = f"agents {_quoted(names)}, subset {self._subset(deal.makes)}"
            yield _Row(_name("deal", number, names), meaning, blocking.row(deal))

    def claim(self, result: Result) -> str:
        """What a solver will find, as a sentence."""
        if not self.is_exact:
            cause = (
                "the optimum was proven" if not _is_proven(result) else "it had all the rows that it needs"
            )
            return f"The work stopped before {cause}, so the program gives only a bound on the optimum."
        if result.status == "infeasible":
            return "The program is infeasible, as the rules are."
        found = f"which is {result.value:.15g}" if _is_proven(result) else "which kepsolve has not proven"
        return f"The program's optimum is that of {self.mechanism}, {found}."

    def named(self, result: Result) -> NamedProgram:
        problem, columns = self.problem, self._source.columns
        variables, spelled = [], []
        for number, path in enumerate(columns.paths(np.arange(len(columns))), 1):
            exchange = exchange_of(problem.graph, path)
            variables.append(name := _name(exchange.kind, number, exchange.vertices))
            if exchange.donors or tuple(name.split("_")[1:]) != exchange.vertices:
                spelled.append(f"{name}: {_quoted(exchange.to_dict())}")
        rows = list(self._packing_rows())
        for row in self._rows:
            numbers = self._source.row(row.constraint)
            rows.append(NamedRow(row.name, numbers.index, numbers.value, ">=", numbers.at_least))
        comments = [
            *self._introduction(result),
            *(f"{row.name}: {row.meaning}" for row in self._rows),
            *spelled,
        ]
        level = problem.levels[0]
        return NamedProgram(variables, level.of(columns), level.step, rows, comments)

    def _packing_rows(self) -> Iterator[NamedRow]:
        vertices = self._source.columns.vertices
        using, slots = np.nonzero(vertices != NONE)
        used = vertices[using, slots]
        order = np.argsort(used, kind="stable")
        distinct, starts = np.unique(used[order], return_index=True)
        for v, index in zip(distinct.tolist(), np.split(using[order], starts[1:]), strict=False):
            name = _name("once", v + 1, [self.problem.pool.ids[v]])
            yield NamedRow(name, index, np.ones(len(index), dtype=np.int64), "<=", 1)

    def _introduction(self, result: Result) -> Iterator[str]:
        problem = self.problem
        objective = _quoted(problem.levels[0].name)
        yield f"kepsolve {__version__}: the program of {self.mechanism} for the objective {objective}."
        yield self.claim(result)
        yield "Set the solver's relative gap to 0, or it may stop short of the optimum."
        yield f"Rules: {_quoted(problem.rules.to_dict())}"
        yield "Each variable is a cycle or a chain, named by its ids in the order of giving."
        if problem.graph.drops_arcs:
            yield "A donor's arc is left out where another donor of the pair is as good in every respect."
        yield "A row once... lets a pair or a non-directed donor take part in one exchange at most."
        if self.mechanism == "maxrp":
            yield (
                "A row reject... is a subset rejection constraint: the exchanges that touch the subset must "
                "be worth as much to the agent as the subset is alone. Every rejection-proof plan meets it. "
                "Only some of these rows are here, so a solution of the program may still be rejected."
            )
        if self.mechanism == "maxrp" and problem.rules.max_coalition != 1:
            yield (
                "A row deal... rules out a side deal of these agents on the subset. It is the cut that the "
                f"manual's page on the algorithms derives under Side deals, times {CUT_STEPS} and rounded up."
            )


def _is_proven(result: Result) -> bool:
    """Whether the plan is proven best in the first objective."""
    return result.is_complete and result.value == result.bound and result.rejection_proof is not None
