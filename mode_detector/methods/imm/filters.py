"""The IMM's bank of Kalman filters. `n` is the size of the state; x, v, P and AP are scratch space."""

import math
from typing import Any

from mode_detector.detection.jit.compiling import inlined, jitted
from mode_detector.detection.jit.linear_algebra import copy, copy_matrix, dot, is_bounded, take_measurement
from mode_detector.detection.jit.workspace import Io, cube, get, matrix, put, shaped, vector
from mode_detector.methods.imm.slots import Slot
from mode_detector.plant.parsing.matrices import Array


@inlined
def _vectors(w: Any, slot: int, n: int) -> Array:
    return shaped(matrix(w, slot), (len(matrix(w, slot)), n))  # type: ignore[no-any-return]


@inlined
def _squares(w: Any, slot: int, n: int) -> Array:
    return shaped(cube(w, slot), (len(cube(w, slot)), n, n))  # type: ignore[no-any-return]


@inlined
def _mix(w: Any, n: int, j: int, x: Array, v: Array, P: Array) -> None:
    """x0_j = sum_i w_ij x_i and P0_j = sum_i w_ij (P_i + (x_i - x0_j)(x_i - x0_j)')."""
    xs, Ps = _vectors(w, Slot.x, n), _squares(w, Slot.P, n)
    pi, mu, c = matrix(w, Slot.transition), vector(w, Io.probabilities), vector(w, Slot.reach)[j]
    scale = 1 / c
    for a in range(n):
        x[a] = 0.0
        for b in range(n):
            P[a, b] = 0.0
    # A mode that cannot be reached goes on from the common estimate.
    for i in range(len(mu)):
        weight = pi[i, j] * mu[i] * scale if c > 0 else mu[i]
        for a in range(n):
            x[a] += weight * xs[i, a]
    for i in range(len(mu)):
        weight = pi[i, j] * mu[i] * scale if c > 0 else mu[i]
        for a in range(n):
            v[a] = xs[i, a] - x[a]
        for a in range(n):
            for b in range(a + 1):
                P[a, b] += weight * (Ps[i, a, b] + v[a] * v[b])
    for a in range(n):
        for b in range(a):
            P[b, a] = P[a, b]


@inlined
def mix_and_predict(w: Any, n: int, x: Array, v: Array, P: Array, AP: Array) -> None:
    """Fill `x_predicted` and `P_predicted` from the last sample's filters."""
    A, Q, offset = _squares(w, Slot.A, n), _squares(w, Slot.Q, n), _vectors(w, Slot.state_offset, n)
    xs, Ps = _vectors(w, Slot.x_predicted, n), _squares(w, Slot.P_predicted, n)
    B, u = cube(w, Slot.B), vector(w, Io.u_before)
    for j in range(len(A)):
        _mix(w, n, j, x, v, P)
        for a in range(n):
            v[a] = offset[j, a] + dot(A[j, a], x)
        for k in range(len(u)):
            for a in range(n):
                v[a] += B[j, a, k] * u[k]
        for a in range(n):
            for b in range(n):
                AP[a, b] = dot(A[j, a], P[b])
        for a in range(n):
            xs[j, a] = v[a]
            for b in range(a + 1):
                Ps[j, a, b] = Ps[j, b, a] = Q[j, a, b] + dot(AP[a], A[j, b])


@inlined
def _centre(w: Any, j: int) -> Array:
    """Return y - D u - output_offset."""
    y, centred, offset = vector(w, Io.y), vector(w, Slot.centred), matrix(w, Slot.output_offset)
    for a in range(len(y)):
        centred[a] = y[a] - offset[j, a]
    if get(w, Slot.feedthrough):
        D, u = cube(w, Slot.D), vector(w, Io.u)
        for a in range(len(y)):
            for k in range(len(u)):
                centred[a] -= D[j, a, k] * u[k]
    return centred


@inlined
def _whiten(w: Any, j: int) -> None:
    T, z, centred = cube(w, Slot.T), vector(w, Slot.z), _centre(w, j)
    for a in range(len(z)):
        z[a] = dot(T[j, a], centred)


