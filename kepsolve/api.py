"""The public verbs for one pool. Below them, the rules travel as one `Rules`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Unpack

from kepsolve import mechanisms
from kepsolve.games.side_by_side import Assessor
from kepsolve.model.method import Method
from kepsolve.model.plan_in_context import Assessment, Outcome
from kepsolve.model.pool import Pool
from kepsolve.model.results import Audit, Exchange, Result
from kepsolve.model.rules import RuleKeywords, Rules, in_force
from kepsolve.rejection.audit import audit
from kepsolve.rejection.problem import Problem


def solve(
    pool: Pool,
    mechanism: str = "maxrp",
    *,
    rules: Rules | None = None,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
    on_progress: Callable[[Result], None] | None = None,
    ties: str | None = None,
    seed: int = 0,
    threads: int = 1,
    stop_on_time: bool = False,
    **keywords: Unpack[RuleKeywords],
) -> Result:
    """Find the plan that a mechanism proposes for a pool.

    Args:
        pool: The pairs, their owners and who can give to whom.
        mechanism: ``maxrp`` (the best plan that no agent gains by rejecting), ``maxint`` (the best that
            keeps each agent's internal optimum) or ``social`` (the best of all).
        rules: The programme's `Rules`. Without them, the defaults hold.
        algorithm: For ``maxrp``: ``branch-and-cut`` or ``row-generation``. None picks the fastest.
        tiebreak: Whether ``row-generation`` prefers internal exchanges, as in the paper.
        time_limit: Seconds after which the best plan so far is returned, with a proven bound.
        on_progress: Called with each better plan or bound.
        ties: Which of its optima ``social`` takes: one with the most transplants in ``internal`` exchanges,
            in ``shared`` ones, or one at ``random``. None has no preference.
        seed: The seed of ``ties="random"``.
        threads: The cores that a long solve of ``maxrp`` may use.
        stop_on_time: Keep the time limit even while the agents' own problems are unsolved. The plan's
            ``rejection_proof`` is then None.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        The plan, what each agent gets, and whether the plan is proven optimal.

    Raises:
        InputError: An argument cannot be used, or the pool is past a limit on size.
        KepsolveError: The solver failed.
    """
    problem = Problem(pool, in_force(rules, keywords))
    method = Method(mechanism, algorithm, tiebreak, ties, seed, threads, stop_on_time)
    return mechanisms.run(problem, method, time_limit, on_progress)


def assess(
    pool: Pool,
    mechanism: str = "maxrp",
    *,
    rules: Rules | None = None,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
    **keywords: Unpack[RuleKeywords],
) -> Assessment:
    """Find a plan, what each agent could get alone, and what rejection-proofness costs.

    Args:
        pool: The pairs, their owners and who can give to whom.
        mechanism: ``maxrp``, ``maxint`` or ``social``, as for `solve`.
        rules: The programme's `Rules`. Without them, the defaults hold.
        algorithm: For ``maxrp``: ``branch-and-cut`` or ``row-generation``. None picks the fastest.
        tiebreak: Whether ``row-generation`` prefers internal exchanges, as in the paper.
        time_limit: Seconds for all the solves together.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        The result of `solve` with those figures beside it. One that there was no time for is None.

    Raises:
        InputError: An argument cannot be used, or the pool is past a limit on size.
        KepsolveError: The solver failed.
    """
    problem = Problem(pool, in_force(rules, keywords))
    return Assessor(problem, Method(mechanism, algorithm, tiebreak)).run(time_limit)


def compare(
    pool: Pool,
    *,
    rules: Rules | None = None,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
    **keywords: Unpack[RuleKeywords],
) -> Mapping[str, Outcome]:
    """Put ``social``, ``maxint`` and ``maxrp`` side by side.

    Args:
        pool: The pairs, their owners and who can give to whom.
        rules: The programme's `Rules`. Without them, the defaults hold.
        algorithm: For ``maxrp``: ``branch-and-cut`` or ``row-generation``. None picks the fastest.
        tiebreak: Whether ``row-generation`` prefers internal exchanges, as in the paper.
        time_limit: Seconds for all the solves together.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        By mechanism, its plan and what takes place if all agents reject it, or all withhold pairs.

    Raises:
        InputError: An argument cannot be used, or the pool is past a limit on size.
        KepsolveError: The solver failed.
    """
    problem = Problem(pool, in_force(rules, keywords))
    assessor = Assessor(problem, Method("maxrp", algorithm, tiebreak), compare=True)
    return assessor.run(time_limit).comparison or {}


def verify(
    pool: Pool, solution: Iterable[Exchange], *, rules: Rules | None = None, **keywords: Unpack[RuleKeywords]
) -> Audit:
    """Find every agent that gains by rejecting a plan.

    Args:
        pool: The pairs, their owners and who can give to whom.
        solution: The plan's cycles and chains.
        rules: The programme's `Rules`. Without them, the defaults hold.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        What the plan is worth, and the best rejection of each agent that has one.

    Raises:
        InputError: The plan cannot take place in this pool under these rules, or an argument cannot be used.
        KepsolveError: The solver failed.
    """
    return audit(Problem(pool, in_force(rules, keywords)), tuple(solution))
