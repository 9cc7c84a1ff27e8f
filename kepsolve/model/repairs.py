"""A repair in the model's terms: what stands of a plan, the two levels that this adds, and the result."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from kepsolve.errors import InputError
from kepsolve.model.binding import Binding
from kepsolve.model.failures import HAS_FAILED, Failures, Transplant, transplants_in
from kepsolve.model.pool import Pool, id_order, with_details
from kepsolve.model.results import Exchange, Result, Solution
from kepsolve.model.rules import Rules, origins, overridden
from kepsolve.support.arrays import Floats
from kepsolve.support.text import show

STANDING, KEPT = "standing", "kept"


class Broken(NamedTuple):
    """An ``exchange`` that lacks a transplant. ``causes`` says of each such transplant why it is missing."""

    exchange: Exchange
    causes: tuple[tuple[Transplant, str], ...]

    def to_dict(self) -> dict[str, Any]:
        missing = [{**transplant.to_dict(), "cause": cause} for transplant, cause in self.causes]
        return {**self.exchange.to_dict(), "missing": missing}


class GivenUp(NamedTuple):
    """An ``exchange`` that stood, and of which the new plan lacks a transplant.

    Attributes:
        social_keeps: Whether the repair of ``social`` has all of it. None if that repair is not proven.
        rejected_by: The agents that would reject the repair of ``social``. If the best rejection of some of
            them drops this exchange, then only those.
        is_dropped: Whether the latter is so.
    """

    exchange: Exchange
    social_keeps: bool | None = None
    rejected_by: tuple[str, ...] = ()
    is_dropped: bool = False

    def to_dict(self) -> dict[str, Any]:
        causes = {"social_keeps": self.social_keeps, "rejected_by": list(self.rejected_by)}
        return {**self.exchange.to_dict(), **causes}


def _cause(bound: Binding, failures: Failures, transplant: Transplant) -> str | None:
    """Why a transplant is missing, or None if it is not."""
    pool, details, arcs = bound.pool, bound.pool.details, transplant.arcs(bound.pool)
    if any(map(transplant.matches, failures.transplants)):
        return HAS_FAILED
    if bound.usable[arcs].any():
        return None
    if not arcs:
        known = pool.left_out
        why = known.why_no_arc(transplant.pair, transplant.recipient, transplant.donor)
        why = why or known.why_no_id(transplant.recipient) or known.why_no_id(transplant.giver)
        return f"the pool no longer has it{why}"
    if bound.disallowed[arcs].any():
        return "the rule allow is false for it"
    excluded = bound.rules.exclude
    if not bound.present[details.donor[arcs]].any():
        is_pair = transplant.pair in excluded or f"pair:{transplant.pair}" in excluded
        return f"{transplant.pair if is_pair else transplant.giver} is excluded"
    agents = tuple(pool.agents[pool.owner[pool.index[name]]] for name in transplant[1:])
    return "the rules forbid it" if agents in bound.rules.forbid else f"{transplant.recipient} is excluded"


def _start_of(chain: Exchange, transplants: int) -> Exchange:
    assumed = tuple(k for k in chain.assumed if k < transplants)
    return Exchange(
        "chain", chain.vertices[: transplants + 1], chain.donors and chain.donors[:transplants], assumed
    )


def check_earlier_plan(pool: Pool, plan: Solution) -> None:
    """Refuse what can never have been a plan for this pool."""
    if plan and not any(name in pool.index for exchange in plan for name in exchange.vertices):
        raise InputError("the plan is for another pool: this one has none of its ids")
    used: set[str] = set()
    for number, exchange in enumerate(plan, 1):
        cause = None
        if exchange.kind not in ("cycle", "chain") or not exchange.arcs:
            cause = "it is neither a cycle nor a chain with a transplant"
        elif exchange.donors is not None and len(exchange.donors) != len(exchange.arcs):
            cause = f"it has {len(exchange.arcs)} transplants, but names {len(exchange.donors)} donors"
        elif exchange.kind == "chain" and (first := exchange.vertices[0]) in pool.index:
            cause = None if pool.ndd[pool.index[first]] else f"it starts at the pair {show(first)}"
        for name in exchange.vertices:
            cause = f"{show(name)} is used twice" if name in used else cause
            used.add(name)
        if cause:
            raise InputError(f"exchange {number} ({exchange}) of the plan is infeasible: {cause}")


def _flagged(pool: Pool, exchanges: Solution) -> Floats:
    column = np.zeros(len(pool.details.head))
    column[[a for transplant in transplants_in(exchanges) for a in transplant.arcs(pool)]] = 1
    return column


@dataclass(frozen=True)
class Damage:
    """What ``failures`` have done to a ``plan``.

    Attributes:
        failures: All that are in force, those of earlier repairs included.
        standing: Each cycle that is whole, and each chain up to its first missing transplant.
        broken: The exchanges that lack a transplant.
    """

    plan: Solution
    failures: Failures
    standing: Solution
    broken: tuple[Broken, ...]

    @classmethod
    def of(cls, pool: Pool, rules: Rules, plan: Solution, failures: Failures) -> "Damage":
        """The people whom the rules exclude, and the transplants that the pool lacks, join the failures."""
        check_earlier_plan(pool, plan)
        bound = Binding(failures.pool(pool), failures.rules(rules, pool))
        standing, broken = [], []
        for exchange in plan:
            causes = {each: _cause(bound, failures, each) for each in transplants_in([exchange])}
            if not (missing := tuple((each, cause) for each, cause in causes.items() if cause)):
                standing.append(exchange)
                continue
            broken.append(Broken(exchange, missing))
            if exchange.kind == "chain" and (whole := list(causes).index(missing[0][0])):
                standing.append(_start_of(exchange, whole))
        lacking = [each for each in transplants_in(plan) if not each.arcs(pool)]
        return cls(plan, failures.adding(lacking, bound.rules.exclude), tuple(standing), tuple(broken))

    def pool(self, pool: Pool) -> Pool:
        """The pool without the failed arcs, and with the columns ``standing`` and ``kept``."""
        pool = self.failures.pool(pool)
        details, added = (
            pool.details,
            {STANDING: _flagged(pool, self.standing), KEPT: _flagged(pool, self.plan)},
        )
        as_read = details.as_read and {**details.as_read, **added}
        return with_details(pool, replace(details, columns={**details.columns, **added}, as_read=as_read))

    def rules(self, rules: Rules, pool: Pool) -> Rules:
        """The programme's rules with the two levels around their objectives."""
        for name in (*(pool.details.as_read or pool.details.columns), *rules.columns):
            if name.casefold() in (STANDING, KEPT):
                raise InputError(
                    f"a repair has its own level {name.casefold()}: rename the column {show(name)}"
                )
        rules = self.failures.rules(rules, pool)
        return overridden(rules, {"objectives": [STANDING, *rules.objectives, KEPT]}, origins(rules))


