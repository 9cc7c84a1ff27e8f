"""Carry out a task that examines a stored plan. Only solver children import this."""

import math
import time
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from pathlib import Path

import numpy as np

from kepsolve.certificates.api import certify_listed
from kepsolve.checker.program import Program
from kepsolve.checker.rejections import Rejections
from kepsolve.errors import InputError, KepsolveError
from kepsolve.mechanisms.checking import checked
from kepsolve.model.results import Exchange, Result, Standing, Statistics
from kepsolve.problem import Problem
from kepsolve.support.clock import Clock
from kepsolve.support.text import show

from ..functions import Function, load
from ..kind import Row
from .columns import OTHER_FIELDS, STATISTICS
from .solve import Solve
from .solving import shared_problem

SEARCH_SHARE = 0.6
"""The part of a certificate's time limit that finding the proof may take. The rest is for checking it."""


def _stored_result(solve: Solve, row: Row, problem: Problem) -> Result:
    """The solve's result, from its row. The plan is checked against the pool and the rules once more."""
    if row["status"] == "infeasible":
        return replace(checked(problem, solve.mechanism, ()), status="infeasible")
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


@lru_cache(maxsize=1)
def _listed(problem: Problem) -> Rejections:
    """The checker's own list of the exchanges, which the certificates of one instance share."""
    return Rejections(Program(problem.binding))


def certify(solve: Solve, row: Row, folder: Path, time_limit: float) -> Row:
    started, clock = time.perf_counter(), Clock.after(time_limit * SEARCH_SHARE)
    problem = shared_problem(solve, folder)

    def ending(status: str, certificate: str, cause: str | None = None) -> Row:
        seconds = time.perf_counter() - started
        return {"status": status, "certificate": certificate, "cause": cause, "seconds": seconds}

    try:
        listed = _listed(problem)
    except InputError as error:
        return ending("done", "not_covered", str(error))
    try:
        result = _stored_result(solve, row, problem)
        # The status optimal claims this of maxint and maxrp, also in rows from before there was an audit.
        proof = certify_listed(listed, replace(result, rejection_proof=True), None, clock)
    except KepsolveError as error:
        return ending("failed", "failed", str(error))
    stored = {one["name"]: one["value"] for one in row["objectives"] or ()}
    if proof.optimal and proof.values != stored:
        return ending("failed", "failed", f"the row has the values {stored}, but its plan has {proof.values}")
    if proof.optimal or proof.infeasible:
        return ending("done", "checked")
    return ending("time_limit", "unchecked", "the proof was not finished in time")
