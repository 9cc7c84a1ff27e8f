"""Separators, which find cuts that the LP's solution violates, and the exact check of an integer solution.

Separators only make the search faster. `CutGenerator.accepts` decides whether a plan is rejection-proof.
"""

from pkgutil import resolve_name

from kepsolve.exchanges.columns import NONE, Plan
from kepsolve.mechanisms.maxrp.context import SearchContext
from kepsolve.mechanisms.maxrp.model import SearchModel
from kepsolve.mechanisms.maxrp.separators.base import Separator
from kepsolve.mechanisms.maxrp.separators.coalitions import CoalitionSeparator
from kepsolve.mechanisms.maxrp.separators.pool import CutRound, DeviationPool, Members
from kepsolve.mechanisms.maxrp.separators.thresholds import ThresholdSeparator
from kepsolve.rejection.rkep import best_rejection, parts, remember_acceptance

SEPARATORS: list[type[Separator]] = [
    resolve_name(f"{__name__}.greedy:GreedySeparator"),
    resolve_name(f"{__name__}.thresholds:ThresholdSeparator"),
    resolve_name(f"{__name__}.best_response:BestResponseSeparator"),
]
"""They run in this order."""


class MissingColumns(Exception):
    """An agent rejects for these exchanges, which a sampled model lacks."""

    def __init__(self, paths: Plan) -> None:
        self.paths = paths


class CutGenerator:
    """A model with a deviation pool and the separators that work on it."""

    def __init__(self, context: SearchContext, model: SearchModel, only: int | None = None) -> None:
        """With ``only``, the other agents accept anything."""
        self.model, self.pool, self._log = model, DeviationPool(model, context.parameters, only), context.log
        self._separators = [
            kind(self.pool) for kind in SEPARATORS if kind.name not in context.parameters.disabled
        ]
        self._context, self.coalitions = context, CoalitionSeparator(self.pool)
        self._heeds_coalitions = only is None and bool(context.blocking.sets)
        self._separators += [self.coalitions] * self._heeds_coalitions

    def separate(self, this: CutRound) -> None:
        self.pool.now += 1
        is_due = this.is_integer or this.number % self.pool.parameters.ranking_every == 1
        if (is_due and this.is_thorough) or (this.number == 1 and not this.is_integer):
            with self._log.running("separator", "ranking by prices"):
                self.pool.rank(this)
        for separator in self._separators:
            with self._log.running("separator", separator.name) as counter:
                found = separator.separate(this)
                counter.calls -= found is None
                counter.successes += bool(found)

    def accepts(self, this: CutRound) -> bool:
        """Whether no agent of the pool rejects an integer solution, and no set blocks it. Else cut it off."""
        with self._log.running("separator", "exact best response") as counter:
            found = self._deviations(this)
            counter.successes += bool(found)
            if found:
                self.pool.now += 1
                self.pool.remember(found[: self.pool.parameters.max_remembered])
                ThresholdSeparator(self.pool).separate(this)
        return not found and not (self._heeds_coalitions and self._is_blocked(this))

    def _is_blocked(self, this: CutRound) -> bool:
        blocking, plan = self._context.blocking, self.model.columns.plan(this.support)
        with self._log.running("separator", "exact side deals") as counter:
            deals = list(blocking.deals(plan, this.clock, self.pool.parameters.deals_per_set))
            self._context.effort.work += self.pool.parameters.deal_work * (len(blocking.sets) + len(deals))
            if deals:
                counter.successes += 1
                self.coalitions.remember(map(blocking.disjunction, deals))
                self.coalitions.separate(this)
                self._context.on_blocked(plan)
        return bool(deals)

    def _deviations(self, this: CutRound) -> list[Members]:
        """Those of the first agent that gains, by RKEP on the exchanges as they were before presolve.

        A heuristic's many similar plans first try a proof by prices, which needs a complete model.
        """
        problem, plan, clock = self.model.problem, self.model.columns.plan(this.support), this.clock
        by_prices = self.model.is_complete and not this.is_thorough
        for lp in self.pool.agent_lps.agents if by_prices else ():
            if lp.proves_acceptance(this.support, clock):
                remember_acceptance(problem, plan, int(lp.agent))
        for agent in self.pool.agents:
            for any_gain in (True, False):  # Any gain is quicker to find, but may use a dropped exchange.
                rejection = best_rejection(
                    problem, plan, agent, clock, any_gain=any_gain, keep_most=any_gain and by_prices
                )
                if not rejection:
                    break
                found = [self.pool.members(part.makes) for part in parts(problem, rejection)]
                if known := [members for members in found if NONE not in members]:
                    return known
            else:
                raise MissingColumns(rejection.makes if rejection else ())
        return []
