"""The steps of the filters: mixing, prediction and update. `n` is the size of the plant's state."""

import math
from typing import Any

from mode_detector.detection.decision.accumulation import share_of_changes
from mode_detector.detection.decision.motion import SIZE
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.jit.compiling import inlined, jitted
from mode_detector.detection.jit.linear_algebra import (
    BATCH,
    add_scaled,
    cholesky,
    copy,
    dot,
    explain_outputs,
    fill,
    solve_lower,
    solve_lower_rows,
    take_in_batches,
    take_measurement,
)
from mode_detector.detection.jit.vectorised import add_rows, long_dot
from mode_detector.detection.jit.workspace import Io, cube, flat, get, matrix, put, shaped, vector
from mode_detector.detection.kalman_bank.model_errors import (
    BY_EARLINESS,
    BY_GAIN,
    BY_LATENESS,
    GAIN,
    INPUT_ERRORS,
    TIME_CONSTANTS,
    VARIANCE,
    keep_within_bounds,
    let_drift,
)
from mode_detector.detection.kalman_bank.slots import Bank
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.uncertainty import UNMODELLED

NEGLIGIBLE = 1e-15  # a weight in a mixture that is lost in round-off


@inlined
def _estimate(w: Any, j: int, N: int, predicted: bool) -> tuple[Array, Array]:
    """Return mode j's x and P. Where N is a constant, loops over them unroll."""
    xs, Ps = matrix(w, Bank.x_predicted if predicted else Bank.x), cube(w, Bank.P_predicted if predicted else Bank.P)
    return shaped(xs[j], (N,)), shaped(Ps[j], (N, N))


@inlined
def mix(w: Any, j: int, N: int) -> None:
    """x0_j = sum_i w_ij x_i and P0_j = sum_i w_ij (P_i + (x_i - x0_j)(x_i - x0_j)'), with w_ij ~ pi_ij mu_i."""
    pi, mu, v = matrix(w, Decision.transition), vector(w, Decision.probabilities), vector(w, Bank.h)
    weights, changes, reach, (x, P) = vector(w, Bank.nis), share_of_changes(w), 0.0, _estimate(w, j, N, True)
    for i in range(len(weights)):
        weights[i] = (changes * pi[i, j] + (1 - changes if i == j else 0.0)) * mu[i]
        reach += weights[i]
    fill(x, 0.0)
    for i in range(len(weights)):
        weights[i] = weights[i] / reach if reach > 0 else mu[i]  # an unreachable mode follows the others
        add_scaled(x, weights[i], _estimate(w, i, N, False)[0])
    fill(flat(P), 0.0)
    for i in range(len(weights)):
        weight, (x_i, P_i) = weights[i], _estimate(w, i, N, False)
        if weight > NEGLIGIBLE:
            for a in range(N):
                v[a] = x_i[a] - x[a]
            for a in range(N):
                add_rows(P[a], (weight, weight * v[a]), (P_i[a], v))


@inlined
def predict(w: Any, j: int, n: int, N: int) -> None:
    """Advance mode j's mixed estimate in place. F holds the transition's rows for the plant's states."""
    (x, P), model, Q = _estimate(w, j, N, True), cube(w, Bank.dynamics)[j], cube(w, Bank.Q)[j]
    F, FP, following = shaped(matrix(w, Bank.F), (n, N)), shaped(matrix(w, Bank.FP), (n, N)), vector(w, Bank.h)
    u, regressors = vector(w, Io.u_before), matrix(w, Bank.regressors)
    let_drift(P, n)
    for a in range(n):
        copy(F[a, :n], model[a])
        following[a] = dot(F[a, :n], x) + dot(u, model[a, n:]) + model[a, -1]
        if n < N:
            F[a, n + a] = vector(w, Bank.bounds)[TIME_CONSTANTS] * (following[a] - x[a])
            for kind in range(INPUT_ERRORS):
                for i in range(len(u)):
                    F[a, 2 * n + kind * len(u) + i] = model[a, n + i] * regressors[kind, i]
            following[a] += long_dot(F[a, n:], x[n:])
        fill(FP[a], 0.0)
        for k in range(N):
            if F[a, k] != 0:
                add_rows(FP[a], (F[a, k],), (P[k],))
    for a in range(n):
        x[a] = following[a]
        for b in range(a + 1):
            P[a, b] = P[b, a] = Q[a, b] + (long_dot(FP[a], F[b]) if n < N else dot(FP[a], F[b]))
        for b in range(n, N):
            P[a, b] = P[b, a] = FP[a, b]
        if n < N:
            P[a, a] += (UNMODELLED * F[a, n + a]) ** 2
            for i in range(0 if get(w, Io.valid) else len(u)):  # inputs that are held through a gap may have moved
                P[a, a] += (model[a, n + i] * matrix(w, Decision.inputs)[i, SIZE]) ** 2


