"""Linear models whose state is the recent outputs and inputs, so that it means the same in every mode."""

from dataclasses import dataclass

import numpy as np

from mode_detector.methods.learned.folds import Indices
from mode_detector.offline.identification.scaled_data import lagged
from mode_detector.plant.parsing.matrices import Array


@dataclass(frozen=True)
class Structure:
    """y_k = W' [y_{k-1} .. y_{k-order}, u_{k-1} .. u_{k-order}, 1] + v, and y is measured with noise."""

    inputs: int
    outputs: int
    order: int

    @property
    def lagged_outputs(self) -> int:
        """The number of states that hold outputs."""
        return self.order * self.outputs

    @property
    def states(self) -> int:
        """The size of the state."""
        return self.lagged_outputs + (self.order - 1) * self.inputs

    @property
    def coefficients(self) -> int:
        """The number of regressors."""
        return self.order * (self.inputs + self.outputs) + 1

    @property
    def parameters(self) -> int:
        """The numbers to fit in one mode."""
        return self.outputs * (self.coefficients + 1) + self.outputs * (self.outputs + 1) // 2

    def regressors(self, U: Array, Y: Array, rows: Indices) -> Array:
        """Return the regressors of the given rows."""
        lags = range(1, self.order + 1)
        return np.column_stack([lagged(Y, rows, lags), lagged(U, rows, lags), np.ones(len(rows))])


@dataclass(frozen=True, eq=False)
class Model:
    """One mode. Q is the covariance of v, and R the variance of each output's measurement noise."""

    structure: Structure
    W: Array
    Q: Array
    R: Array

    @property
    def companion(self) -> Array:
        """The matrix that takes y_{k-1} .. y_{k-order} one sample on. Its eigenvalues are the poles."""
        n = self.structure.lagged_outputs
        return np.vstack([self.W[:n].T, np.eye(n - self.structure.outputs, n)])

    def unscaled(self, centre: Array, scale: Array) -> "Model":
        """Return the model in the plant's units, if it was fitted to ([u, y] - centre) / scale."""
        m, order = self.structure.inputs, self.structure.order
        centres, scales = (np.concatenate([np.tile(v[m:], order), np.tile(v[:m], order)]) for v in (centre, scale))
        gains = self.W[:-1] / scales[:, None] * scale[m:]
        offset = centre[m:] + self.W[-1] * scale[m:] - centres @ gains
        Q = self.Q * np.outer(scale[m:], scale[m:])
        return Model(self.structure, np.vstack([gains, offset]), Q, self.R * scale[m:] ** 2)

    def as_mode(self) -> dict[str, Array]:
        """Return the keys of the mode in a plant file. The state is y_k .. y_{k-order+1}, then u_{k-1}, u_{k-2} ..."""
        shape = self.structure
        m, p, n, first_input = shape.inputs, shape.outputs, shape.states, shape.lagged_outputs
        gains = self.W[first_input:-1].T  # on u_k, u_{k-1} ...
        A, B, Q, offset = np.zeros((n, n)), np.zeros((n, m)), np.zeros((n, n)), np.zeros(n)
        A[:first_input, :first_input], A[:p, first_input:], B[:p] = self.companion, gains[:, m:], gains[:, :m]
        A[first_input:, first_input:], B[first_input:] = np.eye(n - first_input, k=-m), np.eye(n - first_input, m)
        Q[:p, :p], offset[:p] = self.Q, self.W[-1]
        return {"A": A, **({"B": B} if m else {}), "C": np.eye(p, n), "Q": Q, "R": self.R, "state_offset": offset}
