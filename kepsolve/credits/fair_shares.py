"""A pool's fair shares under a rule, from the coalition values that the rule needs.

v(S) is the most transplants that the agents in S can make among themselves. A coalition S is a number in
which bit i stands for agent i. Shares are exact fractions.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from numbers import Rational, Real

import numpy as np

from kepsolve.credits import share_rules
from kepsolve.credits.coalition_workers import Progress, solve_blocks
from kepsolve.credits.coalitions import Block, Coalitions
from kepsolve.credits.ledger import warn
from kepsolve.credits.nucleolus import nucleolus, subset_sums
from kepsolve.credits.share_rules import Shares, scaled
from kepsolve.errors import InputError
from kepsolve.problem import Problem
from kepsolve.support.arguments import takes, wrong
from kepsolve.support.arrays import Flags, Ints
from kepsolve.support.clock import NO_LIMIT, Clock
from kepsolve.support.text import check_choice, show

SHARE_RULES = ("shapley", "benefit", "equal", "banzhaf", "nucleolus", "tau", "contribution")
FEW_COALITIONS = ("benefit", "equal", "contribution")
"""These rules need about two coalitions for each agent. The others need all, for up to MAX_AGENTS."""
MAX_AGENTS = 15
QUICKER_RULES = "benefit, equal or contribution"

# A round cannot be settled without its shares, so they may take this long even under a shorter time limit.
GRACE_SECONDS = 2.0
# All coalitions are split into up to 2^7 blocks, each with a fixed choice of so many agents.
FIXED_AGENTS = 7

CoalitionValues = Mapping[frozenset[str], int]
OwnRule = Callable[[tuple[str, ...], CoalitionValues], Mapping[str, Fraction | float]]
"""A user's rule: from the agents and all coalition values to each agent's share."""


def shares_clock(seconds: float) -> Clock:
    """The clock for shares that may take ``seconds`` of a round's time limit."""
    return Clock.after(max(seconds, GRACE_SECONDS))


def name_of(rule: str | OwnRule) -> str:
    """The rule as the ledger records it."""
    return rule if isinstance(rule, str) else f"function {getattr(rule, '__name__', type(rule).__name__)}"


def quicker_rules(rule: str | OwnRule, advice: str) -> str:
    """The ``advice`` with the names of quicker rules in place of {}, or nothing if there are none."""
    return "" if rule in FEW_COALITIONS else advice.format(QUICKER_RULES)


def _coalitions(agents: Sequence[int]) -> list[int]:
    """All coalitions of these agents. Bit k of a place in the list stands for ``agents[k]``."""
    coalitions: list[int] = subset_sums([1 << agent for agent in agents]).tolist()
    return coalitions


def _table(game: Coalitions, players: Sequence[int], threads: int, progress: Progress | None) -> Ints:
    """v(S) for all `_coalitions` of the players."""
    optional = tuple(players[FIXED_AGENTS:])
    blocks = [Block(members, optional) for members in _coalitions(players[:FIXED_AGENTS])]
    values = solve_blocks(game, blocks, threads, progress)
    return np.array([values[coalition] for coalition in _coalitions(players)], dtype=np.int64)


def coalition_values(
    problem: Problem, clock: Clock = NO_LIMIT, threads: int = 1, progress: Progress | None = None
) -> CoalitionValues:
    """v(S) for every set of the pool's agents. Raises OutOfTime."""
    if len(problem.agents) > MAX_AGENTS:
        raise InputError(
            f"the values of all coalitions are computed for up to {MAX_AGENTS} agents, and this pool has "
            f"{len(problem.agents)}"
        )
    names = [frozenset[str]()]
    for agent in problem.pool.agents:
        names += [members | {agent} for members in names]
    table = _table(Coalitions(problem, clock), problem.agents, threads, progress)
    return dict(zip(names, table.tolist(), strict=True))


def _own_shares(rule: OwnRule, agents: tuple[str, ...], values: CoalitionValues) -> Shares:
    """What the user's function returns, checked and scaled to v(N)."""
    whole, what = values[frozenset(agents)], f"the rule for shares, {name_of(rule)},"
    given = rule(agents, values)
    if not isinstance(given, Mapping) or given.keys() != set(agents):
        raise InputError(f"{what} must return a dict with the keys {show(list(agents))}, not {show(given)}")
    shares = []
    for agent in agents:
        share: object = given[agent]
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) < math.inf:
            raise InputError(f"{what} gives {show(agent)} {show(share)}: a share is a number, 0 or more")
        shares.append(Fraction(str(share if isinstance(share, Rational) else float(share))))
    if whole and not any(shares):
        raise InputError(f"{what} gives every agent 0, although {whole} transplants are to be shared")
    return scaled(shares, whole)


def _from_few(
    game: Coalitions, rule: str, agents: Sequence[int], threads: int, progress: Progress | None
) -> Shares:
    """From the whole, each agent alone and, unless the parts are equal, the whole without each agent."""
    whole, singles = sum(1 << agent for agent in agents), [1 << agent for agent in agents]
    others = [] if rule == "equal" else [whole ^ single for single in singles]
    blocks = [Block(coalition) for coalition in dict.fromkeys([whole, *others, *singles])]
    values = solve_blocks(game, blocks, threads, progress)
    alone, without = ([values[coalition] for coalition in part] for part in (singles, others))
    if rule == "equal":
        return share_rules.split_surplus(values[whole], alone, [1] * len(agents))
    return (share_rules.benefit if rule == "benefit" else share_rules.contribution)(
        values[whole], alone, without
    )


def _from_all(values: Ints, rule: str, clock: Clock) -> Shares | None:
    if rule == "nucleolus":
        return nucleolus(values, clock)
    return {"shapley": share_rules.shapley, "banzhaf": share_rules.banzhaf, "tau": share_rules.tau}[rule](
        values
    )


def fair_shares(
    problem: Problem,
    rule: str | OwnRule,
    clock: Clock = NO_LIMIT,
    reported: Flags | None = None,
    progress: Progress | None = None,
    threads: int = 1,
) -> Shares:
    """Each agent's share of v(N). Raises OutOfTime.

    An agent that owns none of the ``reported`` vertices is absent from the round, and has no share. Where the
    tau value is undefined, the benefit value takes its place, with a warning.
    """
    if callable(rule):
        if not takes(rule, 2):
            raise wrong("rule", rule, "a name, or a function of the agents and the coalition values")
        return _own_shares(rule, problem.pool.agents, coalition_values(problem, clock, threads, progress))
    check_choice("the rule for shares", rule, SHARE_RULES)
    game, shares = Coalitions(problem, clock), None
    if rule not in FEW_COALITIONS:
        if len(agents := game.players) > MAX_AGENTS:
            raise InputError(
                f"{rule} shares are computed for up to {MAX_AGENTS} agents, and {len(agents)} have exchanges "
                f"in this pool: use the rule {QUICKER_RULES}"
            )
        if (shares := _from_all(_table(game, agents, threads, progress), rule, clock)) is None:
            warn("this pool has no tau value, since its game is not quasibalanced: benefit shares are used")
            rule = "benefit"
    if shares is None:
        owners = problem.pool.owner
        agents = sorted(set((owners if reported is None else owners[reported]).tolist()))
        shares = _from_few(game, rule, agents, threads, progress)
    found = dict(zip(agents, shares, strict=True))
    return [found.get(agent, Fraction(0)) for agent in problem.agents]
