"""The public functions of `kepsolve.credits`."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Unpack

from kepsolve.credits import performed
from kepsolve.credits.choice import choose
from kepsolve.credits.fair_shares import OwnRule, fair_shares, name_of, quicker_rules, shares_clock
from kepsolve.credits.fair_shares import coalition_values as all_values
from kepsolve.credits.ledger import agent_names, repeats, warn
from kepsolve.credits.ledger.balances import Credits, Settlement
from kepsolve.credits.ledger.booking import Transplant, planned_before
from kepsolve.credits.one_round import settlement
from kepsolve.errors import KepsolveError
from kepsolve.model.arguments import as_pool, as_solution, failures_of, rules_of
from kepsolve.model.method import Method
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import Exchange, Result
from kepsolve.model.rules import RuleKeywords, Rules, in_force
from kepsolve.problem import Problem
from kepsolve.support.arguments import takes, wrong
from kepsolve.support.clock import Clock, OutOfTime


def _respelled(credits: Credits, pool: Pool) -> Credits:
    """The credits, with the agents' names as the pool spells them."""
    if not isinstance(credits, Credits):
        raise wrong("credits", credits, "a kepsolve.credits.Credits, as from Credits.read(path) or Credits()")
    return agent_names.respelled(credits, agent_names.respellings(credits, pool.agents))


def _check_flag(book_again: bool) -> None:
    if book_again not in (True, False):
        raise wrong("book_again", book_again, "True or False")


def _warn_of_repeat(settled: Settlement, earlier: tuple[Transplant, ...] = ()) -> None:
    history, transplants = settled.before.history, settled.transplants or ()
    if found := repeats.find(history, settled.pool, [*dict.fromkeys([*transplants, *earlier])]):
        warn(f"{found[0]}, and this round is counted too. If that is meant, pass book_again=True")
    elif message := repeats.second_kidneys(history, transplants):
        warn(message)


def _threads(threads: int) -> int:
    return Method(threads=threads).threads


def coalition_values(
    pool: Pool,
    *,
    rules: Rules | None = None,
    time_limit: float | None = None,
    threads: int = 1,
    on_progress: Callable[[int, int], None] | None = None,
    **keywords: Unpack[RuleKeywords],
) -> Mapping[frozenset[str], int]:
    """Find v(S) for every set S of agents: the most transplants that they can make among themselves.

    Args:
        pool: The pairs, their owners and who can give to whom. It may have up to 15 agents.
        rules: The programme's `Rules`. Without them, the defaults hold.
        time_limit: Seconds for all sets together.
        threads: The cores that a long computation may use.
        on_progress: Is called with the number of sets that are solved, and the number of all sets.
        **keywords: Fields of ``rules`` to override, as for `kepsolve.solve`.

    Returns:
        The proven value of each ``frozenset`` of agents' names, the empty one included.

    Raises:
        InputError: An argument cannot be used, or there are too many agents.
        KepsolveError: The time ran out, or the solver failed.
    """
    problem = Problem(as_pool(pool), in_force(rules, keywords))
    if on_progress is not None and not takes(on_progress, 2):
        raise wrong("on_progress", on_progress, "a function that takes two numbers")
    try:
        return all_values(problem, Clock.after(time_limit), _threads(threads), on_progress)
    except OutOfTime:
        raise KepsolveError("the time ran out before the values of all coalitions were known") from None


def shares(
    pool: Pool,
    rule: str | OwnRule = "shapley",
    *,
    rules: Rules | None = None,
    threads: int = 1,
    **keywords: Unpack[RuleKeywords],
) -> Mapping[str, Fraction]:
    """Divide the most transplants that the pool allows fairly among its agents.

    Args:
        pool: The pairs, their owners and who can give to whom.
        rule: How the gains are shared: ``shapley``, ``banzhaf``, ``nucleolus``, ``tau``, ``benefit``,
            ``contribution`` or ``equal``. Or a function that takes the agents' names and the result of
            `coalition_values`, and returns a dict with a number for each agent. These are scaled to v(N).
        rules: The programme's `Rules`. Without them, the defaults hold.
        threads: The cores that a long computation may use.
        **keywords: Fields of ``rules`` to override, as for `kepsolve.solve`.

    Returns:
        Each agent's share, in transplants, as an exact fraction.

    Raises:
        InputError: An argument cannot be used, or there are too many agents for the rule.
    """
    problem = Problem(as_pool(pool), in_force(rules, keywords))
    return dict(zip(pool.agents, fair_shares(problem, rule, threads=_threads(threads)), strict=True))


