"""A picture of a replay whose size does not depend on the recording's length."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mode_detector.detection.estimate import STATUSES, Legend
from mode_detector.pipeline.outputs import Output
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.signals import Signal

MAX_BUCKETS = 2000


@dataclass(frozen=True, eq=False)
class Band:
    """The least and greatest value in each bucket (rows) of each named series (columns); NaN where there was none."""

    names: tuple[str, ...]
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class Trace:
    """Buckets of `width` samples. `times` are their starts in seconds; `statuses` and `best` are 1 where any sample had
    that status or best match."""

    width: int
    times: Array
    signals: Band
    residuals: Band
    statistics: Band
    thresholds: Band
    probabilities: Band
    statuses: Band
    best: Band


class Tracer:
    """Builds a trace, halving its resolution whenever it is full, so that no spike is lost."""

    def __init__(self, signals: Sequence[Signal], legend: Legend) -> None:
        self._names = tuple(signal.name for signal in signals)
        self._legend = legend
        self._latest = [np.nan] * len(signals)
        self._width = 1
        self._values: list[float] = []
        self._rows: list[bytes] = []
        self._low: list[Array] = []
        self._high: list[Array] = []

    def note(self, indices: Sequence[int], values: Sequence[float]) -> None:
        """Take the signals of a reading."""
        for index, value in zip(indices, values, strict=True):
            self._latest[index] = value

    def add(self, output: Output) -> None:
        """Take a sample."""
        self._values.append(output.stamp / 1e9)
        self._values += self._latest
        self._rows.append(output.estimate.row)
        if len(self._rows) == self._width:
            self._close_bucket()
            if len(self._low) == MAX_BUCKETS:
                self._low = list(np.fmin(self._low[::2], self._low[1::2]))
                self._high = list(np.fmax(self._high[::2], self._high[1::2]))
                self._width *= 2

    def finish(self) -> Trace:
        """Return the trace. It needs at least one sample."""
        if self._rows:
            self._close_bucket()
        legend, low, high = self._legend, np.array(self._low), np.array(self._high)
        groups = (self._names, legend.residuals, legend.tests, legend.tests, legend.modes, STATUSES, legend.modes)
        edges = np.cumsum([1, *map(len, groups)])
        bands = (Band(names, low[:, a:b], high[:, a:b]) for names, a, b in zip(groups, edges, edges[1:], strict=False))
        return Trace(self._width, low[:, 0], *bands)

    def _close_bucket(self) -> None:
        count, legend = len(self._rows), self._legend
        rows = np.frombuffer(b"".join(self._rows)).reshape(count, -1)
        table = np.hstack(
            [
                np.reshape(self._values, (count, -1)),
                *(rows[:, legend.spans[name]] for name in ("residuals", "statistics", "thresholds", "probabilities")),
                rows[:, :1] == np.arange(len(STATUSES)),
                rows[:, 1:2] == np.arange(len(legend.modes)),
            ]
        )
        table[~np.isfinite(table)] = np.nan
        self._low.append(np.fmin.reduce(table))
        self._high.append(np.fmax.reduce(table))
        self._values, self._rows = [], []
