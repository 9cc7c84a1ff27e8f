"""What counts as an exchange and what it is worth."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import TypedDict

from kepsolve.errors import InputError
from kepsolve.support.text import check_choice

VALUE_KINDS = ("count", "score")


@dataclass(frozen=True)
class Rules:
    """A programme's rules: which exchanges exist, and what they are worth. Rules are immutable.

    Attributes:
        max_cycle: The most pairs in a cycle. 0 allows no cycles.
        max_chain: The most transplants to pairs in a chain. 0 allows no chains.
        agent_value: What an agent wants for its own recipients: ``count`` or ``score``.
        social_value: What the plan maximises: ``count`` or ``score``.
        shared_chains: Whether a chain may cross agents.

    Raises:
        InputError: A rule has a value that it cannot have.
    """

    max_cycle: int = 3
    max_chain: int = 3
    agent_value: str = "count"
    social_value: str = "count"
    shared_chains: bool = False

    def __post_init__(self) -> None:
        for name in ("max_cycle", "max_chain"):
            limit = getattr(self, name)
            if isinstance(limit, bool) or not isinstance(limit, Integral) or int(limit) < 0:
                raise InputError(f"{name} must be a whole number, 0 or more, not {limit!r}")
        check_choice("agent_value", self.agent_value, VALUE_KINDS)
        check_choice("social_value", self.social_value, VALUE_KINDS)


class RuleKeywords(TypedDict, total=False):
    """The fields of `Rules` that the public functions also take as keywords."""

    max_cycle: int
    max_chain: int
    agent_value: str
    social_value: str
    shared_chains: bool


def in_force(rules: Rules | None, keywords: RuleKeywords) -> Rules:
    """The rules that a public function was given, with its keywords in place of their fields."""
    if unknown := keywords.keys() - RuleKeywords.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    if not isinstance(rules, Rules | None):
        raise InputError(f"rules must be a kepsolve.Rules, not {type(rules).__name__}")
    return replace(rules or Rules(), **keywords)
