"""The steps of the filters: mixing, prediction and update. `n` is the size of the plant's state."""

import math
from typing import Any

from mode_detector.detection.decision.accumulation import share_of_changes
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.jit.compiling import included, inlined
from mode_detector.detection.jit.linear_algebra import (
    add_scaled,
    affine,
    cholesky,
    copy,
    dot,
    explain_outputs,
    fill,
    solve_lower,
    solve_lower_rows,
    take_measurement,
)
from mode_detector.detection.jit.workspace import Io, cube, flat, get, matrix, put, vector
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


@included
def mix(w: Any, j: int) -> None:
    """x0_j = sum_i w_ij x_i and P0_j = sum_i w_ij (P_i + (x_i - x0_j)(x_i - x0_j)'), with w_ij ~ pi_ij mu_i."""
    xs, Ps, x, P = matrix(w, Bank.x), cube(w, Bank.P), matrix(w, Bank.x_predicted)[j], cube(w, Bank.P_predicted)[j]
    pi, mu, v = matrix(w, Decision.transition), vector(w, Decision.probabilities), vector(w, Bank.h)
    changes = share_of_changes(w)
    reach = (1 - changes) * mu[j]
    for i in range(len(xs)):
        reach += changes * pi[i, j] * mu[i]
    fill(x, 0.0)
    fill(flat(P), 0.0)
    for stage in range(2):
        for i in range(len(xs)):
            chance = changes * pi[i, j] + (1 - changes if i == j else 0.0)
            weight = chance * mu[i] / reach if reach > 0 else mu[i]  # an unreachable mode follows the others
            if weight < NEGLIGIBLE:
                continue
            if stage == 0:
                add_scaled(x, weight, xs[i])
                continue
            for a in range(len(x)):
                v[a] = xs[i, a] - x[a]
            for a in range(len(x)):
                share = weight * v[a]
                for b in range(len(x)):
                    P[a, b] += weight * Ps[i, a, b] + share * v[b]


@included
def predict(w: Any, j: int) -> None:
    """Advance mode j's mixed estimate in place. F holds the transition's rows for the plant's states."""
    x, P, model = matrix(w, Bank.x_predicted)[j], cube(w, Bank.P_predicted)[j], cube(w, Bank.dynamics)[j]
    F, FP, Q, following = matrix(w, Bank.F), matrix(w, Bank.FP), cube(w, Bank.Q)[j], vector(w, Bank.K)
    u, regressors, n, N = vector(w, Io.u_before), matrix(w, Bank.regressors), len(Q), len(x)
    let_drift(P, n)
    for a in range(n):
        following[a] = affine(model[a], x, u)
        copy(F[a, :n], model[a])
        if n < N:
            F[a, n + a] = vector(w, Bank.bounds)[TIME_CONSTANTS] * (following[a] - x[a])
            for kind in range(INPUT_ERRORS):
                for i in range(len(u)):
                    F[a, 2 * n + kind * len(u) + i] = model[a, n + i] * regressors[kind, i]
            following[a] += dot(F[a, n:], x[n:])
        fill(FP[a], 0.0)
        for k in range(N):
            add_scaled(FP[a], F[a, k], P[k])
    for a in range(n):
        x[a] = following[a]
        for b in range(a + 1):
            P[a, b] = P[b, a] = Q[a, b] + dot(FP[a], F[b])
        for b in range(n, N):
            P[a, b] = P[b, a] = FP[a, b]
        if n < N:
            P[a, a] += (UNMODELLED * F[a, n + a]) ** 2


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
            z[a] = dot(cube(w, Bank.T)[j, a], centred)
        return True
    L, H = matrix(w, Bank.L), matrix(w, Bank.H_partial)
    cholesky(cube(w, Bank.R)[j], y, L)
    copy(z, centred)
    copy(flat(H), flat(cube(w, Bank.effects)[j]))
    solve_lower(L, z)
    solve_lower_rows(L, H)
    for a in range(len(y)):
        scales[a] = L[a, a] * L[a, a] if L[a, a] else 1.0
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


@included
def update(w: Any, j: int) -> None:
    """Fill mode j's `x`, `P` and `nis`. Whitened outputs are independent, so they are taken one at a time."""
    x, P, n, level = matrix(w, Bank.x)[j], cube(w, Bank.P)[j], len(matrix(w, Bank.F)), vector(w, Decision.noise_level)
    squares, spreads, K = matrix(w, Bank.squares)[j], matrix(w, Bank.spreads)[j], vector(w, Bank.K)
    H, z = cube(w, Bank.H)[j] if _whiten(w, j, n) else matrix(w, Bank.H_partial), matrix(w, Bank.z)[1]
    copy(x, matrix(w, Bank.x_predicted)[j])
    copy(flat(P), flat(cube(w, Bank.P_predicted)[j]))
    nis = 0.0
    for row in range(len(z)):
        e, spreads[row] = z[row], 1.0
        if row < len(H):
            h = H[row]
            if len(x) > n:
                h, unit = vector(w, Bank.h), 1 / math.sqrt(level[row])
                _spell_out_row(w, H[row], n, h)
                for a in range(len(h)):
                    h[a] *= unit
                e *= unit
                matrix(w, Bank.scales)[j, row] *= level[row]
            e -= dot(h, x)
            spreads[row] = take_measurement(h, e, x, P, K)
        squares[row] = e * e / spreads[row]
        nis += squares[row]
    vector(w, Bank.nis)[j] = nis + keep_within_bounds(x, P, n, len(vector(w, Io.u)))


@included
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
