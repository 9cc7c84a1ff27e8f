"""Time limits. They stand still while this process compiles the solver, which a first solve must do."""

import math
import time
from dataclasses import dataclass
from typing import SupportsFloat

from kepsolve.errors import InputError


class OutOfTime(Exception):
    """The limit struck inside a step that has no partial answer."""


class _SolvingTime:
    """The seconds of `time.monotonic`, less those of all pauses. Pauses may be nested."""

    def __init__(self) -> None:
        self.may_pause = True
        """False where another process enforces the time limit by its own clock."""
        self._depth = 0
        self._state = (0.0, math.inf)
        """The seconds of the pauses that are over, and the start of the present one."""

    @property
    def paused(self) -> float:
        """The seconds of all pauses so far."""
        over, since = self._state
        return over + max(0.0, time.monotonic() - since)

    def now(self) -> float:
        over, since = self._state
        return min(time.monotonic(), since) - over

    def pause(self) -> None:
        self._depth += 1
        if self._depth == 1 and self.may_pause:
            self._state = self._state[0], time.monotonic()

    def resume(self) -> None:
        self._depth = max(0, self._depth - 1)  # Ctrl-C may have come before the pause began.
        if not self._depth:
            self._state = self.paused, math.inf


SOLVING_TIME = _SolvingTime()


@dataclass(frozen=True)
class Clock:
    """A deadline on the scale of `SOLVING_TIME`."""

    deadline: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Clock":
        if seconds is None:
            return cls()
        if not isinstance(seconds, SupportsFloat) or not seconds >= 0:
            raise InputError(f"the time limit must be 0 seconds or more, not {seconds!r}")
        return cls(SOLVING_TIME.now() + float(seconds))

    def __reduce__(self) -> tuple[object, ...]:
        """Another process has other pauses, so the deadline travels on the scale of `time.monotonic`."""
        return Clock._at, (self.deadline + SOLVING_TIME.paused,)

    @classmethod
    def _at(cls, moment: float) -> "Clock":
        return cls(moment - SOLVING_TIME.paused)

    @property
    def left(self) -> float:
        return max(0.0, self.deadline - SOLVING_TIME.now())

    def extended(self, seconds: float) -> "Clock":
        return Clock(self.deadline + seconds)

    def check(self) -> None:
        if not self.left:
            raise OutOfTime


NO_LIMIT = Clock()
