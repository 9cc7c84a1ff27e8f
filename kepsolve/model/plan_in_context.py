"""A plan in its context: what the agents get alone, what it costs, and how other mechanisms fare."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any

from kepsolve.model.repairs import Repaired
from kepsolve.model.results import Result
from kepsolve.model.rules import Rules
from kepsolve.model.whole_numbers import plain


@dataclass(frozen=True)
class Price:
    """The social value that a rejection-proof mechanism gives up. It is a range if a time limit struck.

    Attributes:
        low: The least that it can be.
        high: The most that it can be.
        social_value: The value of the best plan found without regard to rejection.
        social_bound: A proven upper bound on that.
    """

    low: float
    high: float
    social_value: float
    social_bound: float

    @classmethod
    def of(cls, result: Result, social: Result) -> "Price":
        def gap(better: float, worse: float) -> float:
            return plain(max(sign * (Fraction(repr(better)) - Fraction(repr(worse))), Fraction(0)))

        sign = result.sense
        best = sign * max(sign * social.value, sign * result.value) if social.is_complete else result.value
        return cls(gap(best, result.bound), gap(social.bound, result.value), best, social.bound)

    @property
    def proven(self) -> bool:
        return self.low == self.high


@dataclass(frozen=True)
class Outcome:
    """A mechanism's plan, and what becomes of it. A game is None where there was no time for it.

    Attributes:
        result: The plan.
        all_reject: What takes place when every agent plays its best rejection.
        all_withhold: What takes place when every agent hides the pairs that it can best match alone.
    """

    result: Result
    all_reject: Result | None
    all_withhold: Result | None

    def to_dict(self) -> dict[str, Any]:
        def brief(result: Result, *more: str) -> dict[str, Any]:
            whole = result.to_dict()
            keys = "status", "value", "transplants", "expected", *more, "agents", "conflict", "no_plan_found"
            return {key: whole[key] for key in keys if key in whole}

        return {
            **brief(self.result, "bound", "rejection_proof", "objectives"),
            "all_reject": self.all_reject and brief(self.all_reject),
            "all_withhold": self.all_withhold and brief(self.all_withhold),
        }


@dataclass(frozen=True)
class Assessment:
    """A plan with the figures to judge it by. None stands for what there was no time to work out.

    Attributes:
        result: The plan.
        rules: The rules that it was made under.
        alone: For each agent, the value that it could get from its own pairs.
        price: What rejection-proofness costs. A plan that is not rejection-proof has no price.
        comparison: The three mechanisms side by side, if that was asked for.
        social: The best plan found without regard to rejection.
    """

    result: Result
    rules: Rules
    alone: Mapping[str, float | None] = field(default_factory=dict)
    price: Price | None = None
    comparison: Mapping[str, Outcome] | None = None
    social: Result | None = field(default=None, compare=False, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result's plain data, with the rest added."""
        # The result of a repair has the programme's own rules, without the levels that a repair adds.
        own = self.result.rules if isinstance(self.result, Repaired) else None
        data = {
            **self.result.to_dict(),
            "rules": (own or self.rules).to_dict(),
            "alone": dict(self.alone),
            "price": self.price and {**asdict(self.price), "proven": self.price.proven},
        }
        if self.comparison is not None:
            data["comparison"] = {name: outcome.to_dict() for name, outcome in self.comparison.items()}
        return data
