"""Pools of a real programme's size."""

from typing import Any, NamedTuple

import kepsolve


class Shape(NamedTuple):
    profile: str
    sizes: list[int]
    ndds: int
    rules: dict[str, Any]

    def pool(self, seed: int) -> kepsolve.Pool:
        return kepsolve.generate(self.profile, self.sizes, ndds=self.ndds, seed=seed)


SCORE = {"agent_value": "score"}
SHAPES = {
    "A": Shape("delorme", [100] * 10, 30, SCORE),
    "B": Shape("delorme", [100] * 10, 30, SCORE | {"social_value": "score"}),
    "C": Shape("delorme", [250, 60, 60, 30], 15, SCORE | {"shared_chains": True}),
    "D": Shape("delorme", [250, 60, 60, 30], 15, {"shared_chains": True}),
    "E": Shape("delorme", [500] * 2, 30, {}),
    "F": Shape("saidman", [50] * 10, 20, {}),
    "G": Shape("saidman", [50] * 10, 20, SCORE),
    "H": Shape("saidman", [120, 60, 60], 8, SCORE),
}
