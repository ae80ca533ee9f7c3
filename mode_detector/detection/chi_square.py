"""The tests `sample` and `window` on a filter's normalised innovations squared."""

import numpy as np

from mode_detector.detection.jit.compiling import inlined
from mode_detector.plant.parsing.matrices import Array

OUTLIERS = 3  # this many misfits in a row are passed over; one more means that the state is lost


def no_samples(window: int) -> Array:
    """Return an empty `recent`: a ring of rows (NIS, degrees), their sums, and (place in the ring, outliers)."""
    return np.zeros((window + 2, 2))


@inlined
def add_to_window(recent: Array, nis: float, degrees: float, limits: Array) -> tuple[float, float]:
    """Take a sample in, and return the window's statistic and threshold. `limits` is by degrees of freedom."""
    length = len(recent) - 2
    at = int(recent[-1, 0])
    recent[length, 0] += nis - recent[at, 0]
    recent[length, 1] += degrees - recent[at, 1]
    recent[at, 0], recent[at, 1] = nis, degrees
    recent[-1, 0] = at + 1 if at + 1 < length else 0
    return recent[length, 0], limits[int(recent[length, 1])]


@inlined
def count_outlier(recent: Array, outlier: bool) -> bool:
    """Count the outliers in a row, and return whether the state is lost. The count then starts again."""
    count = recent[-1, 1] + 1 if outlier else 0.0
    recent[-1, 1] = 0.0 if count > OUTLIERS else count
    return count > OUTLIERS
