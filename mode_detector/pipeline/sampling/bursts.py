"""Recovers a sensor's steady clock from stamps that were taken when its samples arrived, several at a time."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from mode_detector.pipeline.sampling.block import Flags, Integers

EVIDENCE = 8  # bursts
_REMEMBERED = 32  # bursts
_DRIFT = 0.03  # the share by which a period may differ from dt, or be shortened to catch up


class _Burst(NamedTuple):
    messages: int
    span: int  # from its first stamp to its last
    duration: int  # from the last stamp of the burst before to its own


class Bursts:
    """Spreads the messages of one stream evenly, so that the last of a burst keeps its stamp. Nothing waits.

    `period` is the recovered one, or 0 while the stamps are left as they are. Times are nanoseconds. With `any_rate`
    false, only a stream at the rate of `dt` is spread, since commands may come in bursts of their own accord.
    """

    def __init__(self, dt: int, *, any_rate: bool) -> None:
        self.period = 0
        self.size = 1.0  # the mean number of messages in a burst
        self.is_certain = False
        self._dt, self._close, self._any_rate = dt, dt // 4, any_rate
        self._bursts: deque[_Burst] = deque(maxlen=_REMEMBERED)
        self._lags: deque[int] = deque(maxlen=EVIDENCE)  # of the given time behind the stamp, at the ends of bursts
        self._count = self._first = self._last = self._time = 0
        self._ended: int | None = None  # the last stamp of the burst before
        self._values: Sequence[float] = ()
        self._varied = False  # whether a burst has been more than copies of one message

    def preview(self, messages: Sequence[tuple[int, Sequence[float]]]) -> None:
        """Learn from the stamps and values that are to come, so that the very first burst is spread too."""
        trial = Bursts(self._dt, any_rate=self._any_rate)
        for stamp, values in messages:
            trial.spread(stamp, values)
            if len(trial._bursts) == _REMEMBERED:
                break
        if trial.period and len(trial._bursts) > 1:
            self.is_certain = True
            self.period, self.size, self._bursts, self._varied = trial.period, trial.size, trial._bursts, True
            first = messages[: round(EVIDENCE * self.size)]
            self._time = min(stamp - (count + 1) * self.period for count, (stamp, _) in enumerate(first))

    def spread(self, stamp: int, values: Sequence[float]) -> int:
        """Return the time of the next message."""
        if not self._count:
            self._count, self._first = 1, stamp
        elif 0 <= stamp - self._last < self._close:
            self._count += 1
            self._varied = self._varied or not _same(values, self._values)
        else:
            if self._count > 1 or self._bursts:
                self._end_burst(stamp)
            self._count, self._first, self._ended = 1, stamp, self._last
        self._last, self._values = stamp, values
        if period := self.period:
            self._time += min(max(stamp - self._time, round(period * (1 - _DRIFT))), period)
        else:
            self._time = stamp
        return self._time

    def leaves_alone(self, intervals: Integers) -> Flags:
        """Say of messages that come at these intervals whether each keeps its stamp, if those before it do."""
        return (intervals >= self._close) & (self._count == 1 and not self.period and not self._bursts)

    def _end_burst(self, stamp: int) -> None:
        """Judge the stream anew, and set the clock for the burst that starts at `stamp`."""
        was_spread, span = self.period, self._last - self._first
        if self._ended is not None and self._last > self._ended:
            self._bursts.append(_Burst(self._count, span, self._last - self._ended))
        if all(burst.messages == 1 for burst in self._bursts):
            self._bursts.clear()
        # The first burst of all may be cut short, so it counts only until there is another.
        is_first = self._ended is None and stamp > self._last
        self._judge(self._bursts or [_Burst(self._count, span, stamp - self._first)] * is_first)
        if not (period := self.period):
            return
        self._lags.append(lag := self._last - self._time)
        longest = period * max((burst.messages for burst in self._bursts), default=self._count)
        if not was_spread:
            self._lags.clear()
        elif stamp < self._last or stamp - self._last > 3 * longest or lag < -longest:  # a pause, or a jump
            self._time = stamp - round(self.size * period)
            self._lags.clear()
        elif len(self._lags) == EVIDENCE and (least := min(self._lags)) > 0:
            step = least if 4 * least > 3 * period else least // EVIDENCE  # lost messages, or else a drift
            self._time += step
            self._lags = deque((lag - step for lag in self._lags), EVIDENCE)

    def _judge(self, bursts: Sequence[_Burst]) -> None:
        self.period, self.is_certain, dt = 0, False, self._dt
        if not (bursts and self._varied):
            return
        usual = statistics.median(burst.duration / burst.messages for burst in bursts)
        steady = [burst for burst in bursts if burst.duration <= 3 * usual * burst.messages]
        messages, span, duration = map(sum, zip(*steady, strict=True))
        # Bursts matter where they leave samples without a message.
        if messages < 1.2 * len(steady) or 3 * span > duration or duration < 1.15 * dt * len(steady):
            return
        period = duration // messages
        error = abs(period / dt - 1)
        self.is_certain = len(steady) >= EVIDENCE and (self._any_rate or error < 3 * _DRIFT)
        if self.is_certain or (error < _DRIFT and len(bursts) < EVIDENCE):
            self.period, self.size = dt if error < _DRIFT else max(period, 1), messages / len(steady)


def _same(first: Sequence[float], second: Sequence[float]) -> bool:
    """A copy of a message has its NaNs too."""
    return all(a == b or (math.isnan(a) and math.isnan(b)) for a, b in zip(first, second, strict=False))
