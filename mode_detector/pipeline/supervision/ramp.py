"""Moves gains to new values over time."""

from collections.abc import Collection, Mapping
from typing import Any

Values = Mapping[str, Any]


class Ramp:
    """A straight line from `start` to `goal` for floats and lists of floats. Others, and `fixed`, jump at once."""

    def __init__(self, start: Values, goal: Values, began: float, duration: float, fixed: Collection[str] = ()) -> None:
        self.goal = goal
        self._start = {name: value for name, value in start.items() if name not in fixed}
        self._began, self._duration = began, duration

    def at(self, time: float) -> Values:
        """Return the values for this time; from the end on, exactly `goal`."""
        if time - self._began >= self._duration:
            return self.goal
        share = (time - self._began) / self._duration
        return {name: _between(self._start.get(name), end, share) for name, end in self.goal.items()}


def _between(start: Any, end: Any, share: float) -> Any:
    if isinstance(start, float) and isinstance(end, float) and abs(end - start) < float("inf"):
        return start + share * (end - start)
    if isinstance(start, list) and isinstance(end, list) and len(start) == len(end):
        return [_between(first, last, share) for first, last in zip(start, end, strict=True)]
    return end
