"""What solving and verifying return."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

Status = Literal["optimal", "time_limit"]


@dataclass(frozen=True)
class Exchange:
    """A cycle in the direction of donation, or a chain from its non-directed donor.

    A cycle of one pair is a compatible pair's direct transplant.

    Attributes:
        kind: ``cycle`` or ``chain``.
        vertices: The ids of its pairs, after that of a chain's non-directed donor.
        donors: In pools that tell donors from their pairs, who gives along each of ``arcs``.
        assumed: The places in ``donors`` for which a plan's file named only the pair. `verify` takes the
            donor there that the rules prefer.
    """

    kind: Literal["cycle", "chain"]
    vertices: tuple[str, ...]
    donors: tuple[str, ...] | None = field(default=None, compare=False)
    assumed: tuple[int, ...] = field(default=(), compare=False, repr=False)

    @property
    def arcs(self) -> tuple[tuple[str, str], ...]:
        """The transplants, as (giving vertex, receiving vertex)."""
        following = self.vertices[1:] + (self.vertices[:1] if self.kind == "cycle" else ())
        return tuple(zip(self.vertices, following, strict=False))

    def __str__(self) -> str:
        stops = self.vertices + (self.vertices[:1] if self.kind == "cycle" else ())
        return f"{self.kind} {' -> '.join(stops)}"

    def to_dict(self) -> dict[str, Any]:
        donors = {} if self.donors is None else {"donors": list(self.donors)}
        return {"kind": self.kind, "vertices": list(self.vertices), **donors}


Solution = tuple[Exchange, ...]


@dataclass(frozen=True)
class Payoff:
    """What a solution is worth to one agent, and how many of its recipients get a kidney."""

    value: float
    transplants: int


@dataclass
class Statistics:
    """The work behind a result.

    For ``row-generation``, iterations are master solves and constraints are subset rejection
    constraints. For ``branch-and-cut`` they are nodes and cuts, and master time is LP time.
    """

    algorithm: str | None = None
    iterations: int = 0
    constraints: int = 0
    master_seconds: float = 0.0
    separation_seconds: float = 0.0


@dataclass(frozen=True)
class Result:
    """A mechanism's plan, checked against the pool and the rules.

    Attributes:
        mechanism: Its name.
        status: ``optimal`` if that is proven, and else ``time_limit``.
        value: The plan's social value.
        bound: A proven upper bound on the mechanism's optimal value.
        transplants: Their number.
        rejection_proof: Whether no agent gains by rejecting the plan. None where that is not established.
        seconds: The time taken.
        solution: The plan's cycles and chains.
        agents: For each agent, its ``value`` and ``transplants``.
        statistics: The work behind the result.
    """

    mechanism: str
    status: Status
    value: float
    bound: float
    transplants: int
    rejection_proof: bool | None
    seconds: float
    solution: Solution
    agents: Mapping[str, Payoff]
    statistics: Statistics

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON."""
        return {
            "mechanism": self.mechanism,
            "status": self.status,
            "value": self.value,
            "bound": self.bound,
            "transplants": self.transplants,
            "rejection_proof": self.rejection_proof,
            "seconds": round(self.seconds, 3),
            "exchanges": [exchange.to_dict() for exchange in self.solution],
            "agents": {name: asdict(payoff) for name, payoff in self.agents.items()},
            "statistics": asdict(self.statistics),
        }

    def summary(self) -> str:
        """The result in a few lines of text."""
        proof = "optimal" if self.status == "optimal" else f"time limit, bound {self.bound}"
        safety = {True: "yes", False: "no", None: "not established"}[self.rejection_proof]
        lines = [
            f"{self.mechanism}: {self.transplants} transplants, value {self.value} ({proof})",
            f"rejection-proof: {safety}",
        ]
        lines += [f"{name}: {p.transplants} transplants, value {p.value}" for name, p in self.agents.items()]
        return "\n".join(lines)


@dataclass(frozen=True)
class Deviation:
    """An agent's best rejection of a plan, while the other agents accept it.

    Attributes:
        agent: Its name.
        drops: The exchanges of the plan that it gives up.
        makes: The internal exchanges that it makes in their place.
        value_before: What the plan is worth to the agent.
        value_after: What it gets by rejecting.
        gain: The difference.
        others_lose: Transplants that the other agents' recipients lose with the dropped exchanges.
    """

    agent: str
    drops: Solution
    makes: Solution
    value_before: float
    value_after: float
    gain: float
    others_lose: int

    def to_dict(self) -> dict[str, Any]:
        drops, makes = ([exchange.to_dict() for exchange in part] for part in (self.drops, self.makes))
        return {**asdict(self), "drops": drops, "makes": makes}


@dataclass(frozen=True)
class Audit:
    """What a feasible plan is worth, and who would reject it.

    Attributes:
        value: The plan's social value.
        transplants: Their number.
        agents: For each agent, its ``value`` and ``transplants``.
        deviations: The best rejection of each agent that gains by one.
    """

    value: float
    transplants: int
    agents: Mapping[str, Payoff]
    deviations: tuple[Deviation, ...]

    @property
    def rejection_proof(self) -> bool:
        return not self.deviations

    def to_dict(self) -> dict[str, Any]:
        """The audit as plain data, ready for JSON."""
        return {
            "rejection_proof": self.rejection_proof,
            "value": self.value,
            "transplants": self.transplants,
            "agents": {name: asdict(payoff) for name, payoff in self.agents.items()},
            "deviations": [deviation.to_dict() for deviation in self.deviations],
        }
