"""A plan in its context: what the agents get alone, what it costs, and how other mechanisms fare."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any

from kepsolve.model.display import html_table
from kepsolve.model.repairs import Repaired
from kepsolve.model.results import YES_NO, Result, headline, result_tables
from kepsolve.model.rules import Rules
from kepsolve.model.whole_numbers import plain
from kepsolve.support.text import printable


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


def _brief(result: Result, *more: str) -> dict[str, Any]:
    whole = result.to_dict()
    keys = (
        "status",
        "value",
        "transplants",
        "expected",
        *more,
        "agents",
        "conflict",
        "no_plan_found",
        "fallback",
    )
    return {key: whole[key] for key in keys if key in whole}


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
        return {
            **_brief(self.result, "bound", "rejection_proof", "coalition_proof", "objectives"),
            "all_reject": self.all_reject and _brief(self.all_reject),
            "all_withhold": self.all_withhold and _brief(self.all_withhold),
        }


class Comparison(dict[str, Outcome]):
    """Each mechanism's outcome, by its name. It prints as a table."""

    _CAPTION = "Transplants by mechanism"
    _HEADINGS = ("mechanism", "status", "rejection-proof", "planned", "if all reject", "if all withhold")

    def _rows(self) -> list[Sequence[str]]:
        def transplants(result: Result | None) -> str:
            if result is None or not result.has_plan:
                return "not known" if result is None else "no plan"
            return f"{result.transplants}{' (unproven)' * (result.status in ('time_limit', 'failed'))}"

        return [
            [
                printable(name),
                each.result.status,
                YES_NO[each.result.rejection_proof],
                *map(transplants, (each.result, each.all_reject, each.all_withhold)),
            ]
            for name, each in self.items()
        ]

    def __repr__(self) -> str:
        rows = [self._HEADINGS, *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([self._CAPTION, *lines])

    def _repr_html_(self) -> str:
        return html_table(self._CAPTION, self._HEADINGS, self._rows())


@dataclass(frozen=True)
class Contribution:
    """What one agent's taking part is worth, under the mechanism. None stands for what is not known.

    Attributes:
        others_with: The transplants to the other agents' recipients in the plan.
        others_without: Those in the plan for the pool without this agent.
        adds: The difference.
        gets: The agent's value in the plan, less the most that it could get alone.
        proven: Whether both plans are optimal.
    """

    others_with: int | None
    others_without: int | None
    adds: int | None
    gets: float | None
    proven: bool

    @classmethod
    def of(cls, agent: str, result: Result, without: Result | None, alone: float | None) -> "Contribution":
        own = result.agents[agent]
        others = result.transplants - own.transplants if result.is_complete else None
        rest = without.transplants if without and without.is_complete else None
        adds = None if others is None or rest is None else others - rest
        is_known = others is not None and alone is not None
        gets = plain(Fraction(repr(own.value)) - Fraction(repr(alone))) if is_known else None
        return cls(others, rest, adds, gets, bool(without and result.status == without.status == "optimal"))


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
        single_agents: For ``maxrp`` with coalitions, the best plan found that withstands single agents.
        without: The agents that were left out of the pool.
        with_all: If there are any, the mechanism's plan for the whole pool.
        without_each: If contributions were asked for, by agent the plan for the pool without it.
    """

    result: Result
    rules: Rules
    alone: Mapping[str, float | None] = field(default_factory=dict)
    price: Price | None = None
    comparison: Mapping[str, Outcome] | None = None
    social: Result | None = field(default=None, compare=False)
    single_agents: Result | None = field(default=None, compare=False)
    without: tuple[str, ...] = ()
    with_all: Result | None = field(default=None, compare=False)
    without_each: Mapping[str, Result | None] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        ends = dict.fromkeys((self.price.low, self.price.high)) if self.price else ()
        price = f", price {' to '.join(map(str, ends))}" if ends else ""
        return f"<Assessment of {headline(self.result)}{price}>"

    def _repr_html_(self) -> str:
        return result_tables(self.result, self.alone)

    @property
    def coalition_price(self) -> Price | None:
        """The part of the ``price`` that side deals cause. ``single_agents`` stands in for ``social``."""
        result, single = self.result, self.single_agents
        return Price.of(result, single) if single and result.is_complete and result.coalition_proof else None

    @property
    def contributions(self) -> Mapping[str, Contribution] | None:
        """By agent, what it ``adds`` to the others and ``gets`` from them, if that was asked for."""
        if self.without_each is None:
            return None
        plans = self.without_each.items()
        return {name: Contribution.of(name, self.result, plan, self.alone.get(name)) for name, plan in plans}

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
        if self.rules.max_coalition != 1:
            data["coalition_price"] = (cost := self.coalition_price) and {
                "low": cost.low,
                "high": cost.high,
                "rejection_proof_value": cost.social_value,
                "rejection_proof_bound": cost.social_bound,
                "proven": cost.proven,
            }
        if self.without:
            data |= {
                "without": list(self.without),
                "with_all": self.with_all and _brief(self.with_all, "bound"),
            }
        if (contributions := self.contributions) is not None:
            data["contributions"] = {name: asdict(each) for name, each in contributions.items()}
        if self.comparison is not None:
            data["comparison"] = {name: outcome.to_dict() for name, outcome in self.comparison.items()}
        return data
