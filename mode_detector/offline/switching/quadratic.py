"""The gain matrices that minimise the sum of x' Wx x + u' Wu u: LQR, and static output feedback."""

import numpy as np
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov
from scipy.optimize import minimize

from mode_detector.base.errors import NotApplicable
from mode_detector.offline.switching.subspaces import invariant_span, spectral_radius
from mode_detector.plant.parsing.matrices import Array

_STAGES = 60
_UNSTABLE_COST = 1e3  # above the logarithm of any finite cost


def state_feedback(A: Array, B: Array, Wx: Array, Wu: Array) -> Array:
    """Return the K of u = -K x. States that the cost does not depend on are left alone."""
    seen = invariant_span([A.T], Wx)
    A, B, Wx = seen.T @ A @ seen, seen.T @ B, seen.T @ Wx @ seen
    try:
        P = solve_discrete_are(A, B, (Wx + Wx.T) / 2, Wu)
        K: Array = np.linalg.solve(Wu + B.T @ P @ B, B.T @ P @ A)
        if spectral_radius(A - B @ K) < 1:
            return K @ seen.T
    except ValueError:
        pass
    raise NotApplicable(
        "the driven inputs cannot stabilise the states that have a weight. Check B and `control.inputs`, or give "
        "those states no weight."
    )


def output_feedback(A: Array, B: Array, C: Array, Wx: Array, Wu: Array) -> Array:
    """Return the K of u = -K C x with a locally least cost, summed over unit initial states.

    The search starts on a plant that is shrunk until it is stable, and gives the plant back its size in stages.
    """
    K = np.zeros((B.shape[1], len(C)))
    units = np.outer(*(np.where(size > 0, size, 1) for size in (np.linalg.norm(B, axis=0), np.linalg.norm(C, axis=1))))
    for _ in range(_STAGES):
        radius = spectral_radius(A - B @ K @ C)
        shrink = 1.0 if radius < 1 - 1e-6 else 0.99 / radius
        problem = (shrink * A, shrink * B, C, Wx, Wu, units)
        K = minimize(_log_cost, (K * units).ravel(), problem, "BFGS", jac=True).x.reshape(K.shape) / units
        if shrink == 1:
            return K
    raise NotApplicable("no static output feedback was found that stabilises it. Try `state_feedback` or `pid`.")


def _log_cost(scaled: Array, A: Array, B: Array, C: Array, Wx: Array, Wu: Array, units: Array) -> tuple[float, Array]:
    """J = trace P, whose gradient is 2 (Wu K C - B' P M) X C', with M = A - B K C and X = M X M' + I."""
    F = scaled.reshape(units.shape) / units @ C
    M = A - B @ F
    if spectral_radius(M) >= 1 - 1e-9:
        return _UNSTABLE_COST, np.zeros_like(scaled)
    P = solve_discrete_lyapunov(M.T, Wx + F.T @ Wu @ F)
    X = solve_discrete_lyapunov(M, np.eye(len(M)))
    cost = np.trace(P)
    return float(np.log(cost)), (2 * (Wu @ F - B.T @ P @ M) @ X @ C.T / units).ravel() / cost
