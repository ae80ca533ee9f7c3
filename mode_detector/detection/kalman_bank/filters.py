"""The steps of the filters: mixing, prediction and update. Each step takes the group of modes `g` at once, in lanes.

`n` is the size of the plant's state, and `N` that of a filter's.
"""

import math
from typing import Any

from mode_detector.detection.decision.accumulation import share_of_changes
from mode_detector.detection.decision.motion import SIZE
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.jit.compiling import included, inlined
from mode_detector.detection.jit.lanes import LANES, of_group, of_mode
from mode_detector.detection.jit.linear_algebra import (
    cholesky,
    copy,
    copy_matrix,
    dot,
    explain_outputs,
    fill,
    solve_lower,
    solve_lower_rows,
)
from mode_detector.detection.jit.workspace import Io, cube, flat, get, hypercube, matrix, put, shaped, vector
from mode_detector.detection.kalman_bank.covariance import (
    BATCH,
    add_row,
    find_nonzero,
    span,
    sparse_dot,
    take_in_batches,
)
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
def count_modes(w: Any) -> int:
    """Return the number of filters."""
    return len(cube(w, Bank.R))


@inlined
def _fill_weights(w: Any, g: int) -> None:
    """w_ij ~ pi_ij mu_i. An unreachable mode follows the others."""
    pi, mu, weights = matrix(w, Decision.transition), vector(w, Decision.probabilities), cube(w, Bank.weights)[g]
    changes = share_of_changes(w)
    for lane in range(min(LANES, len(weights) - g * LANES)):
        j, reach = g * LANES + lane, 0.0
        for i in range(len(weights)):
            weights[i, lane] = (changes * pi[i, j] + (1 - changes if i == j else 0.0)) * mu[i]
            reach += weights[i, lane]
        for i in range(len(weights)):
            weight = weights[i, lane] / reach if reach > 0 else mu[i]
            weights[i, lane] = weight if weight > NEGLIGIBLE else 0.0


