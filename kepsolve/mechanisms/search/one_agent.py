"""A second line of proof: no plan at the bound contents some one agent, even if all others accept anything.

Where one agent is the obstacle, a tree that heeds and splits for it alone is far smaller. Any other agent is
cleared at once, by a plan that it accepts. Leaving constraints out is sound under all rules and side rows.
"""

from collections.abc import Iterator

from kepsolve.mechanisms.search import levels
from kepsolve.mechanisms.search.ground import Ground
from kepsolve.mechanisms.search.nodes import FINE
from kepsolve.packing.goals import Record

# The tree for all agents has a head start of so much work. After that the two have equal shares.
HEAD_START = 3.0
# The gap, in steps of the objective, up to which it is tried.
NARROW = 2
# The size of such a tree is much a matter of luck. So it starts afresh after so much work, and then more.
PATIENCE, GROWTH = 25.0, 1.25


def refute(ground: Ground, record: Record) -> Iterator[None]:
    """Try the agents in turn, until one rules out the bound or somebody else does."""
    bound = int(record.bound)
    for agent in ground.deviations.prices.agents:
        lenient = Record(record.goal, record.clock, bound - 1)
        lenient.tighten(bound)
        alone, patience, until = ground.heeding(agent.agent), PATIENCE, -1.0
        while not lenient.closed:
            if ground.effort.work > until:
                search, until = levels.steps(alone, lenient), ground.effort.work + patience
                patience *= GROWTH
            next(search, None)
            yield
            if record.bound < bound:
                return
        if lenient.value < bound:
            record.tighten(bound - 1)
            return


def beside(search: Iterator[None], ground: Ground, record: Record) -> Iterator[None]:
    """The steps of a search for all agents, with those of `refute` in between."""
    owed, tried, aside = HEAD_START, None, iter(list[None]())
    is_apt = record.goal.objective.unit <= FINE and len(ground.problem.agents) > 1
    while not record.closed:
        before = ground.effort.work
        if is_apt and owed < 0 and tried != record.bound <= record.value + NARROW:
            tried, aside = record.bound, refute(ground, record)
        if owed < 0 and next(aside, False) is None:
            owed += ground.effort.work - before
        elif not record.closed:
            next(search, None)
            owed = max(owed, 0) - (ground.effort.work - before)
        yield
