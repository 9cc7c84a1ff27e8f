"""The sets of agents that are searched for side deals, and the limit on their number."""

import math
from itertools import combinations

from kepsolve.model.rules import Rules, refusal

MAX_SETS = 5000
"""The most sets of two or more agents that are searched."""


def _sizes(rules: Rules, agents: int) -> range:
    return range(2, 1 + (agents if rules.max_coalition == "all" else min(int(rules.max_coalition), agents)))


def check_number_of_sets(rules: Rules, agents: int) -> None:
    """Raises an InputError if so many agents make too many sets."""
    count = 0
    for size in _sizes(rules, agents):
        if (count := count + math.comb(agents, size)) > MAX_SETS:
            cause = (
                f"gives too many sets: {agents:,} agents make {count:,} of up to {size} members, and at most "
                f"{MAX_SETS:,} can be searched for side deals; lower --max-coalition to {size - 1}"
            )
            raise refusal(rules, ("max_coalition",), cause)


def agent_sets(rules: Rules, agents: int) -> list[tuple[int, ...]]:
    """Those of two up to ``max_coalition`` agents, the smallest first."""
    return [members for size in _sizes(rules, agents) for members in combinations(range(agents), size)]
