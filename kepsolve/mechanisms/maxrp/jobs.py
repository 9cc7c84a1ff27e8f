"""What a solve and its workers send each other."""

import io
import pickle
import secrets
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from kepsolve.exchanges.columns import Plan
from kepsolve.model.results import Statistics

if TYPE_CHECKING:
    from kepsolve.mechanisms.maxrp.separators.pool import Members
    from kepsolve.mechanisms.maxrp.tree.branching import Key
    from kepsolve.mechanisms.maxrp.tree.parts import Part


class Packer:
    """Pickles objects one after another, in such a way that each can refer to those before it.

    So the problem, which comes first, is sent to a worker only once, and the worker's caches know an
    expression again when a later subproblem has it.
    """

    def __init__(self) -> None:
        self.key = secrets.token_hex(8)
        self.pickles: list[bytes] = []
        self._objects: list[object] = []
        self._buffer = io.BytesIO()
        self._pickler = pickle.Pickler(self._buffer)

    def place(self, one: object) -> int:
        """The object's place among the pickles. It is added if it is new."""
        if not any(one is known for known in self._objects):
            self._pickler.dump(one)
            self._objects.append(one)
            self.pickles.append(self._buffer.getvalue())
            self._buffer.truncate(self._buffer.seek(0))
        return [one is known for known in self._objects].index(True)


class Unpacker:
    """A worker's copy of the `Packer`'s ``objects``."""

    def __init__(self) -> None:
        self.objects: list[Any] = []
        self._stream = io.BytesIO()
        self._unpickler = pickle.Unpickler(self._stream)

    def load(self, pickles: tuple[bytes, ...]) -> None:
        """Load those that are new."""
        for data in pickles[len(self.objects) :]:
            self._stream.truncate(self._stream.seek(0))
            self._stream.write(data)
            self._stream.seek(0)
            self.objects.append(self._unpickler.load())


@dataclass(frozen=True)
class Subtrees:
    """Open nodes of a tree, with what has been learnt that helps to solve them."""

    parts: list["Part"]
    deviations: list["Members"]
    pseudo_costs: dict[tuple["Key", bool], list[float]]


@dataclass(frozen=True)
class TreeOrder:
    """Search the ``subtrees`` for plans that reach the ``target``, and that ``agent`` (or all) accept.

    If they have no parts, the tree's heuristics look for a plan that beats the ``value``.
    The model is presolved for the expressions at that place among the pickles, and must have the digest.
    """

    subtrees: Subtrees
    target: int
    value: int
    agent: int | None
    expressions: int
    model_digest: str


@dataclass(frozen=True)
class Job:
    """Work on a subproblem for about so many ``seconds``: on a ``tree``, or else in a search of one's own.

    Attributes:
        key: The `Packer`'s.
        pickles: The `Packer`'s, but the first is empty if the worker is thought to have it.
        subproblem: Its place among the pickles.
        number: It counts the solve's jobs from 1. A worker's first one gives it its seed.
        time_left: Until the solve's limit.
    """

    key: str
    pickles: tuple[bytes, ...]
    subproblem: int
    value: int
    bound: float
    plan: Plan | None
    hint: Plan
    seconds: float
    time_left: float
    number: int = 0
    tree: TreeOrder | None = None


@dataclass(frozen=True)
class Outcome:
    """A worker's best plan. From a search also its bound, and from a tree what is ``left`` of it.

    The nodes that are gone hold no plan that reaches the target and is worth more than ``value``.
    """

    plan: Plan | None
    value: int
    bound: float
    statistics: Statistics = field(default_factory=Statistics)
    cpu_seconds: float = 0.0
    left: Subtrees | None = None