@jitted
def _whiten_partial(w: Any, j: int) -> float:
    """Fill the first rows of z and `H_partial` from the channels that are present; return ln det of their R."""
    R, C, y = cube(w, Slot.R), cube(w, Slot.C), _centre(w, j)
    L, H, z = matrix(w, Slot.L_partial), matrix(w, Slot.H_partial), vector(w, Slot.z)
    log_det, row = 0.0, 0
    for a in range(len(y)):
        if math.isnan(y[a]):
            continue
        column = 0
        for b in range(a + 1):
            if not math.isnan(y[b]):
                total = R[j, a, b]
                for k in range(column):
                    total -= L[row, k] * L[column, k]
                L[row, column] = math.sqrt(total) if a == b else total / L[column, column]
                column += 1
        total = y[a]
        for k in range(row):
            total -= L[row, k] * z[k]
        z[row] = total / L[row, row]
        for b in range(H.shape[1]):
            total = C[j, a, b]
            for k in range(row):
                total -= L[row, k] * H[k, b]
            H[row, b] = total / L[row, row]
        log_det += 2 * math.log(L[row, row])
        row += 1
    return log_det


@inlined
def update(w: Any, n: int, x: Array, v: Array, P: Array) -> None:
    """Fill `x`, `P`, `nis` and `log_det`. Whitened outputs are independent, so they are taken one at a time."""
    z, valid = vector(w, Slot.z), int(get(w, Io.valid))
    xs, Ps = _vectors(w, Slot.x, n), _squares(w, Slot.P, n)
    x_predicted, P_predicted = _vectors(w, Slot.x_predicted, n), _squares(w, Slot.P_predicted, n)
    for j in range(len(xs)):
        if valid == len(z):
            if not vector(w, Slot.same_outputs)[j]:
                _whiten(w, j)
            H, log_det = shaped(cube(w, Slot.H)[j], (min(valid, n), n)), vector(w, Slot.log_det_R)[j]
        else:
            H, log_det = shaped(matrix(w, Slot.H_partial), (valid, n)), _whiten_partial(w, j)
        copy(x[:n], x_predicted[j])
        copy_matrix(P, P_predicted[j])
        nis, det = 0.0, 1.0
        for row in range(len(H)):
            e = z[row] - dot(H[row], x)
            s = take_measurement(H[row], e, x, P, v)
            nis += e * e / s
            det *= s
            if det > 1e150:
                log_det, det = log_det + math.log(det), 1.0
        for row in range(len(H), valid):
            nis += z[row] * z[row]
        copy(xs[j], x)
        copy_matrix(Ps[j], P)
        vector(w, Slot.nis)[j] = nis
        vector(w, Slot.log_det)[j] = log_det + math.log(det)


@jitted
def start_afresh(w: Any) -> None:
    """Start every filter at the state that explains this sample, with a covariance that trusts it for nothing."""
    xs, Ps = matrix(w, Slot.x_predicted), cube(w, Slot.P_predicted)
    inverse, diffuse = cube(w, Slot.C_inverse), matrix(w, Slot.diffuse_covariance)
    for j in range(len(xs)):
        y = _centre(w, j)
        for a in range(len(diffuse)):
            xs[j, a] = 0.0
            for b in range(len(y)):
                if not math.isnan(y[b]):
                    xs[j, a] += inverse[j, a, b] * y[b]
        copy_matrix(Ps[j], diffuse)
    put(w, Slot.restart, get(w, Io.valid) == 0)
    put(w, Slot.warming, get(w, Slot.warm_up))


@jitted
def keep_predictions(w: Any) -> None:
    """Let the filters pass over this sample."""
    xs, Ps = matrix(w, Slot.x), cube(w, Slot.P)
    x_predicted, P_predicted = matrix(w, Slot.x_predicted), cube(w, Slot.P_predicted)
    for j in range(len(xs)):
        copy(xs[j], x_predicted[j])
        copy_matrix(Ps[j], P_predicted[j])
        if not is_bounded(xs[j], Ps[j]):
            xs[j] = 0.0
            put(w, Slot.restart, True)


@inlined
def report(w: Any, n: int) -> None:
    """Fill the state estimate, and the residuals: the best mode's innovation."""
    mu, xs, state = vector(w, Io.probabilities), _vectors(w, Slot.x, n), vector(w, Io.state)
    for a in range(n):
        total = 0.0
        for j in range(len(mu)):
            total += mu[j] * xs[j, a]
        state[a] = total
    best = int(get(w, Io.mode))
    y, residuals, x = _centre(w, best), vector(w, Io.residuals), _vectors(w, Slot.x_predicted, n)[best]
    C = shaped(cube(w, Slot.C)[best], (len(y), n))
    for a in range(len(y)):
        residuals[a] = y[a] - dot(C[a], x)
