"""Repairing a plan after failures: the usual solve, with one level before the objectives and one after."""

from collections.abc import Iterable
from dataclasses import replace

from kepsolve.model.failures import Failures, named_transplant, transplants_in
from kepsolve.model.repairs import Damage, GivenUp, Repaired, contains, lacking_from
from kepsolve.model.results import Exchange, Result, Solution
from kepsolve.problem import Problem
from kepsolve.rejection.audit import Auditor
from kepsolve.rejection.side_deals import without_side_deals
from kepsolve.support.clock import Clock


class RepairProblem(Problem):
    """The problem whose best plan repairs the ``damage``. ``programme`` is that with the pool's own arcs."""

    def __init__(self, programme: Problem, damage: Damage) -> None:
        pool, self.programme, self.damage = programme.pool, programme, damage
        super().__init__(damage.pool(pool), damage.rules(programme.rules, pool), programme.parameters)


def described(problem: Problem, result: Result) -> Result:
    """The result of a repair's problem as `Repaired`, and any other as it is."""
    return Repaired.of(result, problem.damage) if isinstance(problem, RepairProblem) else result


def repair_problem(
    problem: Problem,
    plan: Solution,
    failed: Iterable[object] = (),
    earlier: Failures | None = None,
    what: str = "failed",
) -> tuple[Problem, Damage]:
    """The problem whose best plan is the repair of ``plan``, and the damage to that plan.

    ``problem`` has the programme's own rules. Each of ``failed`` is a `Transplant`, the ids of a donor and a
    recipient, or ``"DONOR:RECIPIENT"``, and messages call them ``what``. ``earlier`` failures stay in force.
    """
    pool, rules, earlier = problem.pool, problem.rules, earlier or Failures()
    failures = earlier.adding([named_transplant(what, each, pool, plan, earlier) for each in failed])
    damage = Damage.of(pool, rules, plan, failures)
    repairing = RepairProblem(problem, damage)
    seen = problem.scope.vertices
    return (repairing if seen.all() else repairing.restricted(seen)), damage


def explained(problem: Problem, repaired: Repaired, social: Result | None, clock: Clock) -> Repaired:
    """With the cause of each standing exchange that is given up, from an audit of the repair of ``social``.

    ``problem`` is that of the repair.
    """
    if social is None or not social.is_complete or social.value != social.bound:
        return repaired

    def social_keeps_more(exchange: Exchange) -> bool:
        ours, theirs = (
            lacking_from(each.solution, transplants_in([exchange])) for each in (repaired, social)
        )
        return len(list(theirs)) < len(list(ours))

    kept = [each.exchange for each in repaired.given_up if social_keeps_more(each.exchange)]
    deviations = (
        Auditor(without_side_deals(problem), social.solution).run(clock.left).deviations if kept else ()
    )

    def cause(lost: GivenUp) -> GivenUp:
        if lost.exchange not in kept:
            return lost._replace(social_keeps=False)
        if not contains(social.solution, lost.exchange):
            return GivenUp(lost.exchange, False, tuple(each.agent for each in deviations))
        after = {
            each.agent: (*(x for x in social.solution if x not in each.drops), *each.makes)
            for each in deviations
        }
        dropping = tuple(agent for agent, plan in after.items() if not contains(plan, lost.exchange))
        return GivenUp(lost.exchange, True, dropping or tuple(after), bool(dropping))

    return replace(repaired, given_up=tuple(map(cause, repaired.given_up)), social_standing=int(social.value))
