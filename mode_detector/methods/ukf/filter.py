"""The unscented transform, with alpha = 1, beta = 2 and kappa = 0: 2 N points of equal weight, and the centre."""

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
from mode_detector.detection.jit.stepping import call_kernel
from mode_detector.detection.jit.workspace import Io, cube, get, matrix, put, vector
from mode_detector.methods.ukf.slots import Slot
from mode_detector.plant.parsing.matrices import Array

START_VARIANCE = 0.25  # of a weight
MOST_VARIANCE = 1.0  # without excitation it would grow for ever, and the sigma points with it
CENTRE = 2.0  # the centre's weight in a covariance


@included
def spell_out(x: Array, weights: Array) -> None:
    """Fill all the modes' weights from the end of x."""
    last, n = 1.0, len(x) - len(weights) + 1
    for j in range(len(weights) - 1):
        weights[j] = x[n + j]
        last -= weights[j]
    weights[len(weights) - 1] = last


@included
def _add_function(w: Any, j: int, image: Array) -> None:
    """Add mode j's weighted function, or the shared function at the blended parameters."""
    weights, table, parameters = vector(w, Slot.weights), matrix(w, Slot.parameters), vector(w, Slot.given_parameters)
    blended = get(w, Slot.blend_parameters)
    if (blended and j > 0) or (not blended and weights[j] == 0):
        return
    fill(parameters, 0.0)
    for i in range(len(weights)):
        add_scaled(parameters, weights[i] if blended else 1.0 if i == j else 0.0, table[i])
    copy(vector(w, Slot.given_x), vector(w, Slot.point))
    copy(vector(w, Slot.given_u), vector(w, Io.u_before))
    put(w, Slot.given_count, vector(w, Slot.parameter_count)[j])
    call_kernel(int(vector(w, Slot.address)[j]), w)
    add_scaled(image[: len(vector(w, Slot.returned))], 1.0 if blended else weights[j], vector(w, Slot.returned))


@included
def _propagate(w: Any, x: Array) -> None:
    """Fill `images` with the next states of the pairs of sigma points, and last of the centre."""
    root, images, point = matrix(w, Slot.root), matrix(w, Slot.images), vector(w, Slot.point)
    dynamics, weights, u = cube(w, Slot.dynamics), vector(w, Slot.weights), vector(w, Io.u_before)
    address, N, n = vector(w, Slot.address), len(x), dynamics.shape[1]
    reach = math.sqrt(N)
    for i in range(2 * N + 1):
        for a in range(N):
            shift = reach * root[a, i >> 1] if a >= i >> 1 else 0.0
            images[i, a] = point[a] = x[a] - shift if i & 1 else x[a] + shift
        spell_out(point, weights)
        for a in range(n):
            total = 0.0
            for j in range(len(weights)):
                total += weights[j] * affine(dynamics[j, a], point, u)
            images[i, a] = total
        for j in range(len(weights)):
            if address[j]:
                _add_function(w, j, images[i])


@included
def predict(w: Any, x_before: Array, P_before: Array, walk: float) -> None:
    """Let the weights walk by `walk` Z, and fill `x_predicted` and `P_predicted`."""
    x, P, Z, Q = vector(w, Slot.x_predicted), matrix(w, Slot.P_predicted), matrix(w, Slot.Z), cube(w, Slot.Q)
    images, weights, N, n = matrix(w, Slot.images), vector(w, Slot.weights), len(x), Q.shape[1]
    copy_matrix(P, P_before)
    for a in range(len(Z)):
        for b in range(len(Z)):
            P[n + a, n + b] += walk * Z[a, b]
    cholesky(P, x_before, matrix(w, Slot.root))
    _propagate(w, x_before)
    share = 0.5 / N
    for a in range(N):
        total = 0.0
        for i in range(2 * N):
            total += images[i, a] - images[2 * N, a]
        x[a] = images[2 * N, a] + share * total
        for i in range(2 * N + 1):
            images[i, a] -= x[a]
    spell_out(x_before, weights)
    for a in range(N):
        for b in range(a + 1):
            total = 0.0
            for i in range(2 * N):
                total += images[i, a] * images[i, b]
            total = share * total + CENTRE * images[2 * N, a] * images[2 * N, b]
            if a < n:
                for j in range(len(weights)):
                    total += weights[j] * Q[j, a, b]
            P[a, b] = P[b, a] = total


@included
def _add_curvature(w: Any, e: Array) -> None:
    """Outputs that differ by mode are quadratic in the state and the weights: add that part's mean and covariance."""
    readout, root, q, S = cube(w, Slot.readout), matrix(w, Slot.root), matrix(w, Slot.curvature), matrix(w, Slot.S)
    N, last = len(root), len(readout) - 1
    n = N - last
    cholesky(matrix(w, Slot.P_predicted), vector(w, Slot.x_predicted), root)
    for a in range(len(S)):
        q[N, a] = 0.0
        for i in range(N):
            q[i, a] = 0.0
            for j in range(last):
                for b in range(i, n):
                    q[i, a] += N * root[n + j, i] * (readout[j, a, b] - readout[last, a, b]) * root[b, i]
            q[N, a] += q[i, a] / N
        e[a] -= q[N, a]
    for a in range(len(S)):
        for b in range(len(S)):
            S[a, b] += CENTRE * q[N, a] * q[N, b]
            for i in range(N):
                S[a, b] += (q[i, a] - q[N, a]) * (q[i, b] - q[N, b]) / N


