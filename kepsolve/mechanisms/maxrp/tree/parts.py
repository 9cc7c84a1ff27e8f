"""Open nodes in a form that another process, or a later run, can take up."""

import base64
import zlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from kepsolve.mechanisms.digests import digest
from kepsolve.rejection.blocking import Disjunction
from kepsolve.support.arrays import Flags, Ints

if TYPE_CHECKING:
    from kepsolve.mechanisms.maxrp.lp.node_lp import NodeLp
    from kepsolve.mechanisms.maxrp.model import SearchModel
    from kepsolve.mechanisms.maxrp.tree.branching import Child


def model_digest(model: "SearchModel") -> str:
    """Parts refer to columns by number, so they hold only in a model with the same digest."""
    return digest(model.columns.vertices, model.columns.arcs)


def _packed(flags: Flags) -> str:
    return base64.b64encode(zlib.compress(np.packbits(flags).tobytes())).decode()


def _unpacked(text: str, size: int) -> Flags:
    bits = np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype=np.uint8)
    return np.unpackbits(bits, count=size).astype(bool)


@dataclass(frozen=True, eq=False)
class Part:
    """The plans of the ``allowed`` columns of the model that cover the ``required`` vertices.

    They also meet the ``rows`` that branching on side deals has added. ``estimate`` is a guess at the LP's
    objective. With ``warm``, the parent's LP and the step from it, the node need not find its cuts again.
    """

    allowed: Flags
    required: Ints
    rows: tuple[Disjunction, ...]
    estimate: float
    warm: "tuple[NodeLp, Child] | None" = None

    def to_json(self) -> dict[str, Any]:
        return {
            "allowed": _packed(self.allowed),
            "required": self.required.tolist(),
            "rows": [
                [[*map(int, row.agents)], np.flatnonzero(row.vertices).tolist(), row.needs.tolist()]
                for row in self.rows
            ],
            "estimate": self.estimate,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any], model: "SearchModel") -> "Part":
        everyone = np.arange(model.problem.graph.size)
        rows = tuple(
            Disjunction(tuple(agents), np.isin(everyone, vertices), np.array(needs, dtype=np.int64))
            for agents, vertices, needs in data["rows"]
        )
        allowed = _unpacked(data["allowed"], len(model.columns))
        return cls(allowed, np.array(data["required"], dtype=np.int64), rows, data["estimate"])
