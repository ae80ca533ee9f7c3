"""Notices an angle whose `wrap` is in the wrong unit."""

import math
from collections.abc import Sequence

import numpy as np

from mode_detector.pipeline.sampling.stream import Lane
from mode_detector.plant.signals import Signal

TOO_FAR = 1.5  # turns; an angle that wraps as stated jumps by one at most


class TurnCheck:
    """Watches the signals that wrap. `problems` holds a sentence for each that jumps by more than its turn."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self.problems: list[str] = []
        self.watched = {index: signal for index, signal in enumerate(signals) if signal.wrap}
        self._last: dict[int, tuple[float, ...]] = dict.fromkeys(self.watched, (math.nan,) * 3)

    def take(self, indices: Sequence[int], values: Sequence[float]) -> str:
        """Take one message. Return the problem that it shows for the first time, if any."""
        for index, value in zip(indices, values, strict=False):
            if index not in self.watched or not math.isfinite(value):
                continue
            earlier, before, after = self._last[index]
            self._last[index] = before, after, value
            jump = abs(after - before)
            # The value must be steady on both sides, or it is a spike or a fast, continuous angle.
            if jump > TOO_FAR * self.watched[index].turn and jump > 4 * (abs(value - after) + abs(before - earlier)):
                self.problems.append(_describe(self.watched.pop(index), jump))
                return self.problems[-1]
        return ""

    def count_steady(self, lane: Lane) -> int:
        """Return the block's first row at which the lane might show a problem."""
        calm = np.ones(len(lane.rows), bool)
        for index, column in zip(lane.stream.indices, lane.values.T, strict=True):
            if index in self.watched:
                jumps = np.abs(np.diff([*self._last[index][1:], *column[:-1].tolist()]))
                calm &= jumps <= TOO_FAR * self.watched[index].turn
        return lane.until(calm)

    def skip(self, lane: Lane) -> None:
        """Take a lane that shows no problem."""
        for index, column in zip(lane.stream.indices, lane.values.T, strict=True):
            if index in self.watched:
                self._last[index] = (*self._last[index], *column[-3:].tolist())[-3:]


def _describe(signal: Signal, jump: float) -> str:
    stated = "`wrap: true` means radians" if signal.turn == math.tau else f"its `wrap` is {signal.turn:g}"
    if 270 < jump <= 360:
        return f"'{signal.name}' jumps by about 360, while {stated}. If it is in degrees, write `wrap: 360`."
    return f"'{signal.name}' jumps by {jump:.4g}, while {stated}. If that is a whole turn, give its size as `wrap`."
