"""Offline maths that the methods built on one Kalman filter share: the models as arrays, and the filter's start."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.linalg import solve_discrete_are

from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array, as_covariance, as_vector
from mode_detector.plant.plant_file import Plant

DIFFUSE = 1e8  # times the variance that the data leaves, for a state about which nothing is known


def affine_models(modes: Sequence[Mode]) -> dict[str, Array]:
    """Return, with the mode as first index, the maps from (x, u, 1) to the next state and to the outputs, Q and R."""
    return {
        "dynamics": np.array([np.column_stack([mode.A, mode.B, mode.state_offset]) for mode in modes]),
        "readout": np.array([np.column_stack([mode.C, mode.D, mode.output_offset]) for mode in modes]),
        "Q": np.array([mode.Q for mode in modes]),
        "R": np.array([mode.R for mode in modes]),
    }


def chi_square_limits(most_degrees: int, false_alarm: float) -> Array:
    """Return the thresholds for 0 to `most_degrees` degrees of freedom."""
    from scipy.special import chdtri  # slow to import, and a node that starts a detector does not need it

    return np.append(0.0, chdtri(np.arange(1, most_degrees + 1), false_alarm))


def steady_filter(A: Array, C: Array, Q: Array, R: Array) -> tuple[Array, Array]:
    """Return the gain of the steady-state Kalman predictor, and the matrix that gives its innovation unit variance."""
    scale = np.linalg.inv(np.linalg.cholesky(R))
    H = scale @ C
    try:
        P = solve_discrete_are(A.T, H.T, Q, np.eye(len(H)))
    except ValueError:  # a state on the unit circle that has no noise, or that no output shows
        P = Q + np.linalg.pinv(H.T @ H)
        for _ in range(2000):
            P = A @ (P - P @ H.T @ np.linalg.solve(H @ P @ H.T + np.eye(len(H)), H @ P)) @ A.T + Q
            P = (P + P.T) / 2
    S = H @ P @ H.T + np.eye(len(H))
    return A @ np.linalg.solve(S, H @ P).T @ scale, np.linalg.solve(np.linalg.cholesky(S), scale)


def innovation_variances(mode: Mode) -> Array:
    """Return the variance of each output's innovation, given the outputs before it. Their product is det S."""
    try:
        return np.asarray(np.diag(steady_filter(mode.A, mode.C, mode.Q, mode.R)[1]) ** -2.0)
    except np.linalg.LinAlgError:  # R is lost in round-off
        return np.diag(mode.R + mode.C @ mode.Q @ mode.C.T)


def modes_of(models: Mapping[str, Any]) -> list[Mode]:
    """Return the linear modes that `affine_models` describes."""
    modes = []
    for dynamics, readout, Q, R in zip(
        *(np.array(models[key], float) for key in ("dynamics", "readout", "Q", "R")), strict=True
    ):
        (A, B, c), (C, D, d) = (np.hsplit(part, [len(Q), -1]) for part in (dynamics, readout))
        modes.append(Mode("", A, B, C, D, Q, R, c[:, 0], d[:, 0], None, np.zeros(0)))
    return modes


def read_start(plant: Plant, options: Mapping[str, Any]) -> dict[str, Array | None]:
    """Return the options `initial_state` and `initial_covariance` as arrays, or both as None."""
    where, x, P = plant.where / "detector", options["initial_state"], options["initial_covariance"]
    if (x is None) != (P is None):
        raise where.error("give initial_state and initial_covariance together.")
    if x is None or not plant.modes:
        return {"initial_state": None, "initial_covariance": None}
    states = plant.modes[0].states
    return {
        "initial_state": as_vector(x, states, "state", where / "initial_state"),
        "initial_covariance": as_covariance(P, states, "state", where / "initial_covariance"),
    }


def diffuse_start(modes: Sequence[Mode]) -> dict[str, Any]:
    """Return what it takes to start from the data: samples of warm-up, a covariance, and the first mode's C^+."""
    warm_up = max(map(observability_index, modes)) + 1
    whitener = np.linalg.inv(np.linalg.cholesky(modes[0].R))
    return {
        "warm_up": warm_up,
        "diffuse_covariance": DIFFUSE * np.mean([_settled_covariance(mode, warm_up) for mode in modes], axis=0),
        "C_inverse": np.linalg.pinv(whitener @ modes[0].C, 1e-6) @ whitener,
    }


def observability_index(mode: Mode) -> int:
    """Return after how many samples the outputs have shown all that they can of the state."""
    ranks = [0]
    for samples in range(1, mode.states + 1):
        ranks.append(int(np.linalg.matrix_rank(_whitened_observability(mode, samples))))
        if ranks[-1] == ranks[-2]:
            return samples - 1
    return mode.states


def _whitened_observability(mode: Mode, samples: int) -> Array:
    blocks = [np.linalg.solve(np.linalg.cholesky(mode.R), mode.C)]
    for _ in range(samples - 1):
        blocks.append(blocks[-1] @ mode.A)
    return np.vstack(blocks)


def _settled_covariance(mode: Mode, samples: int) -> Array:
    """Return roughly the state's variances once a few samples have been seen."""
    inverse = np.linalg.pinv(_whitened_observability(mode, samples), 1e-6)
    variances = np.sum(inverse**2, axis=1) + np.diag(mode.Q)
    return np.diag(np.where(variances > 0, variances, variances.max()))
