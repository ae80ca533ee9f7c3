"""Reduces a URDF to one rigid body for each joint that is measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mode_detector.plant.arm.urdf import Inertial, Joint, Robot
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrices import Array

MAX_JOINTS = 32
_UPPER = np.triu_indices(3)


@dataclass(frozen=True, eq=False)
class Bodies:
    """Body j is all that joint j moves rigidly, in a frame whose z is the joint's axis. The base is body -1.

    `placements` are 4 x 4 transforms in the parent's frame. A row of `inertials` is the mass, the mass times its
    centre, and the inertia about the frame's origin as xx, xy, xz, yy, yz, zz. `tip` is the tip link's frame in that of
    `tip_body`. `locked` names the joints between the root and the tip that could move, and are held still.
    """

    joints: tuple[Joint, ...]
    parents: tuple[int, ...]
    placements: Array
    inertials: Array
    tip_body: int
    tip: Array
    locked: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the joints."""
        return tuple(joint.name for joint in self.joints)


def rigid_bodies(robot: Robot, tip: str, names: Sequence[str] | None, where: Location) -> Bodies:
    """Return the bodies of the named joints, by default those from the root to `tip`. The others are locked."""
    (where / "tip").index_of(tip, robot.links, "link")
    path = _moving_path(robot, tip)
    joints = path if names is None else _named(robot, names, where / "joints")
    if not set(joints) & set(path):
        raise (where / "tip").error(f"no measured joint moves '{tip}'. Name the link that carries the payload.")
    _check_joints(joints, where / ("urdf" if names is None else "joints"))
    frames = {robot.root: (-1, np.eye(4))}  # each link's body, and its pose there
    parents, placements = [], []
    for joint in robot.joints:
        body, pose = frames[joint.parent]
        if joint in joints:
            aligned = _z_along(joint.axis)
            parents.append(body)
            placements.append(pose @ joint.origin @ aligned)
            frames[joint.child] = (len(parents) - 1, aligned.T)
        else:
            frames[joint.child] = (body, pose @ joint.origin)
    inertials = np.zeros((len(joints), 10))
    for link, (body, pose) in frames.items():
        if body >= 0 and (inertial := robot.links[link]):
            inertials[body] += _parameters(inertial, pose)
    locked = tuple(joint.name for joint in path if joint not in joints)
    return Bodies(tuple(joints), tuple(parents), np.array(placements), inertials, *frames[tip], locked)


def _moving_path(robot: Robot, link: str) -> list[Joint]:
    path = []
    for joint in reversed(robot.joints):
        if joint.child == link:
            path.append(joint)
            link = joint.parent
    return [joint for joint in reversed(path) if joint.type != "fixed"]


def _named(robot: Robot, names: Sequence[str], where: Location) -> list[Joint]:
    moving = [joint.name for joint in robot.joints if joint.type != "fixed"]
    for name in names:
        where.index_of(name, moving, "moving joint")
    return [joint for joint in robot.joints if joint.name in names]


def _check_joints(joints: Sequence[Joint], where: Location) -> None:
    if len(joints) > MAX_JOINTS:
        raise where.error(f"gives {len(joints)} joints; the limit is {MAX_JOINTS}.")
    for joint in joints:
        if joint.type in ("floating", "planar"):
            raise where.error(
                f"the joint '{joint.name}' is {joint.type}. If it stands still, list the other joints under `joints`."
            )
        if joint.mimics:
            raise where.error(
                f"the joint '{joint.name}' mimics another. Coupled joints cannot be modelled. If it stands still, "
                "list the other joints under `joints`."
            )
        if not joint.axis.any():
            raise where.error(f"the joint '{joint.name}' has the axis 0 0 0. Give it a direction in the URDF.")


def _z_along(axis: Array) -> Array:
    z = axis / np.linalg.norm(axis)
    y = np.cross(z, np.eye(3)[np.argmin(np.abs(z))])
    y /= np.linalg.norm(y)
    transform = np.eye(4)
    transform[:3, :3] = np.column_stack([np.cross(y, z), y, z])
    return transform


def point_mass(centre: Array) -> Array:
    """Return the row of `Bodies.inertials` for 1 kg at a point."""
    return np.concatenate([[1.0], centre, (centre @ centre * np.eye(3) - np.outer(centre, centre))[_UPPER]])


def _parameters(inertial: Inertial, pose: Array) -> Array:
    frame = pose @ inertial.origin
    row = inertial.mass * point_mass(frame[:3, 3])
    row[4:] += (frame[:3, :3] @ inertial.inertia @ frame[:3, :3].T)[_UPPER]
    return row
