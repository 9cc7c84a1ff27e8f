"""Fair shares in a cooperative game: the Shapley value, the benefit value, and equal shares of the surplus.

The game's value v(S) is the most transplants that the agents in S can make among themselves, and N is the set
of all agents. A coalition S is a number in which bit i stands for agent i. Shares are exact fractions.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import factorial

from kepsolve.credits.coalitions import Coalitions
from kepsolve.errors import InputError
from kepsolve.problem import Problem
from kepsolve.support.arrays import Flags
from kepsolve.support.clock import NO_LIMIT, Clock
from kepsolve.support.text import check_choice

SHARE_RULES = ("shapley", "benefit", "equal")
MAX_SHAPLEY_AGENTS = 15

# A round cannot be settled without its shares, so they may take this long even under a shorter time limit.
GRACE_SECONDS = 2.0

Progress = Callable[[int, int], None]
"""Is told how many coalitions are solved, and how many the rule needs."""
Game = Callable[[int], int]
Shares = list[Fraction]


def shapley(game: Game, agents: int, players: Sequence[int] | None = None) -> Shares:
    """Each agent's mean contribution over all orders of joining. Only ``players`` contribute anything."""
    players = range(agents) if players is None else players
    n = len(players)
    if n > MAX_SHAPLEY_AGENTS:
        raise InputError(
            f"the Shapley value is computed for up to {MAX_SHAPLEY_AGENTS} agents, and {n} have exchanges "
            f"in this pool: use the rule benefit or equal"
        )
    coalitions = [0]
    for agent in players:
        coalitions += [coalition | 1 << agent for coalition in coalitions]
    value = {coalition: game(coalition) for coalition in coalitions}
    orders = [factorial(size) * factorial(n - 1 - size) for size in range(n)]
    shares = [Fraction(0)] * agents
    for agent in players:
        bit = 1 << agent
        total = sum(orders[s.bit_count()] * (value[s | bit] - value[s]) for s in coalitions if not s & bit)
        shares[agent] = Fraction(total, factorial(n))
    return shares


def _split_surplus(game: Game, weights: list[int]) -> Shares:
    """Give each agent v({i}), and divide the rest of v(N) by the weights, or equally if they sum to 0."""
    weights = weights if sum(weights) else [1] * len(weights)
    alone = [game(1 << agent) for agent in range(len(weights))]
    surplus = game((1 << len(weights)) - 1) - sum(alone)
    return [own + Fraction(surplus * w, sum(weights)) for own, w in zip(alone, weights, strict=True)]


def benefit(game: Game, agents: int) -> Shares:
    """v({i}), and a part of the surplus in proportion to v(N) − v(N∖i) − v({i})."""
    whole = (1 << agents) - 1
    return _split_surplus(game, [game(whole) - game(whole ^ 1 << i) - game(1 << i) for i in range(agents)])


def equal(game: Game, agents: int) -> Shares:
    """v({i}), and an equal part of the surplus."""
    return _split_surplus(game, [1] * agents)


def _reporting(game: Game, total: int, progress: Progress | None) -> Game:
    if progress is None:
        return game
    solved: set[int] = set()

    def value(coalition: int) -> int:
        progress(len(solved), total)
        solved.add(coalition)
        return game(coalition)

    return value


def shares_clock(seconds: float) -> Clock:
    """The clock for shares that may take ``seconds`` of a round's time limit."""
    return Clock.after(max(seconds, GRACE_SECONDS))


def fair_shares(
    problem: Problem,
    rule: str,
    clock: Clock = NO_LIMIT,
    reported: Flags | None = None,
    progress: Progress | None = None,
) -> Shares:
    """Each agent's share of v(N). Raises OutOfTime.

    An agent that owns none of the ``reported`` vertices is absent from the round, and has no share.
    """
    check_choice("the rule for shares", rule, SHARE_RULES)
    values = Coalitions(problem, clock)
    if rule == "shapley":
        players = values.players
        return shapley(_reporting(values, 2 ** len(players), progress), len(problem.agents), players)
    owners = problem.pool.owner
    present = sorted(set((owners if reported is None else owners[reported]).tolist()))
    # The whole, each agent alone and, for the benefit rule, the whole without each agent.
    game = _reporting(values, 1 + len(present) * (2 if rule == "benefit" else 1), progress)

    def among_present(coalition: int) -> int:
        return game(sum(1 << agent for k, agent in enumerate(present) if coalition >> k & 1))

    shares = (benefit if rule == "benefit" else equal)(among_present, len(present))
    found = dict(zip(present, shares, strict=True))
    return [found.get(agent, Fraction(0)) for agent in problem.agents]


def scaled(shares: Sequence[Fraction], transplants: int) -> Shares:
    """The shares in the same proportions, adding up to so many transplants."""
    total = sum(shares)
    return [share * transplants / total if total else share for share in shares]