@included
def _linearise_outputs(w: Any, e: Array) -> None:
    """Fill the residuals e, H and S so that e = H (error of x) + noise of covariance S."""
    x, weights, readout, R = (
        vector(w, Slot.x_predicted),
        vector(w, Slot.weights),
        cube(w, Slot.readout),
        cube(w, Slot.R),
    )
    H, S, u = matrix(w, Slot.H), matrix(w, Slot.S), vector(w, Io.u)
    last = len(weights) - 1
    n = len(x) - last
    spell_out(x, weights)
    for a in range(len(e)):
        base = affine(readout[last, a], x, u)
        e[a] = vector(w, Io.y)[a] - base
        for b in range(n):
            H[a, b] = readout[last, a, b]
        for b in range(len(e)):
            S[a, b] = R[last, a, b]
        for j in range(last):
            H[a, n + j] = affine(readout[j, a], x, u) - base
            e[a] -= weights[j] * H[a, n + j]
            for b in range(n):
                H[a, b] += weights[j] * (readout[j, a, b] - readout[last, a, b])
            for b in range(len(e)):
                S[a, b] += weights[j] * (R[j, a, b] - R[last, a, b])
    if not get(w, Slot.same_readout):
        _add_curvature(w, e)


@included
def measure(w: Any, residuals: Array) -> float:
    """Fill `step` and `P_updated` from the channels that are present, and return the normalised innovation squared."""
    H, L, z, step, P = (
        matrix(w, Slot.H),
        matrix(w, Slot.L),
        vector(w, Slot.z),
        vector(w, Slot.step),
        matrix(w, Slot.P_updated),
    )
    _linearise_outputs(w, residuals)
    cholesky(matrix(w, Slot.S), vector(w, Io.y), L)
    copy(z, residuals)
    solve_lower(L, z)
    solve_lower_rows(L, H)
    fill(step, 0.0)
    copy_matrix(P, matrix(w, Slot.P_predicted))
    nis = 0.0
    for row in range(len(z)):
        e = z[row] - dot(H[row], step)
        s = take_measurement(H[row], e, step, P, vector(w, Slot.K))
        nis += e * e / s
    return nis


@included
def project(weights: Array) -> None:
    """Move weights that sum to 1 to the nearest point of the simplex (Michelot's algorithm)."""
    level = kept = 0.0
    for _ in range(len(weights)):
        total, count = -1.0, 0
        for j in range(len(weights)):
            if weights[j] > level:
                total += weights[j]
                count += 1
        if not total > level * count:
            break
        level = total / count
    for j in range(len(weights)):
        weights[j] = weights[j] - level if weights[j] > level else 0.0
        kept += weights[j]
    for j in range(len(weights)):  # huge weights have no digits left for their sum
        weights[j] = weights[j] / kept if 0 < kept < math.inf else 1 / len(weights)


@included
def keep(w: Any, used: bool) -> None:
    """Make the update, or only the prediction, the filter's state, with the weights within their bounds."""
    x, P, weights, h = vector(w, Slot.x), matrix(w, Slot.P), vector(w, Slot.blend), vector(w, Slot.h)
    copy(x, vector(w, Slot.x_predicted))
    add_scaled(x, 1.0 if used else 0.0, vector(w, Slot.step))
    copy_matrix(P, matrix(w, Slot.P_updated) if used else matrix(w, Slot.P_predicted))
    spell_out(x, weights)
    project(weights)
    n = len(x) - len(weights) + 1
    for a in range(n, len(x)):
        x[a] = weights[a - n]
        if P[a, a] > MOST_VARIANCE:  # a measurement that confirms the weight narrows only the direction that has grown
            fill(h, 0.0)
            h[a] = math.sqrt(1 / MOST_VARIANCE - 1 / P[a, a])
            take_measurement(h, 0.0, x, P, vector(w, Slot.K))


@included
def start_afresh(w: Any) -> None:
    """Start at the state that explains this sample, trusted for nothing, and with equal weights."""
    x, P = vector(w, Slot.x_predicted), matrix(w, Slot.P_predicted)
    Z, diffuse = matrix(w, Slot.Z), matrix(w, Slot.diffuse_covariance)
    n = len(diffuse)
    fill(x, 1 / (len(Z) + 1))
    explain_outputs(matrix(w, Slot.C_inverse), cube(w, Slot.readout)[0], vector(w, Io.u), vector(w, Io.y), x)
    for a in range(len(x)):
        for b in range(a + 1):
            P[a, b] = P[b, a] = diffuse[a, b] if a < n else START_VARIANCE * Z[a - n, b - n] if b >= n else 0.0
    put(w, Slot.restart, 1.0 if get(w, Io.valid) == 0 else 0.0)
    put(w, Slot.warming, get(w, Slot.warm_up))
