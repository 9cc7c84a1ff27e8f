"""Weighted fair scheduling of searches that take turns, such as the proof and the heuristics.

Each search is a generator that pauses after a small step. The one that is furthest behind goes next.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from kepsolve.mechanisms.maxrp.parameters import SchedulerParameters
from kepsolve.packing.subproblem import SolveState


@dataclass(eq=False)
class Task:
    """
    Attributes:
        steps: The search.
        due: Its virtual time. Each step adds its work, divided by the share. It may start above 0.
        share: Its weight, given all its work so far.
        is_ready: Whether it has anything to do. While it has not, it saves up no turns.
    """

    steps: Iterator[None]
    due: float = 0.0
    share: Callable[[float], float] = lambda work: 1.0
    is_ready: Callable[[], bool] = lambda: True
    work: float = 0.0


def interleave(tasks: Sequence[Task], meter: Callable[[], float]) -> Iterator[Task]:
    """Run the ready task that is due first, and yield it, until one ends. ``meter`` reads the work done."""
    while ready := [task for task in tasks if task.is_ready()]:
        task, before = min(ready, key=lambda each: each.due), meter()
        for idle in (each for each in tasks if each not in ready):
            idle.due = max(idle.due, task.due)
        if next(task.steps, True):
            return
        task.work += (work := meter() - before)
        task.due += work / task.share(task.work)
        yield task


class HeuristicsShare:
    """The heuristics' share beside the proof: large while they find plans, and else growing with the gap."""

    def __init__(self, state: SolveState, parameters: SchedulerParameters) -> None:
        self._state, self._parameters, self._best, self._found_at = state, parameters, state.value, 0.0

    def __call__(self, work: float) -> float:
        state, p = self._state, self._parameters
        if state.value > self._best:
            self._best, self._found_at = state.value, work
        gap = (state.bound - state.value) / state.subproblem.objective.unit
        is_wide = gap > p.narrow_gap
        if work - self._found_at < p.patience * is_wide + self._found_at / 2:
            return p.share_while_finding
        if state.plan is None:  # The gap says nothing yet, and there may be no plan to find.
            return p.share_per_narrow_gap * min(max(1, gap), p.narrow_gap) ** 2
        if is_wide:
            return min(p.share_while_finding, p.share_per_wide_gap * gap)
        return p.share_per_narrow_gap * max(1, gap) ** 2
