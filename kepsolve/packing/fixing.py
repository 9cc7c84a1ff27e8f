"""Reduced-cost fixing between ranked objectives: each objective that is held leaves fewer exchanges."""

from collections.abc import Collection
from typing import Generic, TypeVar, cast

from kepsolve.packing.column_source import ColumnSource
from kepsolve.packing.subproblem import SideConstraint, Subproblem
from kepsolve.support.clock import Clock

Source = TypeVar("Source", bound=ColumnSource)


class HeldFixing(Generic[Source]):
    """Drops the exchanges whose reduced cost, in the LP of a held objective, exceeds that LP's gap.

    That LP has only rows of the subproblem, so it admits every plan that any mechanism does, and no exchange
    of such a plan is lost. Of the other constraints it takes the ``lasting`` ones, which most subproblems
    share, so that its result can be used again.
    """

    def __init__(self, source: Source, lasting: Collection[SideConstraint]) -> None:
        self._source, self._lasting = source, lasting
        self._fixed: dict[tuple[Subproblem, int], Source] = {}

    def source(self, subproblem: Subproblem, clock: Clock, skip: int = 0) -> Source:
        """The exchanges that can be in a plan of the subproblem. The first ``skip`` held rows get no LP."""
        source, held = self._source, subproblem.held
        constraints = tuple(row for row in subproblem.constraints if row in self._lasting)
        for k in range(skip, len(held)):
            key = Subproblem(held[k].expression, held[:k], constraints), held[k].at_least
            if key not in self._fixed:
                self._fixed[key] = cast(Source, source.fixed_by_reduced_cost(*key, clock))
            source = self._fixed[key]
        return source
