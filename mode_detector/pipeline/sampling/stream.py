"""A stream: the messages that carry one set of signals. Joints split over two publishers make two streams."""

import statistics
import sys
from typing import NamedTuple

import numpy as np

from mode_detector.pipeline.sampling.block import Flags, Integers, leading
from mode_detector.pipeline.sampling.bursts import Bursts
from mode_detector.plant.parsing.matrices import Array

_INTERVALS = 32
_OUTLYING = 2.5  # times the median interval


class Stream:
    """The timing of a stream. Times are nanoseconds."""

    def __init__(self, indices: tuple[int, ...], input_count: int, dt: int) -> None:
        self.indices = indices
        self.inputs = tuple(index for index in indices if index < input_count)
        self.outputs = tuple(index - input_count for index in indices if index >= input_count)
        self.period = self.median = dt  # the mean interval, and the one that skipped samples do not move
        self.measured = 0  # how many intervals `period` rests on
        self.offset = 0  # of the last message from the present, if that was beyond the timeout
        self.last: int | None = None
        self.slot: int | None = None  # the last sample that this stream gave outputs to
        # A message far from the present, kept in case time jumped: its time, values and label.
        self.held: tuple[int, list[float], str | None] | None = None
        self.bursts = Bursts(dt, any_rate=bool(self.outputs))
        self.too_late = 0  # messages that came after their sample was finished, less those that came in time since
        self.lag = 0  # the most by which one of those was behind the newest output
        self.awaited = False  # inputs that come so late that samples wait for them
        self.reported: set[str] = set()
        self._intervals: list[int] = []
        self._next_estimate = 1

    def miss(self, lag: int) -> None:
        """Note a message that came after its sample was finished."""
        self.lag = max(self.lag, lag) if self.too_late else lag
        self.too_late += 1

    def measure(self, interval: int) -> bool:
        """Note the time between two messages. Return whether `period` was estimated anew."""
        self._intervals.append(interval)
        if len(self._intervals) < self._next_estimate:
            return False
        self.median = statistics.median_high(self._intervals)
        # Jitter and bursts average out; gaps are left out, unless so many that they are the pattern.
        regular = [interval for interval in self._intervals if interval <= _OUTLYING * self.median]
        if len(regular) < 0.9 * len(self._intervals):
            regular = self._intervals
        self.period = max(sum(regular) // len(regular), 1)
        self.measured = len(self._intervals)
        self._next_estimate = min(2 * self._next_estimate, _INTERVALS)
        if len(self._intervals) == _INTERVALS:
            self._intervals.clear()
        return True

    def periods_after(self, intervals: Integers) -> Integers:
        """Return what `period` would be after each interval. It is 0 from where `measure` might leave one out."""
        noted = len(self._intervals)
        every = np.append(np.array(self._intervals, np.int64), intervals)
        means = every[: len(every) - len(every) % _INTERVALS].reshape(-1, _INTERVALS).sum(axis=1) // _INTERVALS
        periods = np.append(self.period, means)[np.arange(noted + 1, len(every) + 1) // _INTERVALS]
        even = np.maximum.accumulate(every) <= _OUTLYING * np.minimum.accumulate(every)
        return np.where(even[noted:] & (self.measured == _INTERVALS), periods, 0)

    def measure_all(self, intervals: Integers) -> None:
        """Like `measure` for each. Only the last estimate, and the intervals since, leave a trace."""
        every, self._intervals = self._intervals + intervals.tolist(), []
        for interval in every[-(len(every) % _INTERVALS + _INTERVALS) :]:
            self.measure(interval)


class Lane(NamedTuple):
    """One stream's messages in a block. `after` counts the block's outputs before each."""

    stream: Stream
    rows: Integers
    after: Integers
    times: Integers
    intervals: Integers
    values: Array
    spread: bool  # whether its times pass through `Bursts`

    def until(self, flags: Flags) -> int:
        """Return the block's row of the first message whose flag is false, or else a number beyond every row."""
        count = leading(flags)
        return int(self.rows[count]) if count < len(flags) else sys.maxsize