@jitted
def _whiten_partial(w: Any, j: int) -> None:
    y, scales, centred, z = vector(w, Io.y), matrix(w, Bank.scales)[j], matrix(w, Bank.z)[0], matrix(w, Bank.z)[1]
    L, H = matrix(w, Bank.L), matrix(w, Bank.H_partial)
    cholesky(cube(w, Bank.R)[j], y, L)
    copy(z, centred)
    copy(flat(H), flat(cube(w, Bank.effects)[j]))
    solve_lower(L, z)
    solve_lower_rows(L, H)
    for a in range(len(y)):
        scales[a] = L[a, a] * L[a, a] if L[a, a] else 1.0


@inlined
def _whiten(w: Any, j: int, n: int) -> bool:
    """Fill z = H (state, errors of the inputs, offsets) + unit noise, and the `scales`.

    Return whether all outputs are present. If not, the H that goes with z is `H_partial`.
    """
    y, u, readout, scales = vector(w, Io.y), vector(w, Io.u), cube(w, Bank.readout)[j], matrix(w, Bank.scales)[j]
    centred, z, whole = matrix(w, Bank.z)[0], matrix(w, Bank.z)[1], get(w, Io.valid) == len(y)
    copy(scales, matrix(w, Bank.variances)[j])
    if whole and vector(w, Bank.same_outputs)[j]:
        return True
    for a in range(len(y)):
        centred[a] = y[a] - readout[a, -1] - (dot(u, readout[a, n:]) if get(w, Bank.feedthrough) else 0.0)
    if whole:
        for a in range(len(y)):
            z[a] = long_dot(cube(w, Bank.T)[j, a], centred)
        return True
    _whiten_partial(w, j)
    return False


@inlined
def _spell_out_row(w: Any, row: Array, n: int, h: Array) -> None:
    """Write a row of H as a row over the filter's whole state."""
    u, regressors = vector(w, Io.u), matrix(w, Bank.regressors)
    m = len(u)
    fill(h, 0.0)
    copy(h[:n], row)
    copy(h[2 * n + INPUT_ERRORS * m :], row[n + m :])
    for i in range(m if get(w, Bank.feedthrough) else 0):
        for kind in range(BY_LATENESS):
            h[2 * n + kind * m + i] = row[n + i] * regressors[kind, i]
        h[2 * n + BY_GAIN * m + i] = row[n + i] * vector(w, Bank.bounds)[GAIN] * u[i]
        h[2 * n + BY_LATENESS * m + i] = -row[n + i] * regressors[BY_EARLINESS, i]  # the step that u has just taken


@inlined
def update(w: Any, j: int, n: int, N: int) -> None:
    """Fill mode j's `x`, `P` and `nis`. Whitened outputs are independent, so they are taken one at a time."""
    (x, P), (x_predicted, P_predicted) = _estimate(w, j, N, False), _estimate(w, j, N, True)
    squares, spreads, gains = (
        matrix(w, Bank.squares)[j],
        matrix(w, Bank.spreads)[j],
        shaped(matrix(w, Bank.K), (BATCH, N)),
    )
    H, z = cube(w, Bank.H)[j] if _whiten(w, j, n) else matrix(w, Bank.H_partial), matrix(w, Bank.z)[1]
    h, level, nis, waiting = shaped(vector(w, Bank.h), (N,)), vector(w, Decision.noise_level), 0.0, 0
    copy(x, x_predicted)
    copy(flat(P), flat(P_predicted))
    for row in range(len(H)):
        if n < N:
            unit = 1 / math.sqrt(level[row])
            _spell_out_row(w, H[row], n, h)
            for a in range(N):
                h[a] *= unit
            matrix(w, Bank.scales)[j, row] *= level[row]
            e = unit * z[row] - long_dot(h, x)
            s, waiting = take_in_batches(h, e, x, P, gains, waiting, row == len(H) - 1)
        else:
            e = z[row] - dot(x, H[row])
            s = take_measurement(shaped(H[row], (N,)), e, x, P, gains[0])
        spreads[row], squares[row] = s, e * e / s
        nis += squares[row]
    for row in range(len(H), len(z)):
        spreads[row] = 1.0
        nis += z[row] * z[row]
    vector(w, Bank.nis)[j] = nis + keep_within_bounds(x, P, n, matrix(w, Bank.margins))


@jitted
def start_afresh(w: Any) -> None:
    """Start every filter at the state that explains this sample, with a covariance that trusts it for nothing."""
    xs, Ps, diffuse = matrix(w, Bank.x_predicted), cube(w, Bank.P_predicted), matrix(w, Bank.diffuse_covariance)
    for j in range(len(xs)):
        fill(xs[j], 0.0)
        fill(flat(Ps[j]), 0.0)
        explain_outputs(cube(w, Bank.C_inverse)[j], cube(w, Bank.readout)[j], vector(w, Io.u), vector(w, Io.y), xs[j])
        for a in range(xs.shape[1]):
            if a < len(diffuse):
                copy(Ps[j, a, : len(diffuse)], diffuse[a])
            else:
                Ps[j, a, a] = VARIANCE
    put(w, Bank.restart, 1.0 if get(w, Io.valid) == 0 else 0.0)
    put(w, Bank.warming, get(w, Bank.warm_up))
