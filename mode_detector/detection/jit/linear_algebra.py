"""Small jitted helpers on arrays whose sizes are known only at run time. None allocates."""

import math

from mode_detector.detection.jit.compiling import inlined, jitted
from mode_detector.plant.parsing.matrices import Array

JOSEPH_ABOVE = 1e4  # the innovation variance (the noise's is 1) above which the short update loses too many digits
PIVOT = 1e-14  # a pivot under this share of its diagonal entry is rounding


@inlined
def dot(a: Array, b: Array) -> float:
    """Return a'b, over the length of `a`."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inlined
def add_scaled(target: Array, factor: float, source: Array) -> None:
    """target += factor source. A factor of zero costs nothing, which sparse models gain from."""
    if factor != 0:
        for i in range(len(target)):
            target[i] += factor * source[i]


@inlined
def fill(target: Array, value: float) -> None:
    """Set every entry of a vector."""
    for i in range(len(target)):
        target[i] = value


@inlined
def copy(target: Array, source: Array) -> None:
    """Copy as many entries as `target` has."""
    for i in range(len(target)):
        target[i] = source[i]


@inlined
def copy_matrix(target: Array, source: Array) -> None:
    """Copy as many rows and columns as `target` has."""
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] = source[i, j]


@inlined
def affine(row: Array, x: Array, u: Array) -> float:
    """Return row (x, u, 1)'. `x` may go on beyond the states that `row` has entries for."""
    n = len(row) - len(u) - 1
    total = row[len(row) - 1]
    for i in range(n):
        total += row[i] * x[i]
    for i in range(len(u)):
        total += row[n + i] * u[i]
    return total  # type: ignore[no-any-return]


@jitted
def cholesky(A: Array, present: Array, L: Array) -> None:
    """Fill the lower triangle of L with L L' = A, for a semidefinite A.

    The rows and columns at which `present` is NaN are left out, as are those that depend on earlier ones: their
    columns of L are zero.
    """
    for j in range(len(A)):
        pivot = A[j, j]
        for k in range(j):
            pivot -= L[j, k] * L[j, k]
        kept = pivot > PIVOT * A[j, j] and pivot > 0 and not math.isnan(present[j])
        L[j, j] = math.sqrt(pivot) if kept else 0.0
        inverse = 1 / L[j, j] if kept else 0.0
        for i in range(j + 1, len(A)):
            total = A[i, j]
            for k in range(j):
                total -= L[i, k] * L[j, k]
            L[i, j] = total * inverse


@jitted
def solve_lower(L: Array, b: Array) -> float:
    """Replace b by L^-1 b, with zeros where `cholesky` left a row out, and return its squared length."""
    squares = 0.0
    for i in range(len(L)):
        total = b[i]
        for k in range(i):
            total -= L[i, k] * b[k]
        b[i] = total / L[i, i] if L[i, i] else 0.0
        squares += b[i] * b[i]
    return squares


@jitted
def solve_lower_rows(L: Array, B: Array) -> None:
    """Like `solve_lower`, for each column of B."""
    for i in range(len(L)):
        for j in range(B.shape[1]):
            total = B[i, j]
            for k in range(i):
                total -= L[i, k] * B[k, j]
            B[i, j] = total / L[i, i] if L[i, i] else 0.0


@jitted
def _joseph(h: Array, K: Array, P: Array) -> None:
    """Finish P = (I - K h) P (I - K h)' + K K', from the short update. Rows and columns carry like rounding."""
    for a in range(len(P)):
        add_scaled(P[a], K[a] - dot(h, P[a]), K)
    for b in range(len(P)):
        total = K[b]
        for a in range(len(P)):
            total -= h[a] * P[a, b]
        for a in range(len(P)):
            P[a, b] += total * K[a]
    for a in range(len(P)):
        for b in range(a):
            P[a, b] = P[b, a] = (P[a, b] + P[b, a]) / 2


@inlined
def take_measurement(h: Array, e: float, x: Array, P: Array, K: Array) -> float:
    """Update x and P with the innovation e of a measurement h x + unit noise. Fill the gain K; return e's variance."""
    n = len(P)
    fill(K[:n], 0.0)
    for a in range(n):
        if h[a] != 0:
            for b in range(n):
                K[b] += h[a] * P[a, b]
    s = 1 + max(dot(h, K), 0.0)
    inverse = 1 / s
    for a in range(n):
        gain = K[a] * inverse
        if gain != 0:
            x[a] += gain * e
            for b in range(n):
                P[a, b] -= gain * K[b]
    for a in range(n):
        K[a] *= inverse
    if s > JOSEPH_ABOVE:
        _joseph(h, K[:n], P)
    return s


@jitted
def explain_outputs(inverse: Array, readout: Array, u: Array, y: Array, x: Array) -> None:
    """Set the states to those that explain the outputs that are present. `inverse` is C's pseudo-inverse."""
    for a in range(len(inverse)):
        x[a] = 0.0
    for b in range(len(y)):
        centred = y[b] - readout[b, -1]
        for i in range(len(u)):
            centred -= readout[b, len(inverse) + i] * u[i]
        for a in range(len(inverse)):
            x[a] += 0.0 if math.isnan(centred) else inverse[a, b] * centred


@jitted
def is_bounded(x: Array, P: Array) -> bool:
    """Whether a filter is still usable: an unstable model runs away during a long gap."""
    total = 0.0
    for a in range(len(x)):
        total += x[a] * x[a] + abs(P[a, a])
    return total < 1e200