@inlined
def mix(w: Any, g: int, N: int) -> None:
    """x0_j = sum_i w_ij x_i and P0_j = sum_i w_ij (P_i + (x_i - x0_j)(x_i - x0_j)')."""
    _fill_weights(w, g)
    x, P, modes = of_group(w, Bank.x_predicted, g, (N,)), of_group(w, Bank.P_predicted, g, (N, N)), count_modes(w)
    weights, apart = of_group(w, Bank.weights, g, (modes,)), of_group(w, Bank.apart, 0, (modes, N))
    groups = len(cube(w, Bank.x))
    xs, Ps = shaped(cube(w, Bank.x), (groups, N, LANES)), shaped(hypercube(w, Bank.P), (groups, N, N, LANES))
    fill(x, 0.0)
    for i in range(modes):
        for a in range(N):
            x[a] += weights[i] * xs[i // LANES, a, i % LANES]
    for i in range(modes):
        for a in range(N):
            apart[i, a] = xs[i // LANES, a, i % LANES] - x[a]
    for a in range(N):
        for i in range(modes):
            weight, along = weights[i], weights[i] * apart[i, a]
            for b in span(a, N):
                total = P[a, b] if i else 0.0
                P[a, b] = total + weight * Ps[i // LANES, a, b, i % LANES] + along * apart[i, b]


@inlined
def predict(w: Any, g: int, n: int, N: int) -> None:
    """Advance the mixed estimates in place. F holds the transition's rows for the plant's states."""
    u, regressors, columns = vector(w, Io.u_before), matrix(w, Bank.regressors), vector(w, Bank.columns)
    x, P = of_group(w, Bank.x_predicted, g, (N,)), of_group(w, Bank.P_predicted, g, (N, N))
    model, Q = of_group(w, Bank.dynamics, g, (n, n + len(u) + 1)), of_group(w, Bank.Q, g, (n, n))
    F, FP = of_group(w, Bank.F, 0, (n, N)), of_group(w, Bank.FP, 0, (n, N))
    following, corner = of_group(w, Bank.following, 0, (n,)), of_group(w, Bank.corner, 0, (n, n))
    let_drift(P, n)
    for a in range(n):
        copy(F[a, :n], model[a])
        driven = dot(u, model[a, n:]) + model[a, -1]
        if n < N:
            F[a, n + a] = vector(w, Bank.bounds)[TIME_CONSTANTS] * (dot(F[a, :n], x) + driven - x[a])
            for kind in range(INPUT_ERRORS):
                for i in range(len(u)):
                    F[a, 2 * n + kind * len(u) + i] = model[a, n + i] * regressors[kind, i]
        fill(FP[a], 0.0)
        used = columns[: find_nonzero(F[a], columns)]
        for k in range(len(used)):
            add_row(FP[a], F[a, int(used[k])], P, int(used[k]))
        following[a] = sparse_dot(F[a], used, x) + driven
        for b in range(a + 1):
            corner[b, a] = Q[b, a] + sparse_dot(F[a], used, FP[b])
    for a in range(n):
        x[a] = following[a]
        for b in span(a, n):
            P[a, b] = corner[a, b]
        for b in span(n, N):
            P[a, b] = FP[a, b]
        if n < N:
            unmodelled = UNMODELLED * F[a, n + a]
            P[a, a] += unmodelled * unmodelled
            for i in range(0 if get(w, Io.valid) else len(u)):  # inputs that are held through a gap may have moved
                moved = model[a, n + i] * matrix(w, Decision.inputs)[i, SIZE]
                P[a, a] += moved * moved


@included
def _whiten_partial(w: Any, g: int) -> None:
    y, L = vector(w, Io.y), matrix(w, Bank.L)
    for j in range(g * LANES, min((g + 1) * LANES, count_modes(w))):
        z, H = matrix(w, Bank.z)[:, j % LANES], cube(w, Bank.H_partial)[:, :, j % LANES]
        cholesky(cube(w, Bank.R)[j], y, L)
        copy(z, matrix(w, Bank.centred)[:, j % LANES])
        copy_matrix(H, cube(w, Bank.effects)[j])
        solve_lower(L, z)
        solve_lower_rows(L, H)
        for a in range(len(y)):
            cube(w, Bank.scales)[g, a, j % LANES] = L[a, a] * L[a, a] if L[a, a] else 1.0


@inlined
def _whiten(w: Any, g: int, n: int) -> Array:
    """Fill the `scales` and z, and return H such that z = H (state, errors of the inputs, offsets) + unit noise."""
    y, u, (_, rows, columns, _) = vector(w, Io.y), vector(w, Io.u), hypercube(w, Bank.H).shape
    p = len(y)
    readout, T = of_group(w, Bank.readout, g, (p, n + len(u) + 1)), of_group(w, Bank.T, g, (p, p))
    centred, z = of_group(w, Bank.centred, 0, (p,)), of_group(w, Bank.z, 0, (p,))
    for a in range(p):
        centred[a] = y[a] - readout[a, -1] - (dot(u, readout[a, n:]) if get(w, Bank.feedthrough) else 0.0)
    if get(w, Io.valid) < p:
        _whiten_partial(w, g)
        return of_group(w, Bank.H_partial, 0, (p, columns))
    copy(of_group(w, Bank.scales, g, (p,)), of_group(w, Bank.variances, g, (p,)))
    for a in range(p):
        z[a] = dot(centred, T[a])
    return of_group(w, Bank.H, g, (rows, columns))


@inlined
def _spell_out_row(w: Any, row: Array, unit: float, n: int, h: Array) -> None:
    """Write a row of H, times `unit`, as a row over the filter's whole state. The other entries of `h` stay zero."""
    u, regressors = vector(w, Io.u), matrix(w, Bank.regressors)
    m = len(u)
    for a in range(n):
        h[a] = unit * row[a]
    for a in range(n + m, len(row)):
        h[a + len(h) - len(row)] = unit * row[a]
    for i in range(m if get(w, Bank.feedthrough) else 0):
        direct = unit * row[n + i]
        for kind in range(BY_LATENESS):
            h[2 * n + kind * m + i] = direct * regressors[kind, i]
        h[2 * n + BY_GAIN * m + i] = direct * vector(w, Bank.bounds)[GAIN] * u[i]
        h[2 * n + BY_LATENESS * m + i] = -direct * regressors[BY_EARLINESS, i]  # the step that u has just taken


@inlined
def update(w: Any, g: int, n: int, N: int) -> None:
    """Fill `x`, `P` and `nis`. Whitened outputs are independent, so they are taken one at a time."""
    H, level = _whiten(w, g, n), vector(w, Decision.noise_level)
    x, P, p = of_group(w, Bank.x, g, (N,)), of_group(w, Bank.P, g, (N, N)), len(level)
    squares, spreads = of_group(w, Bank.squares, g, (p,)), of_group(w, Bank.spreads, g, (p,))
    h, z, roots = of_group(w, Bank.h, 0, (N,)), of_group(w, Bank.z, 0, (p,)), of_group(w, Bank.roots, 0, (BATCH, N))
    nis, waiting = 0.0, 0
    copy(x, of_group(w, Bank.x_predicted, g, (N,)))
    for row in range(len(H)):
        unit = 1 / math.sqrt(level[row]) if n < N else 1.0
        if n < N:
            _spell_out_row(w, H[row], unit, n, h)
            of_group(w, Bank.scales, g, (p,))[row] *= level[row]
        else:
            copy(h, H[row])
        used = vector(w, Bank.columns)[: find_nonzero(h, vector(w, Bank.columns))]
        before = of_group(w, Bank.P_predicted, g, (N, N)) if waiting == row else P
        e, s, waiting = take_in_batches(h, used, unit * z[row], x, before, P, roots, waiting, row == len(H) - 1)
        spreads[row], squares[row] = s, e * e / s
        nis += squares[row]
    for row in range(len(H), p):
        spreads[row] = 1.0
        nis += z[row] * z[row]
    of_group(w, Bank.nis, g, (1,))[0] = nis + keep_within_bounds(x, P, n, matrix(w, Bank.margins))


@included
def start_afresh(w: Any) -> None:
    """Start every filter at the state that explains this sample, with a covariance that trusts it for nothing."""
    xs, Ps, diffuse = cube(w, Bank.x_predicted), hypercube(w, Bank.P_predicted), matrix(w, Bank.diffuse_covariance)
    fill(flat(xs), 0.0)
    fill(flat(Ps), 0.0)
    for j in range(count_modes(w)):
        x, P, readout = of_mode(xs, j), of_mode(Ps, j), of_mode(hypercube(w, Bank.readout), j)
        explain_outputs(cube(w, Bank.C_inverse)[j], readout, vector(w, Io.u), vector(w, Io.y), x)
        copy_matrix(P[: len(diffuse), : len(diffuse)], diffuse)
        for a in range(len(diffuse), len(x)):
            P[a, a] = VARIANCE
    put(w, Bank.restart, 1.0 if get(w, Io.valid) == 0 else 0.0)
    put(w, Bank.warming, get(w, Bank.warm_up))
