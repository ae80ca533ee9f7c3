"""Running averages of the signals and of the shared predictor's errors, written out as `Layout` describes."""

import math
from typing import Any

from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.workspace import cube, get, hypercube, matrix, put, vector
from mode_detector.methods.learned.layout import LAGS, PREDICTOR_LAGS
from mode_detector.methods.learned.slots import Slot

SHORT, MIDDLE, LONG = range(3)
RATIO = 3.0  # between one window and the next
TINY = 1e-30  # keeps a decaying average out of the subnormal numbers, which are slow


@jitted
def _rate(w: Any, span: int, count: float) -> float:
    """An average is a plain mean until its window has filled, and exponential from then on."""
    window = get(w, Slot.window)
    return 1 / min(count, window / RATIO if span == SHORT else window * RATIO if span == LONG else window)


@jitted
def _average_signals(w: Any) -> None:
    z, means, variations = vector(w, Slot.features), matrix(w, Slot.means), vector(w, Slot.variations)
    put(w, Slot.seen, get(w, Slot.seen) + 1)
    for span in range(3):
        rate = _rate(w, span, get(w, Slot.seen))
        for i in range(means.shape[1]):
            means[span, i] += rate * (z[i] - means[span, i] + TINY)
    rate, first = _rate(w, MIDDLE, get(w, Slot.seen)), means.shape[1] - len(variations)
    for i in range(len(variations)):
        variations[i] += rate * (abs(z[first + i] - means[MIDDLE, first + i]) - variations[i] + TINY)


@jitted
def _average_bands(w: Any) -> None:
    z, joined, amplitudes = vector(w, Slot.features), vector(w, Slot.joined), matrix(w, Slot.amplitudes)
    c, s = cube(w, Slot.sections), hypercube(w, Slot.filter_states)
    rate, n = _rate(w, MIDDLE, get(w, Slot.seen)), len(vector(w, Slot.centre))
    if get(w, Slot.clean) > 1:
        for i in range(len(joined)):
            joined[i] += z[i] - z[n + i]
    for band in range(len(c)):
        for i in range(len(joined)):
            x = joined[i] + TINY
            for k in range(2):
                y = c[band, k, 0] * x + s[band, i, k, 0]
                s[band, i, k, 0] = c[band, k, 1] * x - c[band, k, 4] * y + s[band, i, k, 1]
                s[band, i, k, 1] = c[band, k, 2] * x - c[band, k, 5] * y
                x = y + TINY
            amplitudes[band, i] += rate * (abs(x) - amplitudes[band, i])


@jitted
def _average_errors(w: Any) -> None:
    e, means, sizes = vector(w, Slot.errors), matrix(w, Slot.error_means), matrix(w, Slot.error_sizes)
    put(w, Slot.errors_seen, get(w, Slot.errors_seen) + 1)
    for span in range(3):
        rate = _rate(w, span, get(w, Slot.errors_seen))
        for i in range(len(e)):
            means[span, i] += rate * (min(max(e[i], -4.0), 4.0) - means[span, i] + TINY)
            sizes[span, i] += rate * (abs(e[i]) - sizes[span, i] + TINY)
    products, rate = matrix(w, Slot.error_products), _rate(w, MIDDLE, get(w, Slot.errors_seen))
    for i in range(len(products)):
        for j in range(i + 1):
            products[i, j] += rate * (e[i] * e[j] - products[i, j] + TINY)


@jitted
def _write_level(w: Any, at: int) -> int:
    z, means, width = vector(w, Slot.features), matrix(w, Slot.means), vector(w, Slot.width)
    sizes, error_means = matrix(w, Slot.error_sizes), matrix(w, Slot.error_means)
    n, p = len(width), sizes.shape[1]
    for i in range(n):
        z[at + i] = means[SHORT, i]
    for k in range(2):
        span = LONG if k else SHORT
        for i in range(p):
            z[at + n + k * p + i] = math.log(sizes[span, i] + 1e-2)
            z[at + 3 * n + (2 + k) * p + i] = error_means[span, i]
        for i in range(n):
            z[at + (1 + k) * n + 2 * p + i] = means[span, i] / (width[i] + abs(means[span, i]))
    return at + 3 * n + 4 * p


@jitted
def _write_texture(w: Any, at: int) -> None:
    z, amplitudes, products = vector(w, Slot.features), matrix(w, Slot.amplitudes), matrix(w, Slot.error_products)
    centre, scale = vector(w, Slot.centre), vector(w, Slot.scale)
    for band in range(len(amplitudes)):
        for i in range(amplitudes.shape[1]):
            z[at] = math.log(amplitudes[band, i] + 1e-3)
            at += 1
    for variation in vector(w, Slot.variations):
        z[at] = math.log(variation + 1e-2)
        at += 1
    for i in range(len(centre)):
        z[at] = math.log(abs(matrix(w, Slot.means)[MIDDLE, i] + centre[i] / scale[i]) + 0.1)
        at += 1
    for i in range(len(products)):
        for j in range(i):
            z[at] = products[i, j] / math.sqrt((products[i, i] + 1e-4) * (products[j, j] + 1e-4))
            at += 1


@jitted
def update_features(w: Any) -> None:
    """Add a usable sample to the averages, and write the level and texture features."""
    _average_signals(w)
    _average_bands(w)
    if get(w, Slot.clean) > PREDICTOR_LAGS:
        _average_errors(w)
    _write_texture(w, _write_level(w, (LAGS + 1) * len(vector(w, Slot.centre))))
