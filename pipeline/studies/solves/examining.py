"""Carry out a task that examines a stored plan. Only solver children import this."""

import math
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np

from kepsolve.errors import KepsolveError
from kepsolve.mechanisms.incumbent import checked
from kepsolve.model.results import Exchange, Result, Standing, Statistics
from kepsolve.problem import Problem
from kepsolve.support.text import show

from ..functions import Function, load
from ..kind import Row
from .columns import OTHER_FIELDS, STATISTICS
from .solve import Solve
from .solving import shared_problem


def _stored_result(solve: Solve, row: Row, problem: Problem) -> Result:
    """The solve's result, from its row. The plan is checked against the pool and the rules once more."""
    solution = tuple(
        Exchange(one["kind"], tuple(one["vertices"]), donors and tuple(donors))
        for one, donors in zip(row["plan"], row["donors"] or [None] * len(row["plan"]), strict=True)
    )
    standings = tuple(Standing(**one) for one in row["objectives"])
    return replace(
        checked(problem, solve.mechanism, problem.plan(solution)),
        bound=standings[0].bound,
        objectives=standings,
        statistics=Statistics(*(row[name] for name in STATISTICS)),
        **{name: row[name] for name in ("status", *OTHER_FIELDS)},
    )


def measure(solve: Solve, row: Row, metric: Function, folder: Path) -> Row:
    problem = shared_problem(solve, folder)
    call = load(metric, folder, "pool", "rules", "result")
    value = call(problem.pool, problem.rules, _stored_result(solve, row, problem))
    if value is not None and not (isinstance(value, Real | np.bool_) and math.isfinite(value)):
        raise KepsolveError(
            f"{metric.name} must return a finite number, or None where it has no value, not {show(value)}"
        )
    return {"status": "done", "value": None if value is None else float(value)}
