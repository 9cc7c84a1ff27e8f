"""Carry out a task of a study of simulations. Only solver children import this."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

from kepsolve.credits.simulation import NoPlanWithinLimits, Outcome, Policy, Programme
from kepsolve.model.rules import Rules, summed_objectives
from kepsolve.support.clock import Clock, OutOfTime

from ..functions import load_mechanism
from ..kind import Row
from .instances import failure_seed, read_instance, write_if_missing
from .scenario import Scenario, Trial

REJECTION_PROOF = ("maxint", "maxrp")


@lru_cache(maxsize=1)
def _shared(folder: Path, scenario: Scenario, index: int) -> tuple[Programme, dict[Policy, list[Outcome]]]:
    """The programme of the latest seed, and the policies that have been run on it to the end."""
    if scenario.generator.function:
        write_if_missing(folder, scenario, index)
    pool, arrivals = read_instance(folder, scenario, index)
    settings = scenario.rounds, scenario.stay, scenario.rules, scenario.shares
    return Programme(pool, arrivals, *settings, failure_seed(scenario, index)), {}


def execute(task: Trial, folder: Path, time_limit: float) -> Row:
    started, clock = time.perf_counter(), Clock.after(time_limit)
    programme, finished = _shared(folder, task.set, task.index)
    strategic = task.agents_that("withhold"), task.agents_that("reject")
    procedure = task.set.repairs, task.set.bridge_donors
    own = partial(load_mechanism, task.function, folder) if task.function else None
    policy = Policy(task.mechanism, task.credits, *strategic, *procedure, task.set.ties, own)
    if task.mechanism in REJECTION_PROOF:
        # No agent can gain against these plans, and so each accepts: the rounds are those without rejecters.
        policy = replace(policy, rejecting=())
    status, outcomes = "feasible" if own else "optimal", finished.get(policy, [])
    cause: Row = {}
    if not outcomes:
        try:
            for outcome in programme.run(policy, clock):
                outcomes.append(outcome)
            finished[policy] = outcomes
        except OutOfTime:
            status = "time_limit"
        except NoPlanWithinLimits as error:
            status, cause = "infeasible", {"cause": f"round {len(outcomes) + 1}: {error}"}
    alone = None
    with suppress(OutOfTime):
        alone = programme.alone(*procedure, clock)
    return {
        "status": status,
        **cause,
        "alone": alone,
        **_columns(outcomes),
        **_under_rules(programme, outcomes, proven=not own),
        "seconds": time.perf_counter() - started,
    }


def _objectives(rules: Rules, outcome: Outcome, proven: bool) -> list[Row]:
    """The bounds of a ``proven`` plan are its values. The plan of a user's mechanism has none.

    Where transplants can fail, the planned ``count`` is listed even if it is no objective.
    """
    names = summed_objectives(rules)
    levels = zip(names, map(float, outcome.objectives), strict=True)
    entries: list[Row] = [
        {"name": name, "value": value, "bound": value if proven else None} for name, value in levels
    ]
    if rules.failure is not None and "count" not in names:
        planned = sum(len(exchange.arcs) for exchange in outcome.proposal)
        entries.append({"name": "count", "value": float(planned), "bound": None})
    return entries


def _under_rules(programme: Programme, outcomes: list[Outcome], proven: bool) -> Row:
    served = {name for outcome in outcomes for exchange in outcome.solution for name in exchange.vertices}
    return {
        "objectives": [_objectives(programme.rules, outcome, proven) for outcome in outcomes],
        "unserved": [name for name in programme.rules.require if name not in served],
    }


def _columns(outcomes: list[Outcome]) -> Row:
    return {
        "transplants": [outcome.transplants for outcome in outcomes],
        "balances": [list(map(float, outcome.balances)) for outcome in outcomes],
        "waited": [outcome.waited for outcome in outcomes],
        "left": [outcome.left for outcome in outcomes],
        "exchanges": [
            {"round": number, "kind": exchange.kind, "vertices": list(exchange.vertices)}
            for number, outcome in enumerate(outcomes, 1)
            for exchange in outcome.solution
        ],
    }
