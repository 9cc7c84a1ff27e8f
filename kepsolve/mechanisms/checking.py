"""From a solver's plan to a `Result`, by way of the check that shares no logic with the solvers."""

from collections.abc import Sequence

from kepsolve.errors import InputError, KepsolveError
from kepsolve.exchanges.columns import Plan
from kepsolve.model.check import tally
from kepsolve.model.results import Result, Standing, Statistics, Unserved
from kepsolve.model.whole_numbers import plain
from kepsolve.problem import Problem


def checked(problem: Problem, mechanism: str, plan: Plan, bounds: Sequence[float] | None = None) -> Result:
    """A plan as a result, checked in plain code. Without the levels' ``bounds`` it is taken to be optimal."""
    solution = problem.solution(plan)
    try:
        found = tally(problem.binding, solution)
    except InputError as error:
        raise KepsolveError(f"internal error: the solver's {error}") from error
    standings, columns = [], problem.graph.tabulate(plan)
    for k, level in enumerate(problem.levels):
        value = int(level.of(columns).sum())
        bound = value if bounds is None else int(bounds[k])
        if found.levels[k] != value * level.step or value > bound:
            raise KepsolveError("internal error: the plan's value contradicts the solver's value or bound")
        standings.append(Standing(level.name, plain(found.levels[k]), plain(bound * level.step)))
    return Result(
        mechanism=mechanism,
        status="optimal" if bounds is None else "time_limit",
        value=standings[0].value,
        bound=standings[0].bound,
        transplants=sum(found.transplants.values()),
        rejection_proof=None,
        seconds=0.0,
        solution=solution,
        agents=found.payoffs,
        statistics=Statistics(),
        objectives=tuple(standings),
        unserved=tuple(
            Unserved(name, "time_limit", False)
            for name in found.unserved
            if problem.pool.index[name] in problem.required
        ),
        rules=problem.rules,
        limits=found.limits,
        chances=found.chances,
    )
