"""Summaries of a topic or a column that take the same memory however long it is."""

import math
from typing import Any

_MOST_STEPS = 4096
_MOST_VALUES = 12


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
        """In Hz. Skipped samples do not count; for messages that come in bursts, only long pauses do not."""
        if not (forward := sorted(step for step in self._steps if step > 0)):
            return None
        middle, upper = forward[(len(forward) - 1) // 2], forward[(len(forward) - 1) * 3 // 4]
        usual = [step for step in forward if 0.6 * middle <= step <= 1.4 * middle]
        if 4 * len(usual) < 3 * len(self._steps):
            usual = [step for step in self._steps if 0 <= step <= 5 * upper]
        return float(f"{1e9 * len(usual) / sum(usual):.4g}")

    def span(self) -> dict[str, float | None]:
        if self.first is None or self.last is None:
            return {"start": None, "duration": None}
        return {"start": self.first / 1e9, "duration": (self.last - self.first) / 1e9}


class Spread:
    """The range of a signal's finite values."""

    def __init__(self) -> None:
        self._low, self._high = math.inf, -math.inf

    def add(self, value: float) -> None:
        if math.isfinite(value):
            self._low, self._high = min(self._low, value), max(self._high, value)

    def summary(self) -> dict[str, Any]:
        seen = self._low <= self._high
        return {"min": self._low if seen else None, "max": self._high if seen else None}


class FewValues:
    """The distinct values of something that may be a label, until there are too many for one."""

    def __init__(self) -> None:
        self._values: dict[str, None] = {}
        self.is_open = True

    def add(self, value: str) -> None:
        if self.is_open:
            self._values[value] = None
            self.is_open = len(self._values) <= _MOST_VALUES

    def summary(self) -> dict[str, Any]:
        return {"values": list(self._values)} if self.is_open and self._values else {}
