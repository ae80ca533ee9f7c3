"""What a URDF alone says of an arm, and how far that can be trusted."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from mode_detector.methods.payload.differencing import ACCELERATION, DIRECTION, VELOCITY
from mode_detector.methods.payload.regressors import Rows, over_workspace
from mode_detector.plant.arm.bodies import point_mass
from mode_detector.plant.arm.calibration import Calibration
from mode_detector.plant.arm.section import Arm
from mode_detector.plant.parsing.matrices import Array

# Standard deviations. Of a URDF's masses, as shares: all together, and each link's.
ALL_MASSES, LINK_MASS = 0.1, 0.15
LINK_CENTRE, LINK_RADIUS = 0.02, 0.05  # m: a link's centre, and the spread of its mass
UNLISTED_CABLES, UNLISTED_TOOL = 0.01, 0.03  # shares of the arm's mass that a URDF omits, on each link and at the tip
KNOWN_SCALE = 0.05  # of an effort whose unit is known
# Of a drive's rotor inertia, viscous and Coulomb friction, load friction and offset. All but the load friction are
# shares of the joint's rated torque.
DRIVE = np.array([0.015, 0.05, 0.05, 0.1, 0.005])
LOAD_FRICTION = 3
USUAL_ERROR = 0.6  # of the standard deviations above, which are generous so that they do not hold a fit back
MOST_RESERVE = 10.0  # an effort limit of more than this times the largest torque is a placeholder
LEAST_NOISE = 1e-4  # as a share of the rated torque


@dataclass(frozen=True, eq=False)
class Prior:
    """The inertials are the URDF's plus `spread` times a standard normal vector. `drive` has a row per joint."""

    workspace: Rows
    rated: Array
    spread: Array
    drive: Array
    drive_std: Array


def drive_terms(rows: Rows, load: Array) -> Array:
    """Return what a drive's five numbers multiply, by row and joint. `load` is the torque on the link."""
    acceleration, velocity, direction = (rows.states[:, row] for row in (ACCELERATION, VELOCITY, DIRECTION))
    return np.stack([acceleration, velocity, direction, direction * np.abs(load), np.ones_like(load)], axis=-1)


def link_spread(arm: Arm) -> Array:
    """Return the columns of `Prior.spread` for errors in the links that the URDF has."""
    inertials, blocks = arm.bodies.inertials, []
    for row in inertials:
        mass = row[0] + UNLISTED_CABLES * inertials[:, 0].sum()
        inertia = mass * LINK_RADIUS**2 + LINK_MASS * row[[4, 7, 9]].mean()
        errors = [mass * LINK_MASS / 3, *[mass * LINK_CENTRE] * 3, *[inertia] * 6]
        blocks.append(np.column_stack([LINK_MASS * row, np.diag(errors)]))
    return block_diag(*blocks)


def prior_of(arm: Arm, seen: Array | float = 0.0) -> Prior:
    """Return the prior. `seen` is each joint's largest recorded torque."""
    bodies, workspace = arm.bodies, over_workspace(arm)
    tool = np.zeros_like(bodies.inertials)
    tool[bodies.tip_body] = UNLISTED_TOOL * bodies.inertials[:, 0].sum() * point_mass(arm.centres[0])
    needed = np.maximum(np.abs(workspace.torques(bodies.inertials)).max(axis=0), seen)
    rated = np.clip([joint.effort or needed.max() for joint in bodies.joints], needed, MOST_RESERVE * needed.max())
    drive = np.array([[0, joint.damping, joint.friction, 0, 0] for joint in bodies.joints])
    drive_std = np.maximum(np.outer(rated, DRIVE), np.abs(drive))
    drive_std[:, LOAD_FRICTION] = DRIVE[LOAD_FRICTION]
    return Prior(workspace, rated, np.column_stack([link_spread(arm), tool.ravel()]), drive, drive_std)


def uncalibrated(arm: Arm) -> Calibration:
    """Return the URDF's own numbers, with the errors that they may cause."""
    prior, inertials = prior_of(arm), arm.bodies.inertials
    torques = prior.workspace.torques(inertials)
    variance = ((link_spread(arm).T @ prior.workspace.bodies) ** 2).sum(axis=1) + (ALL_MASSES * torques) ** 2
    variance += ((drive_terms(prior.workspace, torques) * prior.drive_std) ** 2).sum(axis=2)
    ones = np.ones(len(inertials))
    scale = ones if arm.effort_scale is None else arm.effort_scale
    errors = (LEAST_NOISE * prior.rated, USUAL_ERROR * np.sqrt(variance.mean(axis=0)))
    return Calibration(scale, KNOWN_SCALE * ones, prior.drive, *errors, np.zeros_like(inertials))
