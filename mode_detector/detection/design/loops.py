"""A mode, alone or under a controller, as one linear system; and its response over a window of samples."""

from dataclasses import dataclass

import numpy as np

from mode_detector.plant.control import Control
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array, square_root


@dataclass(frozen=True, eq=False)
class Loop:
    """x+ = A x + B e + W n, y = C x + D e + V n and u = F (x, e, n), with unit white noise n.

    The drive e holds what is added to each input, the set point of each output, and a 1 for the offsets.
    The noise of the outputs comes first in n.
    """

    A: Array
    B: Array
    W: Array
    C: Array
    D: Array
    V: Array
    F: Array

    @property
    def stable(self) -> bool:
        """Whether every pole is inside the unit circle."""
        return bool(np.abs(np.linalg.eigvals(self.A)).max() < 1 - 1e-9)

    def steady_state(self, drive: Array) -> Array:
        """Return the state at rest under a constant drive."""
        return np.asarray(np.linalg.solve(np.eye(len(self.A)) - self.A, self.B @ drive), dtype=float)

    def free_response(self, samples: int) -> Array:
        """Return the map from the first state to the stacked outputs of a window: the observability matrix."""
        blocks = [self.C]
        for _ in range(samples - 1):
            blocks.append(blocks[-1] @ self.A)
        return np.vstack(blocks)

    def forced_response(self, B: Array, D: Array, samples: int) -> Array:
        """Return the block Toeplitz map to the stacked outputs from a signal that enters through B and D.

        Its shape is (stacked outputs, samples, size of the signal).
        """
        outputs = len(self.C)
        impulse = np.vstack([D, self.free_response(samples)[:-outputs] @ B])
        response = np.zeros((samples * outputs, samples, B.shape[1]))
        for k in range(samples):
            response[k * outputs :, k] = impulse[: (samples - k) * outputs]
        return response


def make_loop(mode: Mode, control: Control | None = None, controller: str = "") -> Loop:
    """Return a mode under the controller of the mode named `controller`, or without `control` in open loop."""
    outputs, inputs = mode.D.shape
    law = control.controller(controller) if control else None
    process = _noise_directions(mode.Q)
    sizes = [mode.states, len(law.A) if law else 0, inputs, outputs, 1, outputs, process.shape[1]]
    # Each signal is written as the matrix that gives it from (x, e, n).
    x, z, u, set_point, one, w, v = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    y = mode.C @ x + mode.output_offset[:, None] @ one + np.linalg.cholesky(mode.R) @ w
    if control and law:
        place = np.eye(inputs)[:, control.inputs]
        if control.law == "state_feedback":
            u = u - place @ law.D @ x
        else:
            command = place @ (law.C @ z + law.D @ (set_point - y))
            u = np.linalg.solve(np.eye(inputs) + place @ law.D @ mode.D, u + command).astype(float)
            z = law.A @ z + law.B @ (set_point - y - mode.D @ u)
    following = np.vstack([mode.A @ x + mode.B @ u + mode.state_offset[:, None] @ one + process @ v, z])
    cuts = [len(following), len(following) + inputs + outputs + 1]
    A, B, W = np.split(following, cuts, axis=1)
    C, D, V = np.split(y + mode.D @ u, cuts, axis=1)
    return Loop(A, B, W, C, D, V, u)


def window_taps(loop: Loop, weights: Array) -> tuple[Array, Array]:
    """Write `weights` times (the stacked outputs less their response to the inputs and offsets) as a map of a window.

    Return the taps, of shape (rows of `weights`, samples, outputs then inputs), and the constant terms.
    """
    outputs, inputs = len(loop.C), len(loop.F)
    samples = weights.shape[1] // outputs
    driven = -np.tensordot(weights, loop.forced_response(loop.B, loop.D, samples), 1)
    taps = np.concatenate([weights.reshape(len(weights), samples, outputs), driven[:, :, :inputs]], axis=2)
    return taps, driven[:, :, -1].sum(axis=1)


def left_null_space(matrix: Array) -> Array:
    """Return orthonormal rows that annul `matrix`, whatever the units of its columns."""
    lengths = np.linalg.norm(matrix, axis=0)
    left, values, _ = np.linalg.svd(matrix / np.where(lengths > 0, lengths, 1))
    rank = np.count_nonzero(values > values.max(initial=0) * max(matrix.shape) * np.finfo(float).eps)
    rows: Array = left[:, rank:].T
    return rows


def _noise_directions(covariance: Array) -> Array:
    """Return W with W W' equal to the covariance, and a column only for each direction that has noise."""
    spread = np.sqrt(np.diag(covariance))
    unit = np.where(spread > 0, spread, 1)
    root = square_root(covariance / unit / unit[:, None])
    directions: Array = spread[:, None] * root[:, np.sum(root**2, axis=0) > 1e-7]
    return directions
