"""Summaries of a topic or a column that take the same memory however long it is."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

_MOST_STEPS = 4096
_MOST_VALUES = 12
_FEWEST_BURSTS, _LARGEST_BURST = 4, 128
_FEWEST_COUNTED = 100


def usual_step(steps: Sequence[float]) -> float:
    """The mean step, or 0. Skipped samples do not count; for messages that come in bursts, only long pauses do not."""
    if not (forward := sorted(step for step in steps if step > 0)):
        return 0.0
    middle, upper = forward[(len(forward) - 1) // 2], forward[(len(forward) - 1) * 3 // 4]
    ends = [
        place for place, step in enumerate(steps) if step > 5 * middle or (step > 0 and place and not steps[place - 1])
    ]
    if len(ends) >= max(_FEWEST_BURSTS, len(steps) / _LARGEST_BURST):
        gap = statistics.median(steps[place] for place in ends)
        whole = [step for step in steps[ends[0] + 1 : ends[-1] + 1] if 0 <= step <= 5 * gap]
        if len(forward) < 0.9 * len(steps) or 2 * len(ends) * gap > sum(whole):
            return sum(whole) / max(len(whole), 1)
    usual = [step for step in forward if 0.6 * middle <= step <= 1.4 * middle]
    if 4 * len(usual) < 3 * len(steps):
        usual = [step for step in steps if 0 <= step <= 5 * upper]
    return sum(usual) / len(usual)


def usual_rate(steps: Sequence[float]) -> float | None:
    """In Hz, of steps in nanoseconds."""
    return float(f"{1e9 / step:.4g}") if (step := usual_step(steps)) else None


class Timing:
    """Counts events and finds their usual rate, which a pause does not lower."""

    def __init__(self) -> None:
        self.count = 0
        self.first: int | None = None
        self.last: int | None = None
        self._steps: list[int] = []

    def add(self, time: int | None) -> None:
        self.count += 1
        if time is not None:
            if self.last is None:
                self.first = time
            elif len(self._steps) < _MOST_STEPS:
                self._steps.append(time - self.last)
            self.last = time

    @property
    def rate(self) -> float | None:
        return usual_rate(self._steps)

    def span(self) -> dict[str, float | None]:
        if self.first is None or self.last is None:
            return {"start": None, "duration": None}
        return {"start": self.first / 1e9, "duration": (self.last - self.first) / 1e9}


class Spread:
    """The range of a signal's finite values, and whether they count up, as a counter's or a clock's do."""

    def __init__(self) -> None:
        self._low, self._high = math.inf, -math.inf
        self._last = self._step = math.nan
        self._count = self._even = self._falls = 0

    def add(self, value: float) -> None:
        if math.isfinite(value):
            self._low, self._high = min(self._low, value), max(self._high, value)
            step, self._last = value - self._last, value
            self._count += 1
            self._even += step > 0 and abs(step - self._step) < 1e-3 * step
            self._falls += step < 0
            self._step = step

    def summary(self) -> dict[str, Any]:
        seen = self._low <= self._high
        facts: dict[str, Any] = {"min": self._low if seen else None, "max": self._high if seen else None}
        if self._count >= _FEWEST_COUNTED and self._even > 0.7 * self._count:
            return facts | {"trend": "counts"}
        rises = self._count >= _FEWEST_COUNTED and self._low < self._high and self._falls < 0.01 * self._count
        return facts | ({"trend": "rises"} if rises else {})


class FewValues:
    """The distinct values of something that may be a label, until there are too many for one."""

    def __init__(self) -> None:
        self._values: dict[str, None] = {}
        self._last: str | None = None
        self._changes = 0
        self.is_open = True

    def add(self, value: str) -> None:
        if self.is_open:
            self._changes += self._last not in (None, value)
            self._values[value], self._last = None, value
            self.is_open = len(self._values) <= _MOST_VALUES

    def summary(self) -> dict[str, Any]:
        return {"values": list(self._values), "changes": self._changes} if self.is_open and self._values else {}
