"""One solve that a study plans."""

from dataclasses import dataclass

from kepsolve.model.rules import FIRST_RULES

from ..functions import Function
from ..kind import Row
from ..rules import as_json, digest_of
from .sets import InstanceSet


@dataclass(frozen=True, slots=True)
class Solve:
    """One mechanism on one instance, with some agents playing a strategy."""

    set: InstanceSet
    index: int
    time_limit: float
    mechanism: str
    algorithm: str | None = None
    tiebreak: bool = True
    strategy: str = "none"
    focal: int | None = None
    timed: bool = False

    @property
    def set_name(self) -> str:
        return self.set.name

    @property
    def instance(self) -> str:
        return self.set.instance_name(self.index)

    @property
    def function(self) -> Function | None:
        """The mechanism, if it is the user's."""
        return next((one for one in self.set.functions if one.name == self.mechanism), None)

    @property
    def ties(self) -> str | None:
        return self.set.ties if self.mechanism in self.set.ties_for else None

    @property
    def key(self) -> str:
        tiebreak = None if self.tiebreak else "no-tiebreak"
        version = self.function.digest if self.function else None
        method = "+".join(filter(None, (self.mechanism, version, self.algorithm, tiebreak)))
        play = self.strategy if self.focal is None else f"{self.strategy}-{self.focal}"
        return f"{self.set.key}/{self.instance}/{method}/{'timed' if self.timed else play}"

    @property
    def inputs(self) -> str:
        parts = [self.set.inputs(self.index)]
        if self.ties and self.mechanism != "social":  # The set's digest covers the ties of social alone.
            parts.insert(0, "ties")  # First, since a row fits any task whose inputs start with its own.
        if function := self.function:
            parts += [function.imports] if function.imports else []
            # Generated pools have the seed in their digest already.
            if self.set.pools and "seed" in (function.parameters or ["seed"]):
                parts.append(digest_of({"seed": self.set.seed}))
        return "+".join(parts)

    @property
    def group(self) -> str:
        return self.key if self.timed else f"{self.set.key}/{self.instance}"

    @property
    def cost(self) -> float:
        # Saidman pools are dense, scores make the search deep, and row generation is the slow route.
        cost = float(sum(self.set.sizes_of(self.index))) ** 3
        cost *= 10 if self.set.family == "saidman" else 1
        cost *= 10 if self.set.rules.agent_value != "count" else 1
        return cost * (10 if self.algorithm == "row-generation" else 1)

    def describe(self) -> Row:
        origin = self.set
        return {
            "family": origin.family,
            "profile": origin.profile,
            "split": origin.split,
            "instance": self.instance,
            "sizes": list(origin.sizes_of(self.index)),
            "ndds": origin.pools[self.index].ndds if origin.pools else origin.ndds,
            **{key: getattr(origin.rules, key) for key in FIRST_RULES},
            "rules": as_json(origin.rules),
            "ties": self.ties,
            "mechanism": self.mechanism,
            "keywords": self.function.keywords if self.function else None,
            "algorithm": self.algorithm,
            "tiebreak": self.tiebreak,
            "strategy": self.strategy,
            "focal": self.focal,
            "timed": self.timed,
        }
