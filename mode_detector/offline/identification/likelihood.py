"""The likelihood of a linear model by the Kalman filter, and its maximum.

Least squares takes noisy outputs as exact regressors, which biases a model toward faster decay. This does not.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from mode_detector.detection.jit.compiling import compile_function, jitted, numba
from mode_detector.methods.learned.folds import Indices
from mode_detector.offline.identification.scaled_data import ScaledData
from mode_detector.offline.identification.structure import Model, Structure
from mode_detector.plant.parsing.matrices import Array

LEAST_VARIANCE = 1e-14  # of a signal whose own variance is 1
SHIFT = 1.0  # added to the parameters, as the solver's steps are shares of them and would vanish at zero


@dataclass(frozen=True, eq=False)
class Samples:
    """Outputs, and the input and constant regressors of each. A NaN regressor starts the filter afresh."""

    Y: Array
    drive: Array
    burn_in: int  # complete samples that only fill the state after a start

    @classmethod
    def of(cls, data: ScaledData, structure: Structure, rows: Indices, burn_in: int) -> "Samples":
        """Return these rows of the data."""
        drive = structure.regressors(data.U, data.Y, rows)[:, structure.lagged_outputs :].copy()
        drive[np.diff(rows, prepend=-1) != 1] = np.nan
        return cls(np.ascontiguousarray(data.Y[rows]), drive, burn_in)


def log_loss(model: Model, samples: Samples) -> tuple[float, int]:
    """Return the negative log-likelihood, without its constant, and the number of values that it covers."""
    errors, log_det = innovations(model, samples)
    return float(errors @ errors + log_det) / 2, len(errors)


def refine(start: Model, samples: Samples, basis: Array, pull: float, toward: Array, iterations: int) -> Model:
    """Return the model of greatest likelihood near `start`. `pull` holds what the data leaves open at `toward`.

    Each column of `basis` is a change of the coefficients that moves the predictions by 1, unlike the other columns.
    """
    p, size = start.structure.outputs, start.W.size
    lower, spread = np.tril_indices(p), np.sqrt(np.diag(start.Q) + start.R)

    def unpack(shifted: Array) -> Model:
        theta, root = shifted - SHIFT, np.zeros((p, p))
        root[lower] = theta[size:-p]
        root *= spread[:, None]
        R = (theta[-p:] ** 2 + 1e-6) * spread**2
        W = start.W + basis @ theta[:size].reshape(start.W.shape) * spread
        return Model(start.structure, W, root @ root.T + np.diag(1e-6 * R), R)

    def residuals(shifted: Array) -> Array:
        # With the common scale of Q and R maximised out, the likelihood is a sum of squares.
        model = unpack(shifted)
        errors, log_det = innovations(model, samples)
        errors = np.nan_to_num(errors * np.exp(log_det / (2 * len(errors))), nan=1e6, posinf=1e6, neginf=-1e6)
        return np.concatenate([errors, math.sqrt(pull) * (model.W - toward).ravel()])

    if len(innovations(start, samples)[0]) < 5 * start.structure.parameters:
        return start
    root = np.linalg.cholesky(start.Q / np.outer(spread, spread) + 1e-9 * np.eye(p))
    shifted = SHIFT + np.concatenate([np.zeros(size), root[lower], np.sqrt(start.R) / spread])
    enough = 1 / samples.Y.size  # a step that gains under half a nat is the last
    with np.errstate(all="ignore"):
        best = unpack(least_squares(residuals, shifted, diff_step=1e-5, ftol=enough, gtol=1e-15, max_nfev=iterations).x)
    scale = float(np.mean(innovations(best, samples)[0] ** 2))
    return Model(best.structure, best.W, scale * best.Q, np.maximum(scale * best.R, LEAST_VARIANCE))


def innovations(model: Model, samples: Samples) -> tuple[Array, float]:
    """Return the innovations over their standard deviations, and the sum of the logs of their variances."""
    n = model.structure.lagged_outputs
    errors = np.empty(samples.Y.size)
    A, forcing = np.ascontiguousarray(model.W[:n].T), samples.drive @ model.W[n:]
    count, log_det = _compiled()(A, model.Q, model.R, forcing, samples.Y, samples.burn_in, errors)
    return errors[:count], log_det


@functools.cache
def _compiled() -> Callable[..., tuple[int, float]]:
    table, row = numba.float64[:, ::1], numba.float64[::1]
    return compile_function(_filter, (table, table, row, table, table, numba.intp, row), nogil=True)  # type: ignore[no-any-return]


@jitted
def _predict(A: Array, Q: Array, forcing: Array, x: Array, P: Array, v: Array, AP: Array) -> None:
    """A holds the first rows of a companion matrix; the others shift the state down."""
    p, n = A.shape
    for i in range(p):
        v[i] = forcing[i]
        for b in range(n):
            v[i] += A[i, b] * x[b]
            AP[i, b] = 0.0
            for a in range(n):
                AP[i, b] += A[i, a] * P[b, a]
    for a in range(n - 1, p - 1, -1):
        x[a] = x[a - p]
        for b in range(n - 1, p - 1, -1):
            P[a, b] = P[a - p, b - p]
    for i in range(p):
        x[i] = v[i]
        for b in range(p, n):
            P[i, b] = P[b, i] = AP[i, b - p]
        for j in range(i + 1):
            total = Q[i, j]
            for a in range(n):
                total += AP[i, a] * A[j, a]
            P[i, j] = P[j, i] = total


@jitted
def _fill(y: Array, R: Array, x: Array, P: Array) -> bool:
    """Shift a measurement into the state as it is. Return whether it was complete."""
    p, complete = len(y), True
    for a in range(len(x) - 1, -1, -1):
        x[a] = x[a - p] if a >= p else y[a]
        complete &= not math.isnan(y[a % p])
        for b in range(len(x)):
            P[a, b] = R[a % p] if a == b else 0.0
    return complete


def _filter(A: Array, Q: Array, R: Array, forcing: Array, Y: Array, burn_in: int, errors: Array) -> tuple[int, float]:
    p, n = A.shape
    x, v, P, AP = np.zeros(n), np.zeros(n), np.zeros((n, n)), np.zeros((p, n))
    filled, count, log_det = 0, 0, 0.0
    for k in range(len(Y)):
        if math.isnan(forcing[k, 0]):
            filled = 0
        if filled < burn_in:
            filled = filled + 1 if _fill(Y[k], R, x, P) else 0
            continue
        _predict(A, Q, forcing[k], x, P, v, AP)
        for i in range(p):
            if not math.isnan(Y[k, i]):
                s, e = P[i, i] + R[i], Y[k, i] - x[i]
                for a in range(n):
                    v[a] = P[a, i]
                for a in range(n):
                    x[a] += v[a] * (e / s)
                    for b in range(n):
                        P[a, b] -= v[a] * v[b] * (1 / s)
                errors[count] = e / math.sqrt(s)
                count, log_det = count + 1, log_det + math.log(s)
    return count, log_det
