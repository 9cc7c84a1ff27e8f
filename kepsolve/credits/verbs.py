"""The public functions of credits."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Unpack

from kepsolve.credits import guards
from kepsolve.credits.choice import choose
from kepsolve.credits.history import fingerprint
from kepsolve.credits.ledger import Credits, Settlement
from kepsolve.credits.rounds import settlement
from kepsolve.credits.sharing import fair_shares
from kepsolve.model.arguments import as_pool, as_solution, rules_of
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.results import Exchange, Result
from kepsolve.model.rules import RuleKeywords, Rules, in_force
from kepsolve.rejection.problem import Problem
from kepsolve.support.arguments import wrong
from kepsolve.support.clock import Clock


def _opened(credits: Credits, pool: Pool) -> tuple[Credits, str]:
    """The credits in the pool's spelling, and the pool's fingerprint."""
    if not isinstance(credits, Credits):
        raise wrong("credits", credits, "a kepsolve.credits.Credits, as from Credits.read(path) or Credits()")
    mark = fingerprint(pool)
    if booking := guards.booking_of(credits, mark):
        guards.warn(f"{guards.held(booking)}, and this one is counted too")
    return guards.respelled(credits, guards.respellings(credits, pool.agents)), mark


def shares(
    pool: Pool, rule: str = "shapley", *, rules: Rules | None = None, **keywords: Unpack[RuleKeywords]
) -> Mapping[str, Fraction]:
    """Divide the most transplants that the pool allows fairly among its agents.

    Args:
        pool: The pairs, their owners and who can give to whom.
        rule: How the gains are shared: ``shapley``, ``benefit`` or ``equal``.
        rules: The programme's `Rules`. Without them, the defaults hold.
        **keywords: Fields of ``rules`` to override, as for `kepsolve.solve`.

    Returns:
        Each agent's share, in transplants, as an exact fraction.

    Raises:
        InputError: An argument cannot be used, or there are too many agents for the Shapley value.
    """
    problem = Problem(as_pool(pool), in_force(rules, keywords))
    return dict(zip(pool.agents, fair_shares(problem, rule), strict=True))


def solve(
    pool: Pool,
    credits: Credits,
    mechanism: str = "maxrp",
    *,
    rule: str = "shapley",
    rules: Rules | None = None,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
    threads: int = 1,
    **keywords: Unpack[RuleKeywords],
) -> tuple[Result, Settlement]:
    """Find the optimal plan that comes closest to each agent's fair share plus its credit.

    Args:
        pool: The pairs, their owners and who can give to whom.
        credits: The credits before this round.
        mechanism: ``maxrp``, ``maxint`` or ``social``, as for `kepsolve.solve`.
        rule: How the gains are shared: ``shapley``, ``benefit`` or ``equal``.
        rules: The programme's `Rules`. Without them, the defaults hold.
        algorithm: For ``maxrp``: ``branch-and-cut`` or ``row-generation``. None picks the fastest.
        tiebreak: Whether ``row-generation`` prefers internal exchanges, as in the paper.
        time_limit: Seconds, counted from when the shares are known, since those are always exact. If it
            strikes, the result has the best plan found and the status ``time_limit``.
        threads: The cores that a long solve of ``maxrp`` may use.
        **keywords: Fields of ``rules`` to override, as for `kepsolve.solve`.

    Returns:
        The plan, and the round's settlement if all of the plan takes place.

    Raises:
        InputError: An argument cannot be used, or the pool is past a limit on size.
        KepsolveError: The solver failed.
    """
    problem = Problem(as_pool(pool), in_force(rules, keywords))
    method = Method(mechanism, algorithm, tiebreak, threads=threads)
    credits, mark = _opened(credits, pool)
    fair = fair_shares(problem, rule)
    result = choose(problem, method, fair, credits.of(pool.agents), Clock.after(time_limit))
    return result, replace(settlement(problem, result.solution, fair, credits), pool=mark, rule=rule)


def settle(
    pool: Pool,
    credits: Credits,
    solution: Iterable[Exchange] | Result,
    *,
    rule: str = "shapley",
    rules: Rules | None = None,
    **keywords: Unpack[RuleKeywords],
) -> Settlement:
    """Settle a round on those exchanges of its plan that really took place.

    Args:
        pool: The round's pool.
        credits: The credits from before the round. If they already hold this pool, there is a warning.
        solution: The cycles and chains that took place, or a `Result`, whose rules are then the default.
        rule: How the gains are shared: ``shapley``, ``benefit`` or ``equal``.
        rules: The programme's `Rules`. Without them, the defaults hold.
        **keywords: Fields of ``rules`` to override, as for `kepsolve.solve`.

    Returns:
        Each agent's share and transplants, and the credits after the round.

    Raises:
        InputError: The exchanges cannot take place in this pool, or an argument cannot be used.
    """
    problem = Problem(as_pool(pool), in_force(rules_of(solution) if rules is None else rules, keywords))
    solution = as_solution("solution", solution)
    credits, mark = _opened(credits, pool)
    return replace(settlement(problem, solution, fair_shares(problem, rule), credits), pool=mark, rule=rule)
