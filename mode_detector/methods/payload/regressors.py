"""An arm's torques as linear functions of its parameters, along recordings and over its workspace."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mode_detector.detection.jit.compiling import compile_function, numba
from mode_detector.methods.payload import differencing, dynamics
from mode_detector.methods.payload.differencing import ACCELERATION, DIRECTION, EFFORT, POSITION, VELOCITY
from mode_detector.plant.arm.bodies import point_mass
from mode_detector.plant.arm.section import Arm
from mode_detector.plant.parsing.matrices import Array

WORKSPACE_POSES = 500
USUAL_VELOCITY, USUAL_ACCELERATION = 0.5, 1.0  # standard deviations, in rad or m, and seconds
_STATES = EFFORT + 1
_CHUNK = 2000


@dataclass(frozen=True, eq=False)
class Rows:
    """`states[k, POSITION, j]` and so on describe the joint j in row k.

    `bodies[k, p, j]` is its torque per unit of entry p of the flattened `Bodies.inertials`.
    """

    states: Array
    bodies: Array

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "Rows":
        return Rows(self.states[chosen], self.bodies[chosen])

    def torques(self, inertials: Array) -> Array:
        """Return the torques that move bodies with these inertials."""
        return inertials.ravel() @ self.bodies

    def of_tip(self, arm: Arm) -> Array:
        """Return the part of `bodies` that belongs to the body with the payload."""
        return self.bodies[:, 10 * arm.bodies.tip_body :][:, :10]

    def per_kg(self, arm: Arm, mode: int) -> Array:
        """Return the torques that 1 kg adds at a mode's centre."""
        return point_mass(arm.centres[mode]) @ self.of_tip(arm)


def tree_of(arm: Arm) -> Array:
    """Return the `tree` that `dynamics` works on."""
    bodies = arm.bodies
    carries, body = np.zeros(len(bodies.joints)), bodies.tip_body
    while body >= 0:
        carries[body], body = 1, bodies.parents[body]
    frames = bodies.placements[:, :3].transpose(0, 2, 1).reshape(-1, 12)
    slides = [joint.type == "prismatic" for joint in bodies.joints]
    return np.ascontiguousarray(np.column_stack([frames, bodies.parents, slides, carries]))


def at_states(arm: Arm, states: Array) -> Rows:
    """Return the rows of given positions, velocities and accelerations."""
    joints = states.shape[2]
    bodies = np.empty((len(states), 10 * joints, joints))
    _regress(tree_of(arm), dynamics.motion_at_rest(joints, arm.gravity), states, np.zeros((joints, 10)), bodies)
    return Rows(states, bodies)


def over_workspace(arm: Arm, *, moving: bool = True) -> Rows:
    """Return rows of poses that are drawn evenly within the joints' limits."""
    random, joints = np.random.default_rng(0), arm.bodies.joints
    low, high = np.transpose([joint.limits if joint.limits[0] < joint.limits[1] else (-1, 1) for joint in joints])
    states = np.zeros((WORKSPACE_POSES, _STATES, len(joints)))
    states[:, POSITION] = random.uniform(low.clip(-100, 100), high.clip(-100, 100), states[:, POSITION].shape)
    if moving:
        states[:, VELOCITY] = random.normal(0, USUAL_VELOCITY, states[:, VELOCITY].shape)
        states[:, ACCELERATION] = random.normal(0, USUAL_ACCELERATION, states[:, VELOCITY].shape)
        states[:, DIRECTION] = np.sign(states[:, VELOCITY])
    return at_states(arm, states)


def along(
    arm: Arm, dt: float, times: Array, Y: Array, usable: NDArray[np.bool_], every: int, *, use_velocity: bool
) -> tuple[Rows, NDArray[np.intp]]:
    """Return filtered rows of a recording, one in `every` usable samples, and the samples that they belong to."""
    joints = len(arm.bodies.joints)
    states, gains, settled = np.zeros((len(Y), _STATES, joints)), np.zeros(len(Y)), np.zeros(len(Y))
    given = (np.array(array, np.float64, order="C") for array in (times, Y))
    _difference(tree_of(arm), *given, *differencing.start(joints, dt, use_velocity), states, gains, settled)
    samples = np.flatnonzero(settled * usable)[::every]
    stages = np.zeros((2, _STATES + 10 * joints, joints))
    kept = []
    for first in range(0, len(Y), _CHUNK):  # the regressors of every sample would not fit in memory
        chunk = slice(first, first + _CHUNK)
        values = np.concatenate([states[chunk], at_states(arm, states[chunk]).bodies], axis=1)
        _filter(values, gains[chunk], stages)
        kept.append(values[samples[(samples >= first) & (samples < chunk.stop)] - first])
    return Rows(*np.split(np.concatenate(kept), [_STATES], axis=1)), samples


def _difference_all(
    tree: Array, times: Array, Y: Array, joints: Array, clock: Array, states: Array, gains: Array, settled: Array
) -> None:
    for k in range(len(Y)):
        if differencing.is_complete(Y[k]):
            gains[k] = differencing.take_sample(tree, Y[k], times[k], joints, clock)
            settled[k] = differencing.has_settled(clock)
            for row in range(_STATES):
                for j in range(len(tree)):
                    states[k, row, j] = joints[row, j]


def _regress_all(tree: Array, motion: Array, states: Array, unit: Array, bodies: Array) -> None:
    for k in range(len(states)):
        dynamics.move(tree, states[k, POSITION], states[k, VELOCITY], states[k, ACCELERATION], motion)
        for p in range(unit.size):
            unit[p // 10, p % 10] = 1
            dynamics.joint_torques(tree, unit, motion, bodies[k, p])
            unit[p // 10, p % 10] = 0


def _filter_all(values: Array, gains: Array, stages: Array) -> None:
    for k in range(len(values)):
        differencing.low_pass(values[k], gains[k], stages[0], stages[1])
        for i in range(values.shape[1]):
            for j in range(values.shape[2]):
                values[k, i, j] = stages[1, i, j]


def _arrays(*dimensions: int) -> tuple[object, ...]:
    return tuple(numba.types.Array(numba.float64, count, "C") for count in dimensions)


_difference = compile_function(_difference_all, _arrays(2, 1, 2, 2, 1, 3, 1, 1))
_regress = compile_function(_regress_all, _arrays(2, 2, 3, 2, 3))
_filter = compile_function(_filter_all, _arrays(3, 1, 3))
