"""The inputs over time: each value is in force until the next."""

import bisect
import math
from collections.abc import Sequence
from operator import itemgetter

from mode_detector.plant.signals import Signal

MAX_CHANGES = 10_000


class InputHistory:
    """Averages the inputs over steps that are asked for in order. Times are nanoseconds."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self._wraps = [signal.wrap * signal.turn for signal in signals]
        self._limits = [signal.limits for signal in signals]
        self.values = [math.nan] * len(signals)
        self.set_at = [-math.inf] * len(signals)
        self._changes: list[tuple[int, tuple[int, ...], Sequence[float]]] = []

    def add(self, time: int, indices: tuple[int, ...], values: Sequence[float]) -> None:
        """Note that `values` act from `time` on. One that is not finite leaves the earlier value in force."""
        changes = self._changes
        if changes and time < changes[-1][0]:
            bisect.insort(changes, (time, indices, values), key=itemgetter(0))
        else:
            changes.append((time, indices, values))
        if len(changes) > MAX_CHANGES:  # the outputs are silent, so nobody asks
            self.advance(changes[0][0], changes[MAX_CHANGES // 2][0])

    def advance(self, start: int, end: int) -> list[float]:
        """Return the time-weighted inputs from `start` to `end`, and move `values` on to `end`."""
        changes, values = self._changes, self.values
        mean = values.copy()
        while changes and changes[0][0] <= end:
            time, indices, given = changes.pop(0)
            for index, value in zip(indices, given, strict=False):
                if not abs(value) < math.inf:
                    continue
                if limits := self._limits[index]:  # before the mean, as the actuator saturates at each moment
                    value = min(max(value, limits[0]), limits[1])  # noqa: PLW2901
                old, self.set_at[index] = values[index], time
                if math.isnan(old):
                    values[index] = mean[index] = value
                    continue
                values[index] = old + math.remainder(value - old, self._wraps[index]) if self._wraps[index] else value
                if time <= start:
                    mean[index] = values[index]
                elif time < end:
                    mean[index] += (values[index] - old) * (end - time) / (end - start)
        return mean
