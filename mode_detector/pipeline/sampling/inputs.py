"""The inputs over time: each value is in force until the next."""

import bisect
import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from operator import itemgetter

import numpy as np

from mode_detector.pipeline.sampling.block import Flags, Integers
from mode_detector.pipeline.sampling.stream import Lane
from mode_detector.plant.parsing.matrices import Array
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
                values[index] = _nearest(old, value, self._wraps[index]) if self._wraps[index] else value
                if time <= start:
                    mean[index] = values[index]
                elif time < end:
                    mean[index] += (values[index] - old) * (end - time) / (end - start)
        return mean

    def fresh(self, lanes: Sequence[Lane], stamps: Integers, timeouts: Sequence[float]) -> Flags:
        """Say at each stamp whether every input is known and within its timeout, so that `advance_all` may go there."""
        fresh = np.full(len(stamps), len(self._changes) + lanes[0].rows[-1] < MAX_CHANGES)
        for index, value in enumerate(self.values):
            times, _, steps = self._changes_of(index, lanes, stamps)
            if math.isnan(value) or (times[1:] < times[:-1]).any():
                return np.zeros(len(stamps), bool)
            set_at = np.append(self.set_at[index], times)[np.bincount(steps, minlength=len(stamps)).cumsum()]
            fresh &= set_at[: len(stamps)] + timeouts[index] > stamps
        return fresh

    def advance_all(self, lanes: Sequence[Lane], start: int, stamps: Integers) -> tuple[Array, Array]:
        """Like `add` for the lanes' messages and `advance` to each stamp. Return the means, and the values there."""
        count, starts = len(stamps), np.append(start, stamps[:-1])
        means, finals = np.empty((2, count, len(self.values)))
        for index, (limits, wrap) in enumerate(zip(self._limits, self._wraps, strict=True)):
            times, given, steps = self._changes_of(index, lanes, stamps)
            due = steps < count
            times, given, steps = times[due], given[due], steps[due]
            held = np.append(self.values[index], np.clip(given, *limits) if limits else given)
            if wrap:
                held = np.array(list(accumulate(held.tolist(), partial(_nearest, turn=wrap))))
            begin, end = starts[steps], stamps[steps]
            changed = np.bincount(steps, minlength=count).cumsum()
            mean = held[changed - np.bincount(steps[times > begin], minlength=count)]
            within = (begin < times) & (times < end)
            np.add.at(mean, steps[within], (np.diff(held) * (end - times) / (end - begin))[within])
            means[:, index], finals[:, index] = mean, held[changed]
            if len(times):
                self.values[index], self.set_at[index] = float(held[-1]), int(times[-1])
        last = int(stamps[-1])
        self._changes = [change for change in self._changes if change[0] > last]
        for lane in lanes:
            ahead = (lane.times > last) & bool(lane.stream.inputs)
            for time, values in zip(lane.times[ahead].tolist(), lane.values[ahead].tolist(), strict=True):
                self.add(time, lane.stream.inputs, values)
        return means, finals

    def _changes_of(self, index: int, lanes: Sequence[Lane], stamps: Integers) -> tuple[Integers, Array, Integers]:
        """Return the time and value of an input's changes, and the first step that has received and reached each."""
        waiting = [(time, given[indices.index(index)]) for time, indices, given in self._changes if index in indices]
        waiting = [(time, value) for time, value in waiting if math.isfinite(value)]
        times, values = np.array([time for time, _ in waiting], np.int64), np.array([value for _, value in waiting])
        received = np.zeros(len(times), np.int64)
        for lane in lanes:
            if index in lane.stream.inputs:
                times, received = np.append(times, lane.times), np.append(received, lane.after)
                values = np.append(values, lane.values[:, lane.stream.inputs.index(index)])
        return times, values, np.maximum(np.searchsorted(stamps, times), received)


def _nearest(old: float, angle: float, turn: float) -> float:
    """Add the whole turns that bring an angle nearest to the one before."""
    return old + math.remainder(angle - old, turn)