def solve(
    pool: Pool,
    credits: Credits,
    mechanism: str = "maxrp",
    *,
    rule: str | OwnRule = "shapley",
    rules: Rules | None = None,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
    threads: int = 1,
    book_again: bool = False,
    **keywords: Unpack[RuleKeywords],
) -> tuple[Result, Settlement]:
    """Find the optimal plan that comes closest to each agent's fair share plus its credit.

    Args:
        pool: The pairs, their owners and who can give to whom.
        credits: The credits before this round.
        mechanism: ``maxrp``, ``maxint`` or ``social``, as for `kepsolve.solve`.
        rule: How the gains are shared: a name or a function, as for `shares`.
        rules: The programme's `Rules`. Without them, the defaults hold.
        algorithm: For ``maxrp``: ``branch-and-cut`` or ``row-generation``. None picks the fastest.
        tiebreak: Whether ``row-generation`` prefers internal exchanges, as in the paper.
        time_limit: Seconds for the shares and the plan together. If it strikes once the shares are known,
            the result has the best plan found and the status ``time_limit``.
        threads: The cores that the shares and a long solve of ``maxrp`` may use.
        book_again: Says that this is a new round, even if the credits already hold its pool or one of its
            transplants, as where ids recur from round to round. Otherwise that gives a warning.
        **keywords: Fields of ``rules`` to override, as for `kepsolve.solve`.

    Returns:
        The plan, and the round's settlement if all of the plan takes place. Store it only if the
        result's ``is_complete`` is true: the rules may be infeasible, or no plan may be found in time.

    Raises:
        InputError: An argument cannot be used, or the pool is past a limit on size.
        KepsolveError: The solver failed, or the time ran out before the shares were known.
    """
    problem = Problem(as_pool(pool), in_force(rules, keywords))
    method = Method(mechanism, algorithm, tiebreak, threads=threads)
    _check_flag(book_again)
    credits, clock = _respelled(credits, pool), Clock.after(time_limit)
    try:
        fair = fair_shares(problem, rule, shares_clock(clock.left), threads=threads)
    except OutOfTime:
        raise KepsolveError(
            f"the time ran out before the {name_of(rule)} shares were known, and a round cannot be settled "
            "without them. Give it more time" + quicker_rules(rule, ", or use the rule {}")
        ) from None
    result = choose(problem, method, fair, credits.of(pool.agents), clock)
    settled = settlement(problem, result.solution, name_of(rule), fair, credits)
    if not book_again:
        _warn_of_repeat(settled)
    return result, settled


def settle(
    pool: Pool,
    credits: Credits,
    solution: Iterable[Exchange] | Result,
    *,
    rule: str | OwnRule = "shapley",
    rules: Rules | None = None,
    threads: int = 1,
    book_again: bool = False,
    **keywords: Unpack[RuleKeywords],
) -> Settlement:
    """Settle a round on those exchanges of its plan that really took place.

    Args:
        pool: The round's pool.
        credits: The credits from before the round.
        solution: The cycles and chains that took place, or a `Result`, whose rules are then the default.
            What took place of an exchange that broke halfway is a chain, which may start at a pair.
        rule: How the gains are shared: a name or a function, as for `shares`.
        rules: The programme's `Rules`. Without them, the defaults hold.
        threads: As for `shares`.
        book_again: As for `solve`.
        **keywords: Fields of ``rules`` to override, as for `kepsolve.solve`.

    Returns:
        Each agent's share and transplants, and the credits after the round.

    Raises:
        InputError: The exchanges cannot take place in this pool, or an argument cannot be used.
    """
    problem = Problem(as_pool(pool), in_force(rules_of(solution) if rules is None else rules, keywords))
    plan = solution.damage.plan if isinstance(solution, Repaired) else ()
    earlier, solution = planned_before(plan, failures_of(solution)), as_solution("solution", solution)
    _check_flag(book_again)
    credits = _respelled(credits, pool)
    fair = fair_shares(problem, rule, threads=_threads(threads))
    settled = settlement(problem, solution, name_of(rule), fair, credits)
    if message := performed.pieces_in_words(pool, solution):
        warn(message)
    if not book_again:
        _warn_of_repeat(settled, earlier)
    return settled
