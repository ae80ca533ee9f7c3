"""For kernels that test each mode on a window of samples: keeping the window, and the evidence of the tests.

These take plain arrays, so a kernel in Python can call them too.
"""

import math

from mode_detector.detection.decision.slots import DECISIVE
from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.linear_algebra import add_scaled, copy
from mode_detector.plant.parsing.matrices import Array

GROSS = 4.0  # times its threshold, a statistic that may come from an outlier


@jitted
def push(window: Array, missing: Array, y: Array, u: Array, u_before: Array, invalid: float) -> int:
    """Add a sample to a window whose rows hold outputs, then inputs. Return how many of its values are missing.

    A missing value is marked with 1 in `missing`, and the one before stands in for it.
    """
    last, outputs, count = len(window) - 1, len(y), 0.0
    for i in range(len(u)):
        window[last, outputs + i] = u_before[i]
    for k in range(last):
        for i in range(window.shape[1]):
            window[k, i], missing[k, i] = window[k + 1, i], missing[k + 1, i]
            count += missing[k, i]
    for i in range(outputs):
        missing[last, i] = math.isnan(y[i])
        if missing[last, i]:
            count += 1
            invalid -= 1
        else:
            window[last, i] = y[i]
    for i in range(len(u)):
        window[last, outputs + i], missing[last, outputs + i] = u[i], invalid > 0
        count += invalid > 0
    return int(count)


@jitted
def apply_taps(taps: Array, biases: Array, window: Array, out: Array) -> None:
    """Write an affine map of the window to `out`. `taps` has a row for each value in the window."""
    copy(out, biases)
    for k in range(len(window)):
        for signal in range(window.shape[1]):
            add_scaled(out, window[k, signal], taps[k * window.shape[1] + signal])


@jitted
def set_aside(window: Array, missing: Array, aside: Array) -> None:
    """Make the previous sample's outputs missing. `aside` has two rows, for their values and their marks."""
    k = len(window) - 2
    for i in range(aside.shape[1]):
        aside[0, i], aside[1, i] = window[k, i], missing[k, i]
        window[k, i], missing[k, i] = window[k + 1, i], 1.0


@jitted
def put_back(window: Array, missing: Array, aside: Array) -> None:
    """Undo `set_aside`."""
    k = len(window) - 2
    for i in range(aside.shape[1]):
        window[k, i], missing[k, i] = aside[0, i], aside[1, i]


@jitted
def least_excess(statistics: Array, thresholds: Array) -> float:
    """Return the least ratio of a statistic to its threshold: over 1 when no mode fits."""
    least = math.inf
    for j in range(len(statistics)):
        least = min(least, statistics[j] / thresholds[j] if statistics[j] != 0 else 0.0)
    return least


@jitted
def evidence_of_tests(statistics: Array, thresholds: Array, evidence: Array) -> None:
    """Fill the evidence of one test for each mode: none against a mode that fits, and all against one that does not."""
    for j in range(len(statistics)):
        evidence[j] = 0.0 if statistics[j] <= thresholds[j] else -DECISIVE
