"""Which payloads a design can tell apart: the kernel's test, on poses all over the workspace."""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.methods.payload.differencing import VELOCITY
from mode_detector.methods.payload.regressors import over_workspace
from mode_detector.methods.payload.residual import CENTRE, DISTINCT, coulomb_friction, error_variance
from mode_detector.plant.arm.section import Arm

MARGIN = 2.0  # the factor on the chi-square that sets modes apart, since the errors may work against the true one
DIFFERENCES = np.geomspace(1e-3, 1e3, 300).tolist()  # kg


class Resolution:
    """At rest, the static friction counts as one more error."""

    def __init__(self, arm: Arm, parameters: Mapping[str, Any], *, moving: bool) -> None:
        self._arm, self._parameters, self._moving = arm, parameters, moving
        self._rows = over_workspace(arm, moving=moving)
        self._empty = self._rows.torques(parameters["inertials"])

    def share_told(self, light: tuple[float, int], heavy: tuple[float, int]) -> float:
        """Return the share of poses in which two payloads, each a mass and the mode whose centre it has, differ."""
        constants, tolerances, every = self._parameters["constants"], self._parameters["tolerances"], slice(None)
        mass, per_kg = heavy[0], self._rows.per_kg(self._arm, heavy[1])
        torque, velocity = self._empty + mass * per_kg, self._rows.states[:, VELOCITY]
        variance = error_variance(constants, tolerances, every, torque, velocity, mass, per_kg)
        variance += 0 if self._moving else coulomb_friction(constants, every, torque) ** 2 / 2
        shifts = mass * tolerances[CENTRE] * self._rows.of_tip(self._arm)[:, 1:4]
        covariance = shifts.transpose(0, 2, 1) @ shifts + variance[:, None] * np.eye(variance.shape[1])
        difference = (mass * per_kg - light[0] * self._rows.per_kg(self._arm, light[1]))[:, :, None]
        chi_square = (difference * np.linalg.solve(covariance, difference)).sum(axis=(1, 2))
        return float(np.mean(chi_square >= MARGIN * DISTINCT))

    def least_difference(self, share: float) -> float | None:
        """Return the least mass that can be told from the lightest mode in a share of the poses, or None."""
        base, centre = self._arm.masses.min(), int(self._arm.masses.argmax())
        found = bisect_left(DIFFERENCES, share, key=lambda more: self.share_told((base, centre), (base + more, centre)))
        return float(f"{DIFFERENCES[found]:.2g}") if found < len(DIFFERENCES) else None
