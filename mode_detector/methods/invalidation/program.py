"""The linear program that tests one mode on one window."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

from mode_detector.detection.design.loops import left_null_space
from mode_detector.plant.parsing.matrices import Array

LARGEST_FACTOR = 1e9  # stands for a window that no noise explains


@dataclass(frozen=True, eq=False)
class Program:
    """A mode's conditions on a window z, as the rows of `taps` z + `bias` + `state` x + `noise` n.

    The mode fits if, for some x and some |n| <= 1, the first `equations` rows (the outputs) are zero and the rest
    (the state's bounds) are not negative.
    """

    taps: Array
    bias: Array
    state: Array
    noise: Array
    equations: int

    def factor(self, z: Array, missing: NDArray[np.bool_] | None = None) -> float:
        """Return the factor on the noise bounds at which the mode just fits; NaN if too much is missing to tell.

        The least-squares noise bounds it from both sides. A bound that settles whether it exceeds 1 is returned in
        its place, so that most windows need no solver.
        """
        gaps = missing is not None and missing.any()
        free = np.hstack([self.state, self.taps[:, missing]]) if gaps else self.state
        to_noise, to_free = self._least_squares(free) if gaps else self._usual_least_squares
        if not to_noise.any():
            return np.nan
        rows, top = self.taps @ z + self.bias, slice(self.equations)
        n = to_noise @ rows[top]
        upper = float(np.abs(n).max())
        if upper > 1 and (lower := float(n @ n / np.abs(n).sum())) > 1:
            return lower
        rows += free @ (to_free @ (rows[top] + self.noise[top] @ n))  # the solver then sees small numbers
        if upper <= 1 and (rows + self.noise @ n)[self.equations :].min(initial=0) >= 0:
            return upper
        return self._solve(rows, free)

    @cached_property
    def _usual_least_squares(self) -> tuple[Array, Array]:
        return self._least_squares(self.state)

    def _least_squares(self, free: Array) -> tuple[Array, Array]:
        """Return the maps from the equations' error to the least noise, and from what then is left to the unknowns."""
        V = left_null_space(free[: self.equations])
        to_free = -np.linalg.pinv(free[: self.equations]).astype(float)
        return -np.linalg.pinv(V @ self.noise[: self.equations]) @ V, to_free

    def _solve(self, rows: Array, free: Array) -> float:
        """Find the largest multiple s of the data that fits; the factor is 1 / s. At s = 0 it always does."""
        matrix = np.column_stack([rows, self.noise, free])
        reach = np.concatenate([[LARGEST_FACTOR], np.ones(self.noise.shape[1]), np.full(free.shape[1], np.inf)])
        ceiling = np.where(np.arange(len(rows)) < self.equations, 0, np.inf)
        objective = np.append(-1.0, np.zeros(len(reach) - 1))
        bounds = Bounds(np.append(0.0, -reach[1:]), reach)
        result = milp(objective, bounds=bounds, constraints=LinearConstraint(matrix, 0, ceiling))
        return 1 / max(float(result.x[0]), 1 / LARGEST_FACTOR) if result.success else LARGEST_FACTOR
