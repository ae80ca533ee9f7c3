"""Fits an arm to recordings in which its payload is known.

    effort = scale (inverse dynamics + mass x torque per kg) + rotor inertia + friction + offset

All joints are fitted together, by Gauss-Newton from the URDF as a prior. They share the links' inertials, and that is
what ties the scale of a wrist, which gravity hardly loads, to the scale of the shoulder.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.methods.payload.differencing import DIRECTION, EFFORT
from mode_detector.methods.payload.prior import (
    ALL_MASSES,
    KNOWN_SCALE,
    LEAST_NOISE,
    LOAD_FRICTION,
    drive_terms,
    prior_of,
)
from mode_detector.methods.payload.regressors import Rows
from mode_detector.plant.arm.bodies import point_mass
from mode_detector.plant.arm.calibration import Calibration
from mode_detector.plant.arm.section import Arm
from mode_detector.plant.parsing.matrices import Array

CORRELATION_TIME = 0.4  # seconds of residuals that count as one independent value
NEAR_ONE = 1.5  # an effort whose scale is within this factor of 1 is taken to be a torque
UNKNOWN_SCALE = 1.0  # the standard deviation of the logarithm of a joint's scale, around that of the most loaded joint
OUTLIER = 4.0  # standard deviations at which a residual has half its weight
ITERATIONS = 15


@dataclass(frozen=True, eq=False)
class Examples:
    """Rows that lie `spacing` seconds apart, and each one's mode. The rows of a `grip` share the payload's centre."""

    rows: Rows
    modes: NDArray[np.intp]
    grips: NDArray[np.intp]
    spacing: float

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "Examples":
        return Examples(self.rows[chosen], self.modes[chosen], self.grips[chosen], self.spacing)

    def torques(self, arm: Arm) -> Array:
        """Return the torques that the URDF and the modes' masses need."""
        payloads = np.array([point_mass(centre) for centre in arm.centres]) * arm.masses[:, None]
        carried = np.einsum("kp,kpj->kj", payloads[self.modes], self.rows.of_tip(arm))
        return self.rows.torques(arm.bodies.inertials) + carried


@dataclass(frozen=True, eq=False)
class Fit:
    """`in_torque` says that the effort was taken to be in N m. `shifts` are the grips' centres less their modes', in
    the frame of the tip's body. `unresolved` is the share of each joint's prior error that the motion left, or 0 if
    that is less than the noise."""

    calibration: Calibration
    in_torque: bool
    shifts: Array
    unresolved: Array


def most_loaded(torques: Array) -> int:
    """Return the joint that tells the most about the unit of the efforts."""
    return int(np.argmax(np.mean(torques**2, axis=0)))


def rough_fit(examples: Examples, torques: Array, j: int) -> tuple[Array, Array]:
    """Return the parts of a joint's effort that go with the URDF's torque and with friction, by least squares."""
    terms = np.column_stack([torques[:, j], drive_terms(examples.rows, torques)[:, j, 1:LOAD_FRICTION]])
    parts = terms * np.linalg.lstsq(terms, examples.rows.states[:, EFFORT, j], rcond=None)[0]
    return parts[:, 0], parts[:, 1:].sum(axis=1)


