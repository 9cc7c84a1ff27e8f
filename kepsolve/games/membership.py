"""What if agents leave: the pool without them, and the solves that show what each adds to the others."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kepsolve.errors import InputError
from kepsolve.games.failure import propose_keeping_plan
from kepsolve.model.binding import among
from kepsolve.model.limits import ALONE, EACH
from kepsolve.model.method import Method
from kepsolve.model.plan_in_context import Assessment
from kepsolve.model.results import Result
from kepsolve.model.rules import origins, overridden
from kepsolve.problem import Problem
from kepsolve.rejection.side_deals import without_side_deals
from kepsolve.support.clock import Clock
from kepsolve.support.text import nearest, show


def without_agents(problem: Problem, absent: Collection[str]) -> Problem:
    """The problem in which these agents own nothing. Their required recipients and their limits lapse."""
    pool, rules = problem.pool, problem.rules
    rest = pool.subpool(~np.isin(pool.owner, [pool.agents.index(name) for name in absent]))
    rest = replace(rest, left_out=pool.left_out)
    limits: list[Any] = []
    for entry in rules.limits:
        least = 0 if entry.get("at_least") == ALONE else entry.get("at_least", 0)
        if entry.get("agent") == EACH and not least <= 0 <= entry.get("at_most", 0):
            limits += [{**entry, "agent": name} for name in pool.agents if name not in absent]
        elif entry.get("agent") not in absent:
            limits.append(entry)
    return Problem(
        rest, overridden(among(rules, rest), {"limits": limits}, origins(rules)), problem.parameters
    )


class Membership:
    """The side solves of an assessment in which other agents take part.

    Args:
        whole: The problem with all agents.
        without: The agents that the assessed plan goes without. It is compared with the plan of all.
        contributions: Whether to solve also without each remaining agent in turn.
        what: What messages call ``without``.
    """

    def __init__(
        self, whole: Problem, without: Iterable[str] = (), contributions: bool = False, what: str = "without"
    ) -> None:
        agents, self.whole, self.without = whole.pool.agents, whole, tuple(dict.fromkeys(without))
        for name in self.without:
            if name not in agents:
                hint = nearest(name, agents)
                raise InputError(f"{what}: names {show(name)}, which is no agent of the pool. {hint}")
        present = [name for name in agents if name not in self.without]
        if self.without and not present:
            raise InputError(f"{what}: names every agent, so no pool is left")
        self.problem = without_agents(whole, self.without) if self.without else whole
        self._leavers = present if contributions else None
        self._results: dict[tuple[str, ...], Result] = {}

    def steps(self, method: Method) -> list[Callable[[Clock], bool]]:
        """One for each solve. It says whether that is settled."""
        absences: list[tuple[str, ...]] = [()] if self.without else []
        absences += [(*self.without, name) for name in self._leavers or ()]
        return [partial(self._solve, method, absent) for absent in absences]

    def _solve(self, method: Method, absent: tuple[str, ...], clock: Clock) -> bool:
        if not clock.left:
            return False
        problem = without_agents(self.whole, absent) if absent else self.whole
        problem = problem if method.mechanism == "maxrp" else without_side_deals(problem)
        result = propose_keeping_plan(problem, method, clock.left)
        if result.status != "time_limit" or result.is_complete:
            self._results[absent] = result
        return result.status != "time_limit"

    def added_to(self, assessment: Assessment) -> Assessment:
        each = None
        if self._leavers is not None:
            each = {name: self._results.get((*self.without, name)) for name in self._leavers}
        return replace(assessment, without=self.without, with_all=self._results.get(()), without_each=each)