def without_levels(rules: Rules) -> Rules:
    """The programme's own rules, from those that `Damage.rules` gave."""
    return overridden(rules, {"objectives": list(rules.objectives[1:-1])}, origins(rules))


def lacking_from(plan: Solution, transplants: Iterable[Transplant]) -> Iterator[Transplant]:
    """Those of the transplants that the plan does not have."""
    by_recipient = {each.recipient: each for each in transplants_in(plan)}
    for each in transplants:
        if each.recipient not in by_recipient or not each.matches(by_recipient[each.recipient]):
            yield each


def contains(plan: Solution, exchange: Exchange) -> bool:
    """Whether the plan has all of its transplants. A chain may go on beyond them."""
    return not any(lacking_from(plan, transplants_in([exchange])))


@dataclass(frozen=True)
class Difference:
    """How a plan differs from an earlier one.

    Attributes:
        drops: The exchanges that only the earlier plan has, in just that form.
        makes: Those that only the new plan has.
        recipients_lose: The recipients who get a transplant only in the earlier plan.
        recipients_gain: Those who get one only in the new plan.
        new_crossmatches: The transplants that the earlier plan does not have.
    """

    drops: Solution
    makes: Solution
    recipients_lose: tuple[str, ...]
    recipients_gain: tuple[str, ...]
    new_crossmatches: tuple[Transplant, ...]

    @classmethod
    def between(cls, earlier: Solution, plan: Solution) -> "Difference":
        def only(these: Solution, others: Solution) -> Solution:
            arcs = {frozenset(exchange.arcs) for exchange in others}
            return tuple(x for x in these if frozenset(x.arcs) not in arcs or not contains(others, x))

        before, after = ({each.recipient for each in transplants_in(one)} for one in (earlier, plan))
        return cls(
            only(earlier, plan),
            only(plan, earlier),
            tuple(sorted(before - after, key=id_order)),
            tuple(sorted(after - before, key=id_order)),
            tuple(lacking_from(earlier, transplants_in(plan))),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "recipients_lose": list(self.recipients_lose),
            "recipients_gain": list(self.recipients_gain),
            "new_crossmatches": [each.to_dict() for each in self.new_crossmatches],
        }


@dataclass(frozen=True, repr=False)
class Repaired(Result):
    """The `Result` of a repair. Its first objective is ``standing``, and its last is ``kept``.

    Attributes:
        damage: The earlier ``plan``, the ``failures`` in force, and what is ``standing`` and ``broken``.
        given_up: The standing exchanges that this plan does not keep, each with the cause as far as known.
        social_standing: How many standing transplants ``social`` keeps, if that was asked and is proven.
    """

    damage: Damage = field(kw_only=True, repr=False)
    given_up: tuple[GivenUp, ...] = field(default=(), kw_only=True, repr=False)
    social_standing: int | None = field(default=None, kw_only=True, repr=False)

    @classmethod
    def of(cls, result: Result, damage: Damage) -> "Repaired":
        """From a result for the pool and the rules of the ``damage``. It gets the programme's own rules."""
        result = replace(result, alternatives=tuple(cls.of(each, damage) for each in result.alternatives))
        if isinstance(result, cls):
            return result
        assert result.rules is not None
        lost = [GivenUp(x) for x in damage.standing if result.has_plan and not contains(result.solution, x)]
        known: dict[str, Any] = vars(result) | {"rules": without_levels(result.rules)}
        return cls(**known, damage=damage, given_up=tuple(lost))

    @property
    def difference(self) -> Difference:
        """From the plan that was repaired."""
        return Difference.between(self.damage.plan, self.solution)

    def to_dict(self) -> dict[str, Any]:
        damage = self.damage
        repair = {
            "failed": [each.to_dict() for each in damage.failures.transplants],
            "excluded": list(damage.failures.excluded),
            "earlier_exchanges": [exchange.to_dict() for exchange in damage.plan],
            "standing": [exchange.to_dict() for exchange in damage.standing],
            "broken": [each.to_dict() for each in damage.broken],
            "given_up": [each.to_dict() for each in self.given_up],
            "social_standing": self.social_standing,
            **(self.difference.to_dict() if self.has_plan else {}),
        }
        return {**super().to_dict(), "repair": repair}
