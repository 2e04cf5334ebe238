"""The time limit, as an exception that any depth of the solver can raise."""

import math
import time


class OutOfTime(Exception):
    pass


class Clock:
    def __init__(self, limit_s: float | None = None) -> None:
        self._started = time.monotonic()
        self._limit_s = math.inf if limit_s is None else limit_s

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    @property
    def left_s(self) -> float:
        return self._limit_s - self.elapsed_s

    @property
    def is_pressing(self) -> bool:
        """Whether enough of the time has gone that any plan is better than none."""
        return self.elapsed_s > 0.2 * self._limit_s

    @property
    def is_nearly_out(self) -> bool:
        return self.elapsed_s > 0.75 * self._limit_s

    def check(self) -> None:
        if self.left_s <= 0:
            raise OutOfTime