def calibrate(arm: Arm, examples: Examples, centre_tolerance: float) -> Fit:
    """Return the most probable calibration, given efforts that have the sign of `arm.effort_scale`."""
    torques, rows = examples.torques(arm), examples.rows
    unit, scale_std, in_torque = _unit(arm, examples, torques)
    effort = rows.states[:, EFFORT] / unit
    prior = prior_of(arm, np.percentile(np.abs(effort), 99, axis=0))
    grips = (examples.grips[:, None] == np.arange(examples.grips.max() + 1)) * arm.masses[examples.modes, None]
    shifted = centre_tolerance * np.einsum("kg,kcj->kgcj", grips, rows.of_tip(arm)[:, 1:4])
    shared = np.concatenate([prior.spread.T @ rows.bodies, shifted.reshape(len(effort), -1, len(unit))], axis=1)
    model = _Model(torques, shared, drive_terms(rows, torques), prior.drive, prior.drive_std, scale_std)
    x, noise = np.zeros(model.size), np.maximum(0.1 * effort.std(axis=0), LEAST_NOISE * prior.rated)
    at_rest, information = 1 - np.abs(rows.states[:, DIRECTION]), np.eye(model.size)
    for iteration in range(ITERATIONS):
        residual, drive = effort - model.effort(x), model.drive(x)
        stiction = np.abs(drive[:, 2] + drive[:, LOAD_FRICTION] * np.abs(torques)) * at_rest
        weight = 1 / (noise**2 + stiction**2)
        if iteration:
            squares = np.minimum(residual**2, (OUTLIER * noise) ** 2)
            noise = np.maximum(np.sqrt(np.average(squares, 0, weight**2)), LEAST_NOISE * prior.rated)
            weight = 1 / (noise**2 + stiction**2 + (residual / OUTLIER) ** 2)
        weight *= min(examples.spacing / CORRELATION_TIME, 1)
        information, gradient = np.eye(model.size), -x
        for j in range(len(unit)):
            used, jacobian = model.jacobian(x, j)
            information[np.ix_(used, used)] += jacobian.T @ (jacobian * weight[:, j, None])
            gradient[used] += jacobian.T @ (weight[:, j] * residual[:, j])
        step = np.linalg.solve(information, gradient)
        x += step / max(2 * scale_std * np.abs(model.parts(step)[1]).max(), 1)  # no scale changes by more than e^0.5
    covariance, links = np.linalg.inv(information), prior.spread.shape[1]
    torques = prior.workspace.torques(arm.bodies.inertials)
    unseen = np.pad(prior.spread.T @ prior.workspace.bodies, ((0, 0), (0, shared.shape[1] - links), (0, 0)))
    elsewhere = _Model(torques, unseen, drive_terms(prior.workspace, torques), prior.drive, prior.drive_std, scale_std)
    error, scale = elsewhere.error(x, covariance), model.scale(x)
    drive = model.drive(x) / scale[:, None]
    corrections = model.parts(x)[0]
    # With neither a known unit nor a known load, an error that all the URDF's masses share goes into the scales.
    common = ALL_MASSES * (scale_std == UNKNOWN_SCALE and not grips.any())
    calibration = Calibration(
        scale=unit * scale,
        scale_std=np.hypot(scale_std * np.sqrt(model.parts(np.diag(covariance))[1]), common),
        drive=drive,
        noise=noise / scale,
        model_error=error / scale,
        inertial=(prior.spread @ corrections[:links]).reshape(-1, 10),
    )
    shifts = centre_tolerance * corrections[links:].reshape(-1, 3)
    return Fit(calibration, in_torque, shifts, (error > noise) * error / elsewhere.error(x, np.eye(model.size)))


def _unit(arm: Arm, examples: Examples, torques: Array) -> tuple[Array, float, bool]:
    """Return each joint's expected scale, the standard deviation of its logarithm, and whether it was taken as 1."""
    if arm.effort_scale is not None:
        return arm.effort_scale, KNOWN_SCALE, False
    j, ones = most_loaded(torques), np.ones(torques.shape[1])
    scale = np.linalg.norm(rough_fit(examples, torques, j)[0]) / np.linalg.norm(torques[:, j])
    return (ones, KNOWN_SCALE, True) if 1 / NEAR_ONE < scale < NEAR_ONE else (scale * ones, UNKNOWN_SCALE, False)


@dataclass(frozen=True, eq=False)
class _Model:
    """The effort as a function of x, whose prior is standard normal.

    x holds the corrections that `shared` multiplies, each joint's scale, and each joint's five numbers for `terms`.
    """

    torques: Array
    shared: Array
    terms: Array
    drive_mean: Array
    drive_std: Array
    scale_std: float

    @property
    def size(self) -> int:
        return self.shared.shape[1] + len(self.drive_std) + self.drive_std.size

    def parts(self, x: NDArray[Any]) -> tuple[Array, Array, Array]:
        corrections, scales, drives = np.split(x, np.cumsum([self.shared.shape[1], len(self.drive_std)]))
        return corrections, scales, drives.reshape(self.drive_std.shape)

    def scale(self, x: Array) -> Array:
        return np.exp(self.scale_std * self.parts(x)[1])

    def drive(self, x: Array) -> Array:
        return self.drive_mean + self.drive_std * self.parts(x)[2]

    def effort(self, x: Array) -> Array:
        return self.scale(x) * (self.torques + self.parts(x)[0] @ self.shared) + (self.terms * self.drive(x)).sum(
            axis=2
        )

    def jacobian(self, x: Array, j: int) -> tuple[NDArray[np.intp], Array]:
        """Return the entries of x on which a joint's effort depends, and its derivatives by them."""
        shared, scale = self.shared[:, :, j], self.scale(x)[j]
        by_scale = self.scale_std * scale * (self.torques[:, j] + shared @ self.parts(x)[0])
        corrections, scales, drives = self.parts(np.arange(self.size))
        jacobian = np.column_stack([scale * shared, by_scale, self.terms[:, j] * self.drive_std[j]])
        return np.r_[corrections, scales[j], drives[j]], jacobian

    def error(self, x: Array, covariance: NDArray[Any]) -> Array:
        """Return the standard deviation of each joint's effort that the uncertainty of x causes."""
        errors = []
        for j in range(len(self.drive_std)):
            used, jacobian = self.jacobian(x, j)
            errors.append(np.sqrt(np.sum(jacobian @ covariance[np.ix_(used, used)] * jacobian) / len(jacobian)))
        return np.array(errors)
