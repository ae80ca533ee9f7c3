"""The horizontal axis of a replay's plot."""

from collections.abc import Sequence

import numpy as np

from mode_detector.plant.parsing.matrices import Array

GAP = 5  # buckets without a sample across which no line is drawn


class TimeAxis:
    """Seconds from the first sample. Where the recording's clock goes back, as in a looping bag, the axis goes on."""

    def __init__(self, times: Array, step: float) -> None:
        jumps = np.diff(times, prepend=times[0])
        self.x: Array = np.cumsum(np.where(jumps < 0, step, jumps))
        self.end = float(self.x[-1] + step)
        self.label = "seconds" if not times[0] else f"seconds after {times[0]:.3f}"
        self._gaps = np.flatnonzero(jumps > GAP * step)
        firsts = [0, *np.flatnonzero(jumps < 0)]
        lasts = [*(first - 1 for first in firsts[1:]), -1]
        self._passes = [(times[b] + step, self.x[a] - times[a]) for a, b in zip(firsts, lasts, strict=True)]

    def place(self, times: Sequence[float]) -> Array:
        """Return the positions of events that are listed in the order in which they happened."""
        placed, current, before = [], 0, -np.inf
        for time in times:
            if time < before and current + 1 < len(self._passes):
                current += 1
            while time > self._passes[current][0] and current + 1 < len(self._passes):
                current += 1
            placed.append(time + self._passes[current][1])
            before = time
        return np.maximum.accumulate(np.array(placed, dtype=float))

    def with_gaps(self, *curves: Array) -> list[Array]:
        """Return the positions and the curves, with a NaN wherever the recording has a gap."""
        return [np.insert(values, self._gaps, np.nan) for values in (self.x, *curves)]
