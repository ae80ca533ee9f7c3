"""Refuses recordings of an arm that cannot be what its URDF describes, and names the likely cause."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.errors import InputError
from mode_detector.detection.method import Series
from mode_detector.methods.payload.calibrating import Examples, most_loaded, rough_fit
from mode_detector.methods.payload.differencing import EFFORT, VELOCITY
from mode_detector.methods.payload.prior import link_spread
from mode_detector.offline.findings import listed
from mode_detector.plant.arm.section import Arm
from mode_detector.plant.parsing.matrices import Array

CLEAR = 3.0  # the factor by which a part of the effort must exceed what is unexplained, to be judged
GLITCH = 3.0  # the factor on what nine rows in ten stay within
VELOCITY_ERROR = 0.3  # the share by which velocities may differ from the slope of the positions
LEAST_SPEED = 0.05  # rad/s or m/s, as a root mean square, for that to be judged
STRIDE = 0.2  # seconds over which the slope is taken


def _size(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def check_signals(arm: Arm, data: Sequence[Series]) -> None:
    """Refuse efforts that are missing, and positions in another unit."""
    positions, _, efforts = np.split(np.concatenate([series.Y for series in data]), 3, axis=1)
    for field, values in (("position", positions), ("effort", efforts)):
        if absent := [name for name, column in zip(arm.bodies.names, values.T, strict=True) if np.isnan(column).all()]:
            raise InputError(f"The {field} of {listed(absent)} is always NaN. The driver must report it.")
    if not np.any(np.nanmax(efforts, axis=0) > np.nanmin(efforts, axis=0)):
        raise InputError(
            "The efforts never change, so the driver does not measure them. Record a topic that has the joints' "
            "torques or currents."
        )
    for joint, largest in zip(arm.bodies.joints, np.nanmax(np.abs(positions), axis=0), strict=True):
        low, high = joint.limits
        if joint.type != "continuous" and low < high and largest > 2 * max(-low, high, np.pi):
            raise InputError(
                f"The position of {joint.name} reaches {largest:.4g}, and its limits are {low:.3g} to {high:.3g}. "
                "Positions must be in radians or metres."
            )


def wrong_velocities(arm: Arm, data: Sequence[Series], dt: float) -> list[str]:
    """Return the joints whose velocity is not the slope of their position."""
    stride, turning = max(round(STRIDE / dt), 1), [joint.type != "prismatic" for joint in arm.bodies.joints]
    pairs = []
    for series in data:
        rows = ~np.isnan(series.Y).any(axis=1)
        (positions, velocities, _), intervals = np.split(series.Y[rows], 3, axis=1), np.diff(series.times[rows])
        positions = np.where(turning, np.unwrap(positions, axis=0), positions)
        steps = np.stack([np.diff(positions, axis=0), (velocities[1:] + velocities[:-1]) / 2 * intervals[:, None]])
        pairs.append(np.diff(steps.cumsum(axis=1)[:, ::stride], axis=1) / (stride * dt))
    slopes, reported = np.concatenate(pairs, axis=1).transpose(0, 2, 1)
    return [
        name
        for name, slope, velocity in zip(arm.bodies.names, slopes, reported, strict=True)
        # Medians, since the positions jump where recordings were joined.
        if (moving := np.maximum(np.abs(slope), np.abs(velocity)) > LEAST_SPEED).sum() >= 10
        and np.median(np.abs(velocity - slope)[moving]) > VELOCITY_ERROR * np.median(np.abs(slope[moving]))
    ]


def without_glitches(arm: Arm, examples: Examples) -> NDArray[np.bool_]:
    """Return the rows whose efforts and predicted torques are not far beyond the usual ones with that payload."""
    sizes = np.abs([examples.rows.states[:, EFFORT], examples.torques(arm)]).max(axis=2)
    usual = np.empty_like(sizes)
    for grip in np.unique(examples.grips):
        usual[:, examples.grips == grip] = np.percentile(sizes[:, examples.grips == grip], 90, axis=1, keepdims=True)
    return np.asarray((sizes <= GLITCH * usual).all(axis=0))


def check_efforts(arm: Arm, examples: Examples) -> None:
    """Refuse efforts of the wrong sign, and efforts that leave out the arm's weight."""
    torques, states = examples.torques(arm), examples.rows.states
    signs = np.ones(torques.shape[1]) if arm.effort_scale is None else np.sign(arm.effort_scale)
    doubt = np.sqrt(np.mean(np.sum((link_spread(arm).T @ examples.rows.bodies) ** 2, axis=1), axis=0))
    against_weight, against_motion, with_motion = [], [], []
    for j, name in enumerate(arm.bodies.names):
        effort = states[:, EFFORT, j]
        rigid, friction = rough_fit(examples, torques, j)
        least = max(CLEAR * float(np.std(effort - rigid - friction)), _size(effort) / CLEAR**2)
        if _size(rigid) > least and _size(torques[:, j]) > 1.5 * doubt[j] and signs[j] * rigid @ torques[:, j] < 0:
            against_weight.append(name)
        if signs[j] * friction @ states[:, VELOCITY, j] < 0:
            against_motion += [name] * (_size(friction) > least)
        else:
            with_motion += [name] * (_size(friction) > least / CLEAR)
    gravity = "If the base is tilted or hangs from the ceiling, give `arm.gravity`."
    if not against_motion and set(against_weight) & set(with_motion):
        raise InputError(
            f"The effort of {listed(against_weight)} has the right sign for friction, and the wrong one for the "
            f"arm's weight. {gravity} Otherwise check the joints' axes and zeros in the URDF."
        )
    if wrong := [name for name in arm.bodies.names if name in against_weight + against_motion]:
        raise InputError(
            f"The effort of {listed(wrong, 8)} has the wrong sign. It must be the motor's torque, positive "
            "along the joint's axis. If the driver reports the opposite, say so in `arm.effort_scale`, as -1 for "
            f"efforts in N m. {'' if against_motion else gravity}".strip()
        )
    j = most_loaded(torques)
    rigid, friction = rough_fit(examples, torques, j)
    if _size(rigid) < _size(states[:, EFFORT, j] - rigid - friction):
        raise InputError(
            f"The effort of {arm.bodies.names[j]} does not follow the torque that the URDF predicts. It must be the "
            f"whole torque or current, with the arm's weight in it, and the arm must move. {gravity}"
        )
