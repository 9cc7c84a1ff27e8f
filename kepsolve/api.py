"""The public verbs for one pool. Below them, the rules travel as one `Rules`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

from kepsolve.errors import InputError
from kepsolve.exchanges.function_values import ListedGraph
from kepsolve.games import strategies as games
from kepsolve.games.failure import propose_keeping_plan, solver_errors
from kepsolve.games.membership import Membership
from kepsolve.games.own import Mechanism, OwnMechanism, Proposer
from kepsolve.games.proposal import proposal
from kepsolve.games.repair import repair_problem
from kepsolve.games.side_by_side import Assessor, outcome_of
from kepsolve.model.arguments import as_pool, as_solution, failures_of, rules_of
from kepsolve.model.binding import Binding
from kepsolve.model.method import MAX_ALTERNATIVES, MECHANISMS, Method
from kepsolve.model.plan_in_context import Assessment, Comparison, Outcome
from kepsolve.model.pool import Pool
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import Audit, Exchange, Result
from kepsolve.model.rules import RuleKeywords, Rules, in_force, origins, overridden
from kepsolve.problem import Problem
from kepsolve.rejection.audit import Auditor
from kepsolve.support.arguments import as_list, as_name, as_whole, takes, wrong
from kepsolve.support.clock import Clock
from kepsolve.support.text import check_choice, show


def _proposer(mechanism: str | Mechanism, settings: Method) -> Proposer:
    proposer = (
        replace(settings, mechanism=mechanism) if isinstance(mechanism, str) else OwnMechanism.of(mechanism)
    )
    if settings.ties and isinstance(proposer, OwnMechanism):
        raise InputError(f"ties cannot act on a function's plan, so leave it out for {show(proposer.name)}")
    return proposer


def _check_listener(on_progress: object) -> None:
    if on_progress is not None and not takes(on_progress, 1):
        raise wrong("on_progress", on_progress, "a function that takes a Result")


def _wanted(alternatives: object) -> int:
    if not 0 <= (number := as_whole("alternatives", alternatives)) <= MAX_ALTERNATIVES:
        raise wrong("alternatives", alternatives, f"a whole number from 0 to {MAX_ALTERNATIVES}")
    return number


def solve(
    pool: Pool,
    mechanism: str | Mechanism = "maxrp",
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
    alternatives: int = 0,
    **keywords: Unpack[RuleKeywords],
) -> Result:
    """Find the plan that a mechanism proposes for a pool.

    Args:
        pool: The pairs, their owners and who can give to whom.
        mechanism: ``maxrp`` (the best plan that no agent, acting alone, gains by rejecting), ``maxint`` (the
            best that keeps each agent's internal optimum) or ``social`` (the best of all). Or a function that
            meets `Mechanism`: its plan is checked and audited, and has the status ``feasible``.
        rules: The programme's `Rules`. Without them, the defaults hold.
        algorithm: For ``maxrp``: ``branch-and-cut`` or ``row-generation``. None picks the fastest.
        tiebreak: Whether ``row-generation`` prefers internal exchanges, as in the paper.
        time_limit: Seconds after which the best plan so far is returned, with a proven bound. They start
            once the rules' functions have been called and the totals of ``at_least="alone"`` are known.
        on_progress: Called with each better plan or bound.
        ties: Which of its optima the mechanism takes: one with the most transplants in ``internal``
            exchanges, in ``shared`` ones, or one at ``random``. None has no preference. It is solved after
            the objectives, and ``optimal`` covers it too. A function refuses it.
        seed: Seeds ``ties="random"``, and the search of ``maxrp``, whose choice among optima it can change.
        threads: The cores that a long solve of ``maxrp`` may use.
        stop_on_time: Keep the time limit even while the agents' own problems are unsolved. The plan's
            ``rejection_proof`` is then None.
        alternatives: Find up to so many further plans. Each is the mechanism's best among the plans that, for
            every earlier one, serve some recipient whom that one leaves out. They share the time limit, of
            which the first plan then gets half.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        The plan, what each agent gets, and whether the plan is proven optimal.

    Raises:
        InputError: An argument cannot be used, or the pool is past a limit on size.
        KepsolveError: The solver failed. Its ``result`` is the mechanism's last checked plan, or None.
    """
    problem = Problem(as_pool(pool), in_force(rules, keywords))
    _check_listener(on_progress)
    method = Method("maxrp", algorithm, tiebreak, ties, seed, threads, stop_on_time)
    return proposal(
        problem, _proposer(mechanism, method), Clock.after(time_limit), on_progress, _wanted(alternatives)
    )


def repair(
    pool: Pool,
    plan: Iterable[Exchange] | Result | Assessment,
    failed: Iterable[tuple[str, str] | str] = (),
    mechanism: str | Mechanism = "maxrp",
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
    alternatives: int = 0,
    **keywords: Unpack[RuleKeywords],
) -> Repaired:
    """Plan again after transplants have fallen through, and change as little as the mechanism allows.

    The new plan first keeps the most transplants that still stand: those in whole cycles, and in chains up
    to their first missing transplant. Then the objectives rank it, and last the transplants that it has in
    common with the old plan.

    Args:
        pool: The pairs, their owners and who can give to whom. It may lack transplants of the plan.
        plan: The plan to repair. If it is itself a repair, its failures and exclusions stay in force.
        failed: The arcs that have failed, each as a donor and a recipient, or as ``"DONOR:RECIPIENT"``.
        mechanism: A name or a function, as for `solve`.
        rules: The programme's `Rules`. Without them, those of the plan hold, or else the defaults.
        algorithm: As for `solve`.
        tiebreak: As for `solve`.
        time_limit: As for `solve`.
        on_progress: As for `solve`.
        ties: As for `solve`.
        seed: As for `solve`.
        threads: As for `solve`.
        stop_on_time: As for `solve`.
        alternatives: As for `solve`.
        **keywords: Fields of `Rules`, each in place of that field of ``rules``. But ``exclude``, which names
            those who have withdrawn, adds to it.

    Returns:
        A `Result` whose objectives start with ``standing`` and end with ``kept``. It also has the ``damage``
        to the old plan, the ``difference`` from it, and the standing exchanges that are ``given_up``.

    Raises:
        InputError: An argument cannot be used, as when one of ``failed`` names no arc.
        KepsolveError: The solver failed. Its ``result`` is the mechanism's last checked plan, or None.
    """
    given, earlier = in_force(rules, {}), failures_of(plan)
    if rules is None and (own := rules_of(plan)):
        # Those whom the plan's rules exclude may have left the pool since.
        given, earlier = overridden(own, {"exclude": ()}), earlier.adding(excluded=own.exclude)
    withdrawn = in_force(given, keywords)
    withdrawn = overridden(withdrawn, {"exclude": [*given.exclude, *withdrawn.exclude]}, origins(withdrawn))
    named = [failed] if isinstance(failed, str) else as_list("failed", failed, "a list of (donor, recipient)")
    programme = Problem(as_pool(pool), earlier.rules(withdrawn, pool))
    problem, _ = repair_problem(programme, as_solution("plan", plan), named, earlier)
    _check_listener(on_progress)
    method, clock = (
        Method("maxrp", algorithm, tiebreak, ties, seed, threads, stop_on_time),
        Clock.after(time_limit),
    )
    result = proposal(problem, _proposer(mechanism, method), clock, on_progress, _wanted(alternatives))
    assert isinstance(result, Repaired)
    return result


def play(
    pool: Pool,
    mechanism: str | Mechanism,
    strategies: Mapping[str, games.Strategy],
    *,
    rules: Rules | None = None,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
    ties: str | None = None,
    seed: int = 0,
    **keywords: Unpack[RuleKeywords],
) -> Result:
    """Find what takes place when some agents are strategic.

    First agents withhold, then the mechanism proposes a plan for the rest, and then agents reject it. If any
    withheld, every agent at last matches what it can of its hidden and unmatched pairs.

    Args:
        pool: The pairs, their owners and who can give to whom.
        mechanism: A name or a function, as for `solve`.
        strategies: By agent: ``truthful``, ``withhold`` (the pairs that it can best match alone), ``reject``
            (as best it can), or a function that meets `Withholding` or `Rejecting`. The others are truthful.
        rules: The programme's `Rules`. Without them, the defaults hold.
        algorithm: As for `solve`.
        tiebreak: As for `solve`.
        time_limit: Seconds for the mechanism. The agents' own problems are solved exactly.
        ties: As for `solve`.
        seed: As for `solve`.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        The exchanges that take place, and what each agent gets. The status is that of the mechanism's plan.

    Raises:
        InputError: An argument cannot be used, or a function gave an answer that the rules do not allow.
        KepsolveError: The solver failed. Its ``result`` is the mechanism's last checked plan, or None.
    """
    problem = Problem(as_pool(pool), in_force(rules, keywords))
    proposer = _proposer(mechanism, Method("maxrp", algorithm, tiebreak, ties, seed))
    return games.play(
        problem, proposer, games.by_number(problem, strategies), time_limit, propose_keeping_plan
    )


def assess(
    pool: Pool,
    mechanism: str = "maxrp",
    *,
    rules: Rules | None = None,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
    ties: str | None = None,
    seed: int = 0,
    threads: int = 1,
    without: str | Iterable[str] = (),
    contributions: bool = False,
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
        ties: Which of its optima each mechanism takes, as for `solve`.
        seed: Seeds ``ties="random"``, and the search of ``maxrp``, whose choice among optima it can change.
        threads: The cores that a long solve of ``maxrp`` may use.
        without: Agents to leave out of the pool. The plan for the whole pool is then ``with_all``.
        contributions: Also work out what each agent adds to the others, with one more solve for each.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        The result of `solve` with those figures beside it. One that there was no time for is None.

    Raises:
        InputError: An argument cannot be used, or the pool is past a limit on size.
        KepsolveError: The solver failed. Its ``result`` is the mechanism's last checked plan, or None.
    """
    problem = Problem(as_pool(pool), in_force(rules, keywords))
    method = Method(mechanism, algorithm, tiebreak, ties, seed, threads)
    if not isinstance(contributions, bool):
        raise wrong("contributions", contributions, "True or False")
    absent = [without] if isinstance(without, str) else as_list("without", without, "a list of agents")
    membership = Membership(problem, [as_name("an agent", name) for name in absent], contributions)
    return Assessor(membership.problem, method, membership=membership).run(time_limit)


def _own(mechanisms: Any) -> list[OwnMechanism]:
    if isinstance(mechanisms, Mapping):
        found = [
            OwnMechanism.of(one, as_name("a mechanism's name", name)) for name, one in mechanisms.items()
        ]
    else:
        single = callable(mechanisms) or isinstance(mechanisms, str)
        given = [mechanisms] if single else as_list("mechanisms", mechanisms, "a list or a dict of functions")
        for name in (one for one in given if isinstance(one, str)):
            check_choice("mechanism", name, MECHANISMS)
        found = [OwnMechanism.of(one) for one in given if not isinstance(one, str)]
    names = [one.name for one in found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two mechanisms are called {show(twice[0])}: pass a dict that names them")
    return found


def compare(
    pool: Pool,
    mechanisms: Mechanism | Iterable[str | Mechanism] | Mapping[str, Mechanism] = (),
    *,
    rules: Rules | None = None,
    algorithm: str | None = None,
    tiebreak: bool = True,
    time_limit: float | None = None,
    ties: str | None = None,
    seed: int = 0,
    threads: int = 1,
    **keywords: Unpack[RuleKeywords],
) -> Mapping[str, Outcome]:
    """Put ``social``, ``maxint`` and ``maxrp`` side by side, and beside them mechanisms of your own.

    Args:
        pool: The pairs, their owners and who can give to whom.
        mechanisms: Functions as for `solve`, or a dict that names them. Our three are always there.
        rules: The programme's `Rules`. Without them, the defaults hold.
        algorithm: For ``maxrp``: ``branch-and-cut`` or ``row-generation``. None picks the fastest.
        tiebreak: Whether ``row-generation`` prefers internal exchanges, as in the paper.
        time_limit: Seconds for all the solves together.
        ties: Which of its optima each of our mechanisms takes, as for `solve`. It does not act on yours.
        seed: Seeds ``ties="random"``, and the search of ``maxrp``, whose choice among optima it can change.
        threads: The cores that a long solve of ``maxrp`` may use.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        By mechanism, its plan and what takes place if all agents reject it, or all withhold pairs.

    Raises:
        InputError: An argument cannot be used, or the pool is past a limit on size.
        KepsolveError: The solver failed. Its ``result`` is the mechanism's last checked plan, or None.
    """
    problem = Problem(as_pool(pool), in_force(rules, keywords))
    assessor = Assessor(problem, Method("maxrp", algorithm, tiebreak, ties, seed, threads), compare=True)
    clock = Clock.after(time_limit)
    own = {one.name: outcome_of(problem, one, clock) for one in _own(mechanisms)}
    return Comparison({**(assessor.run(None if time_limit is None else clock.left).comparison or {}), **own})


def verify(
    pool: Pool,
    solution: Iterable[Exchange] | Result | Assessment,
    *,
    rules: Rules | None = None,
    time_limit: float | None = None,
    **keywords: Unpack[RuleKeywords],
) -> Audit:
    """Find every agent that gains by rejecting a plan while the others accept it.

    Args:
        pool: The pairs, their owners and who can give to whom.
        solution: The plan's cycles and chains, or what `solve`, `play`, `assess` or `repair` returned.
            The failures of a repair are in force.
        rules: The programme's `Rules`. Without them, those of the result hold, or else the defaults.
        time_limit: Seconds for all agents together. Those for which there is no time are ``unchecked``, and
            ``rejection_proof`` is then None, or False if a checked agent gains.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        What the plan is worth, and the best rejection of each agent that has one. With ``max_coalition``,
        its ``coalitions`` has a side deal of every set of two or more agents that blocks the plan.

    Raises:
        InputError: The plan cannot take place in this pool under these rules, or an argument cannot be used.
        KepsolveError: The solver failed.
    """
    failures, given = (
        failures_of(solution),
        in_force(rules_of(solution) if rules is None else rules, keywords),
    )
    problem = Problem(failures.pool(as_pool(pool)), failures.rules(given, pool))
    auditor = Auditor(problem, as_solution("solution", solution))
    with solver_errors():
        return auditor.run(time_limit)


def list_exchanges(
    pool: Pool, *, rules: Rules | None = None, **keywords: Unpack[RuleKeywords]
) -> tuple[Exchange, ...]:
    """List every cycle and chain that the rules allow, as a mechanism of your own may need them.

    Args:
        pool: The pairs, their owners and who can give to whom.
        rules: The programme's `Rules`. Without them, the defaults hold.
        **keywords: Fields of `Rules`, such as ``max_cycle``, each in place of that field of ``rules``.

    Returns:
        The cycles, each once, and then the chains, both from the shortest. Where a pair has several donors,
        there is an exchange for each choice of ``donors``.

    Raises:
        InputError: An argument cannot be used, or there are more than 600,000 exchanges.
    """
    binding = Binding(as_pool(pool), in_force(rules, keywords))
    return tuple(ListedGraph(binding, "list_exchanges gives").spelled())
