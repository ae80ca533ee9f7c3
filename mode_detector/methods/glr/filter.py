"""The Kalman filter on the state and the bias."""

import math
from typing import Any

from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import (
    add_scaled,
    affine,
    cholesky,
    copy,
    copy_matrix,
    dot,
    explain_outputs,
    fill,
    solve_lower,
    solve_lower_rows,
    take_measurement,
)
from mode_detector.detection.jit.workspace import Io, cube, get, matrix, put, vector
from mode_detector.methods.glr.slots import Slot
from mode_detector.plant.parsing.matrices import Array

SHARE_VARIANCE = 0.25  # of a mode's share, when nothing is known


@included
def _linearise(models: Array, x: Array, u: Array, jacobian: Array, value: Array) -> None:
    """Evaluate the first model plus the bias's effect, and its derivative by the state and the bias."""
    n = models.shape[2] - len(u) - 1
    for a in range(len(jacobian)):
        if len(models) > 1:
            for b in range(n):
                jacobian[a, b] = models[0, a, b]
        for j in range(1, len(models)):
            jacobian[a, n + j - 1] = affine(models[j, a], x, u)
            add_scaled(jacobian[a, :n], x[n + j - 1], models[j, a])
        total = affine(models[0, a], x, u)
        for b in range(len(x) - n):
            total += jacobian[a, n + b] * x[n + b]
        value[a] = total


@included
def _noise_index(w: Any, mode: int) -> int:
    """A fault has the noise of the first mode."""
    return mode if mode < len(cube(w, Slot.Q)) else 0


@included
def predict(w: Any, x: Array, P: Array, mode: int) -> None:
    """x = F x + B u and P = F P F' + Q, where the bias stays as it is. Q is the mode's."""
    F, FP, column = matrix(w, Slot.transition), matrix(w, Slot.product), vector(w, Slot.column)
    Q, n = cube(w, Slot.Q)[_noise_index(w, mode)], len(F)
    _linearise(cube(w, Slot.dynamics), x, vector(w, Io.u_before), F, column)
    for a in range(n):
        x[a] = column[a]
        fill(FP[a], 0.0)
        for k in range(len(x)):
            add_scaled(FP[a], F[a, k], P[k])
    for a in range(n):
        for b in range(a + 1):
            P[a, b] = P[b, a] = Q[a, b] + dot(FP[a], F[b])
        for b in range(n, len(x)):
            P[a, b] = P[b, a] = FP[a, b]


@included
def _whiten(w: Any, x: Array, u: Array, y: Array, mode: int) -> int:
    """Fill the residuals, and z and H such that z = H (error of x) + unit noise. Return the rows of H in use."""
    C, H, z, e = matrix(w, Slot.observation), matrix(w, Slot.H), vector(w, Slot.z), vector(w, Io.residuals)
    readout = cube(w, Slot.readout)
    _linearise(readout[: 1 if get(w, Slot.fixed_outputs) else len(readout)], x, u, C, e)
    whole = True
    for a in range(len(y)):
        e[a] = y[a] - e[a]
        whole &= not math.isnan(y[a])
    if whole and get(w, Slot.fixed_outputs):
        T, fixed = matrix(w, Slot.T), matrix(w, Slot.H_fixed)
        fill(z, 0.0)
        for b in range(len(y)):
            add_scaled(z, e[b], T[b])
        copy_matrix(H[: len(fixed)], fixed)
        return len(fixed)
    L = matrix(w, Slot.L)
    cholesky(cube(w, Slot.R)[_noise_index(w, mode)], y, L)
    copy(z, e)
    copy_matrix(H, C)
    solve_lower(L, z)
    solve_lower_rows(L, H)
    return len(y)


@included
def measure(w: Any, x: Array, P: Array, u: Array, y: Array, mode: int) -> float:
    """Work out a sample's update without applying it, and return its normalised innovation squared."""
    rows = _whiten(w, x, u, y, mode)
    H, K, z, e, s = matrix(w, Slot.H), matrix(w, Slot.K), vector(w, Slot.z), vector(w, Slot.e), vector(w, Slot.s)
    step, updated = vector(w, Slot.step), matrix(w, Slot.P_updated)
    fill(step, 0.0)
    copy_matrix(updated, P)
    nis = 0.0
    for row in range(rows):
        e[row] = z[row] - dot(H[row], step)
        s[row] = take_measurement(H[row], e[row], step, updated, K[row])
        nis += e[row] * e[row] / s[row]
    for row in range(rows, len(y)):
        nis += z[row] * z[row]
    put(w, Slot.rows, rows)
    return nis


@included
def apply_measurement(w: Any, x: Array, P: Array) -> None:
    """Apply what `measure` worked out."""
    add_scaled(x, 1.0, vector(w, Slot.step))
    copy_matrix(P, matrix(w, Slot.P_updated))


@included
def detach(x: Array, P: Array, index: int, value: float, variance: float) -> None:
    """Set one entry of x, and make it independent of the others."""
    for b in range(len(x)):
        P[index, b] = P[b, index] = 0.0
    x[index], P[index, index] = value, variance


@included
def start_afresh(w: Any) -> None:
    """Start at the state that explains this sample, trusted for nothing, and with equal shares of the modes."""
    x, P, diffuse = vector(w, Slot.x), matrix(w, Slot.P), matrix(w, Slot.diffuse_covariance)
    n, models = len(diffuse), len(cube(w, Slot.Q))
    for a in range(n):
        detach(x, P, a, 0.0, diffuse[a, a])
    for j in range(models - 1):
        detach(x, P, n + j, 1 / models, SHARE_VARIANCE)
        put(w, Slot.carrying, 1.0)
    explain_outputs(matrix(w, Slot.C_inverse), cube(w, Slot.readout)[0], vector(w, Io.u), vector(w, Io.y), x)
    put(w, Slot.restart, 1.0 if get(w, Io.valid) == 0 else 0.0)
    put(w, Slot.warming, get(w, Slot.warm_up))
    put(w, Slot.held, 0.0)


@included
def follow_inflated(w: Any, used: bool) -> None:
    """Step the filter that takes the bias for white noise of the estimated size: Q + E (b b' + P_bb) E'."""
    x, P = vector(w, Slot.x_inflated), matrix(w, Slot.P_inflated)
    carried, spread, n = vector(w, Slot.x), matrix(w, Slot.P), len(matrix(w, Slot.transition))
    mode = int(get(w, Slot.named))
    for stage in range(2):
        for a in range(n, len(x)):
            detach(x, P, a, 0.0, 0.0)
        for a in range(n, len(x)):
            for b in range(n, len(x)):
                P[a, b] = carried[a] * carried[b] + spread[a, b]
        if stage == 0:
            predict(w, x, P, mode)
        elif used:
            measure(w, x, P, vector(w, Io.u), vector(w, Io.y), mode)
            apply_measurement(w, x, P)
