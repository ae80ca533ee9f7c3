"""Work on covariances, in lanes, of which only the upper triangle is kept. The rows that multiply them are sparse."""

import math
from typing import Any

import numpy as np

from mode_detector.detection.jit.compiling import included, inlined
from mode_detector.detection.jit.linear_algebra import JOSEPH_ABOVE, fill, take_measurement
from mode_detector.plant.parsing.matrices import Array

BATCH = 4  # measurements for which `take_in_batches` goes over the covariance once


@inlined
def span(start: int, stop: int) -> range:
    """Like `range`, unsigned. Checking each index for a sign takes longer than the arithmetic."""
    return range(np.uint64(start), np.uint64(stop))


@inlined
def find_nonzero(row: Array, columns: Array) -> int:
    """List the columns in which a row is not zero, and return their number."""
    count = 0
    for a in range(len(row)):
        columns[np.uint64(count)] = a
        count += bool(row[a])
    return count


@inlined
def add_row(target: Array, factor: Any, P: Array, row: int) -> None:
    """target += factor P[row]."""
    for b in span(0, row):
        target[b] += factor * P[b, row]
    for b in span(row, len(P)):
        target[b] += factor * P[row, b]


@inlined
def _column(roots: Array, a: int) -> tuple[Any, ...]:
    return roots[0, a], roots[1, a], roots[2, a], roots[3, a]


@inlined
def _less(total: Any, left: tuple[Any, ...], right: tuple[Any, ...]) -> Any:
    return total - left[0] * right[0] - left[1] * right[1] - left[2] * right[2] - left[3] * right[3]


@inlined
def _subtract_batch(P: Array, before: Array, roots: Array, count: int) -> None:
    """P = before - roots' roots, over the first `count` of `BATCH` rows. Two rows of P share each read of the roots."""
    for k in range(count, BATCH):
        fill(roots[k], 0.0)
    for a in range(0, len(P), 2):
        c = min(a + 1, len(P) - 1)
        upper, lower = _column(roots, a), _column(roots, c)
        for b in span(a, len(P)):  # P[c, a] is below the diagonal, where anything may stand
            column = _column(roots, b)
            P[a, b], P[c, b] = _less(before[a, b], upper, column), _less(before[c, b], lower, column)


@included
def _take_alone(h: Array, e: Any, x: Array, P: Array, K: Array) -> Any:
    """Take a measurement in Joseph's form, which needs the whole of P."""
    for a in range(len(P)):
        for b in range(a):
            P[a, b] = P[b, a]
    return take_measurement(h, e, x, P, K)


@inlined
def sparse_dot(h: Array, columns: Array, v: Array) -> Any:
    """Return h'v, where h is zero outside the `columns`."""
    total = 0.0
    for k in range(len(columns)):
        total += h[int(columns[k])] * v[int(columns[k])]
    return total


@inlined
def take_in_batches(
    h: Array, columns: Array, z: Any, x: Array, before: Array, P: Array, roots: Array, waiting: int, last: bool
) -> tuple[Any, Any, int]:
    """Update x and P with a measurement z = h x + unit noise, where h is zero outside the `columns`.

    A covariance costs more to read than to compute. So it is given as `before`, which may be P, and the first `waiting`
    rows of `roots`, which are updates that it still lacks. P is written only when a batch ends.
    Return the innovation, its variance, and the new number of those rows.
    """
    v, e = roots[waiting], z - sparse_dot(h, columns, x)
    fill(v, 0.0)
    for k in range(len(columns)):
        add_row(v, h[int(columns[k])], before, int(columns[k]))
    s = 1 + sparse_dot(h, columns, v)
    if s > JOSEPH_ABOVE:
        _subtract_batch(P, before, roots, waiting)
        return e, _take_alone(h, e, x, P, v), 0
    for k in range(waiting):
        along = sparse_dot(h, columns, roots[k])
        s -= along * along
        for a in range(len(P)):
            v[a] -= along * roots[k, a]
    s = max(s, 1.0)
    scale = 1 / math.sqrt(s)
    for a in range(len(P)):
        v[a] = root = scale * v[a]
        x[a] += e * scale * root
    if last or waiting + 1 == BATCH:
        _subtract_batch(P, before, roots, waiting + 1)
        return e, s, 0
    return e, s, waiting + 1
