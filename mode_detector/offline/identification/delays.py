"""Finds the dead time of each input: the samples that pass before the outputs first answer to it."""

from collections.abc import Iterator, Sequence

import numpy as np

from mode_detector.methods.learned.folds import Indices
from mode_detector.offline.identification.linear import WORTHWHILE, most_lags
from mode_detector.offline.identification.scaled_data import ScaledData, lagged, unexplained
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import MAX_DELAY

ROWS, LEAST_ROWS = 6000, 800  # of all modes together, and of each
BLOCK = 200  # delays that are tried at a time
CHANCE = 15.0  # nats that the best of thousands of idle regressors can gain, in one mode and output
CLEARLY = 0.1  # the share of an input's gain that it must lose without its delay, for that to count
NEARLY = 0.8  # the share of the best gain for which the earliest of several peaks is taken
LEAD_IN = 8  # samples before the strongest answer in which the first one is looked for


def longest_delay(data: ScaledData) -> int:
    """Return the samples up to which a delay is looked for: half of the longest series."""
    return min(int((np.arange(len(data.first)) - data.first).max()) // 2, MAX_DELAY)


def find_delays(data: ScaledData, inputs: Sequence[int]) -> Indices:
    """Return how many samples later than `data` has them these inputs act. The others get 0."""
    lags, delays = most_lags(data), np.zeros(data.U.shape[1], np.intp)
    rows = data.complete(lags, max(ROWS // len(data.modes), LEAST_ROWS))
    for index in inputs:
        delays[index] = _Search(data, rows, lags, index, delays).delay()
    # An input whose delay was not yet known was noise in the searches before its own.
    for index in [index for index in inputs if delays[index + 1 :].any()]:
        delays[index] = _Search(data, rows, lags, index, delays).delay()
    return delays


class _Search:
    """Regressions of each mode's outputs on their own past, the other inputs, and one input at trial delays."""

    def __init__(self, data: ScaledData, rows: Sequence[Indices], lags: int, index: int, delays: Indices) -> None:
        self._data, self._rows, self._lags, self._index = data, rows, lags, index
        self._inputs = np.nan_to_num(data.U).T.copy()
        self._count, outputs = sum(map(len, rows)), data.Y.shape[1]
        self._chance = (CHANCE + len(rows) * outputs) / self._count
        others = [(other, delay + np.arange(lags)) for other, delay in enumerate(delays) if other != index]
        self._known = [
            np.hstack([lagged(data.Y, part, range(1, lags + 1)), *(self._late(part, *other) for other in others)])
            for part in rows
        ]
        self._errors = [unexplained(data.Y[part], known) for part, known in zip(rows, self._known, strict=True)]

    def delay(self) -> int:
        """Return the delay, or 0 if the data is about as well explained without one."""
        gains = np.zeros(0)
        for start in range(0, (longest := longest_delay(self._data)) + 1, BLOCK):
            gains = np.append(gains, self._single_gains(np.arange(start, min(start + BLOCK, longest + 1))))
            if gains.max() > self._chance and gains.argmax() < len(gains) - BLOCK // 2:
                break
        # A periodic input answers again after each period.
        strongest = int(np.argmax((gains >= NEARLY * gains.max()) & (gains >= np.append(gains[1:], 0))))
        margin = WORTHWHILE * self._data.Y.shape[1] + self._chance
        if gains[strongest] - gains[0] <= max(margin, CLEARLY * gains[strongest]):
            return 0
        firsts = range(max(strongest - LEAD_IN, 0), strongest + 1)
        joint = [self._joint_gain(np.arange(first, strongest + self._lags)) for first in firsts]
        return max(first for first, gain in zip(firsts, joint, strict=True) if gain >= joint[0] - margin)

    def _late(self, rows: Indices, index: int, delays: Indices) -> Array:
        """Return an input as it acts on the rows, for each delay. Before a series starts, it is held."""
        late: Array = self._inputs[index, np.maximum(rows[:, None] - 1 - delays, self._data.first[rows, None])]
        return late

    def _modes(self, delays: Indices) -> Iterator[tuple[Array, Array]]:
        for rows, known, errors in zip(self._rows, self._known, self._errors, strict=True):
            yield errors, unexplained(self._late(rows, self._index, delays), known)

    def _single_gains(self, delays: Indices) -> Array:
        """Return the nats per sample that the input's value at each one of these delays gains."""
        total = np.zeros(len(delays))
        for errors, late in self._modes(delays):
            squares = [np.einsum("ij,ij->j", part, part) + 1e-12 * len(errors) for part in (late, errors)]
            total -= len(errors) * np.log1p(-((late.T @ errors) ** 2) / np.outer(*squares)).sum(axis=1) / 2
        return total / self._count

    def _joint_gain(self, delays: Indices) -> float:
        """Return the nats per sample that its values at all of these delays gain together."""
        total = 0.0
        for errors, late in self._modes(delays):
            before, after = (np.mean(part**2, axis=0) + 1e-12 for part in (errors, unexplained(errors, late)))
            total += len(errors) * np.log(before / after).sum() / 2
        return total / self._count
