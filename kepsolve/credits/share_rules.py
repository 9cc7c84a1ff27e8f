"""Rules that divide v(N) among the agents of a cooperative game, in exact fractions.

N is the set of all agents, and a coalition S is a number in which bit i stands for agent i. Some rules read
a table with v(S) at place S. The others only split the surplus v(N) − Σ v({i}), and need few coalitions.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import factorial

import numpy as np

from kepsolve.credits.nucleolus import subset_sums
from kepsolve.support.arrays import Ints

Shares = list[Fraction]


def scaled(shares: Sequence[Fraction], transplants: int) -> Shares:
    """The shares in the same proportions, adding up to so many transplants."""
    total = sum(shares)
    return [share * transplants / total if total else share for share in shares]


def _agents(values: Ints) -> range:
    return range(len(values).bit_length() - 1)


def _contributions(values: Ints, agent: int) -> list[int]:
    """v(S ∪ i) − v(S), summed over the coalitions S without agent i: first those of size 0, then 1, ..."""
    without = np.flatnonzero(np.arange(len(values)) >> agent & 1 == 0)
    sizes = subset_sums([1 for _ in _agents(values)])[without]
    added = values[without | 1 << agent] - values[without]
    return [int(added[sizes == size].sum()) for size in _agents(values)]


def shapley(values: Ints) -> Shares:
    """Each agent's mean contribution over all orders of joining."""
    n = len(_agents(values))
    chances = [Fraction(factorial(size) * factorial(n - 1 - size), factorial(n)) for size in range(n)]
    return [
        sum(map(Fraction.__mul__, chances, _contributions(values, agent)), Fraction(0)) for agent in range(n)
    ]


def banzhaf(values: Ints) -> Shares:
    """The normalised Banzhaf value: v(N) in proportion to each agent's contributions to all coalitions."""
    return scaled([Fraction(sum(_contributions(values, i))) for i in _agents(values)], int(values[-1]))


def tau(values: Ints) -> Shares | None:
    """The point between the agents' minimal rights and their utopia payoffs that adds up to v(N).

    Agent i's utopia payoff is v(N) − v(N∖i). Its minimal right is the most that is left for it in any
    coalition whose other members get theirs. None if there is no such point: the game is not quasibalanced.
    """
    whole, coalitions = int(values[-1]), np.arange(len(values))
    utopia = [whole - int(values[len(values) - 1 ^ 1 << i]) for i in _agents(values)]
    left = values - subset_sums(utopia)
    rights = [most + int(left[coalitions >> i & 1 == 1].max()) for i, most in enumerate(utopia)]
    ranges = [most - least for least, most in zip(rights, utopia, strict=True)]
    if min(ranges, default=0) < 0 or not sum(rights) <= whole <= sum(utopia):
        return None
    return split_surplus(whole, rights, ranges)


def split_surplus(whole: int, own: Sequence[int], weights: Sequence[int]) -> Shares:
    """Give each agent its ``own``, and divide the rest by the weights, or equally if they sum to 0."""
    weights = weights if sum(weights) else [1] * len(weights)
    surplus = whole - sum(own)
    return [first + Fraction(surplus * w, sum(weights)) for first, w in zip(own, weights, strict=True)]


def benefit(whole: int, alone: Sequence[int], without: Sequence[int]) -> Shares:
    """v({i}), and a part of the surplus in proportion to v(N) − v(N∖i) − v({i})."""
    return split_surplus(whole, alone, [whole - rest - own for rest, own in zip(without, alone, strict=True)])


def contribution(whole: int, alone: Sequence[int], without: Sequence[int]) -> Shares:
    """v({i}), and a part of the surplus in proportion to v(N) − v(N∖i)."""
    return split_surplus(whole, alone, [whole - rest for rest in without])
