"""Turns arrays back into the readings that a replay takes."""

from collections.abc import Iterator

import numpy as np

from mode_detector.detection.method import Series
from mode_detector.plant.signals import Reading


def readings_of(series: Series) -> Iterator[Reading]:
    """Yield a reading of all signals for each row."""
    table = np.hstack([series.U, series.Y])
    stamps, indices = np.rint(series.times * 1e9).astype(int).tolist(), tuple(range(table.shape[1]))
    for stamp, values, label in zip(stamps, table.tolist(), series.labels.tolist(), strict=True):
        yield stamp, stamp, indices, values, label
