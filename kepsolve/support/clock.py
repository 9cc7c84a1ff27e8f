"""Time limits."""

import math
import time
from dataclasses import dataclass
from typing import SupportsFloat

from kepsolve.errors import InputError


class OutOfTime(Exception):
    """The limit struck inside a step that has no partial answer."""


@dataclass(frozen=True)
class Clock:
    deadline: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Clock":
        if seconds is None:
            return cls()
        if not isinstance(seconds, SupportsFloat) or not seconds >= 0:
            raise InputError(f"the time limit must be 0 seconds or more, not {seconds!r}")
        return cls(time.monotonic() + float(seconds))

    @property
    def left(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    def extended(self, seconds: float) -> "Clock":
        return Clock(self.deadline + seconds)

    def check(self) -> None:
        if not self.left:
            raise OutOfTime


NO_LIMIT = Clock()
