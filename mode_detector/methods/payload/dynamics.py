"""Inverse dynamics of a tree of rigid bodies, by the recursive Newton-Euler algorithm.

Vectors are tuples, which numba keeps in registers. A row of `tree` is a body, and a row of `motion` its state.
"""

import math
from typing import Any

import numpy as np

from mode_detector.detection.jit.compiling import included, inlined
from mode_detector.plant.parsing.matrices import Array

Vector = tuple[float, float, float]

# The columns of `tree`: the axes and origin of the joint's frame in its parent's, then three numbers.
X, Y, Z, ORIGIN = 0, 3, 6, 9
PARENT, SLIDES, CARRIES = 12, 13, 14  # CARRIES is 1 for a joint between the base and the payload
# The columns of `motion`, all in the base's frame: the body's axes and origin as above, then these.
SPIN, SPIN_RATE, ACCELERATION = 12, 15, 18  # the acceleration is the origin's, less gravity
FORCE, MOMENT = 21, 24  # on the body and all beyond it; the moment is about the base's origin
MOTION_COLUMNS = 27


def motion_at_rest(bodies: int, gravity: Any) -> Array:
    """Return a `motion` whose last row, which the parent -1 selects, is the base."""
    motion = np.zeros((bodies + 1, MOTION_COLUMNS))
    motion[-1, :ORIGIN] = np.eye(3).ravel()
    motion[-1, ACCELERATION:FORCE] = np.negative(gravity)
    return motion


@inlined
def read(rows: Array, row: int, at: int) -> Vector:
    return rows[row, at], rows[row, at + 1], rows[row, at + 2]


@inlined
def write(rows: Array, row: int, at: int, v: Vector) -> None:
    rows[row, at], rows[row, at + 1], rows[row, at + 2] = v


@inlined
def plus(a: Vector, b: Vector, factor: float) -> Vector:
    """Return a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def inner(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def _to_base(motion: Array, body: int, v: Vector) -> Vector:
    x, y, z = read(motion, body, X), read(motion, body, Y), read(motion, body, Z)
    return inner((x[0], y[0], z[0]), v), inner((x[1], y[1], z[1]), v), inner((x[2], y[2], z[2]), v)


@inlined
def _times_inertia(motion: Array, inertials: Array, body: int, v: Vector) -> Vector:
    own = inner(read(motion, body, X), v), inner(read(motion, body, Y), v), inner(read(motion, body, Z), v)
    (xx, xy, xz), (yy, yz, zz) = read(inertials, body, 4), read(inertials, body, 7)
    return _to_base(motion, body, (inner((xx, xy, xz), own), inner((xy, yy, yz), own), inner((xz, yz, zz), own)))


@inlined
def _swept(motion: Array, body: int, lever: Vector) -> Vector:
    """Return the acceleration that a body's turning adds at the end of a lever."""
    spin = read(motion, body, SPIN)
    return plus(cross(read(motion, body, SPIN_RATE), lever), cross(spin, cross(spin, lever)), 1.0)


@inlined
def _along_joint(tree: Array, motion: Array, j: int, force: Vector, moment: Vector) -> float:
    felt = force if tree[j, SLIDES] else plus(moment, cross(read(motion, j, ORIGIN), force), -1.0)
    return inner(read(motion, j, Z), felt)


@included
def move(tree: Array, q: Array, dq: Array, ddq: Array, motion: Array) -> None:
    """The outward pass: fill `motion` from the joints' positions, velocities and accelerations."""
    for j in range(len(tree)):
        parent = int(tree[j, PARENT])
        x, y = _to_base(motion, parent, read(tree, j, X)), _to_base(motion, parent, read(tree, j, Y))
        z, lever = cross(x, y), _to_base(motion, parent, read(tree, j, ORIGIN))
        spin, spin_rate = read(motion, parent, SPIN), read(motion, parent, SPIN_RATE)
        acceleration = read(motion, parent, ACCELERATION)
        if tree[j, SLIDES]:
            lever = plus(lever, z, q[j])
            acceleration = plus(plus(acceleration, z, ddq[j]), cross(spin, z), 2 * dq[j])
        else:
            x = plus(plus((0.0, 0.0, 0.0), x, math.cos(q[j])), y, math.sin(q[j]))
            y = cross(z, x)
            spin_rate = plus(plus(spin_rate, z, ddq[j]), cross(spin, z), dq[j])
            spin = plus(spin, z, dq[j])
        write(motion, j, X, x)
        write(motion, j, Y, y)
        write(motion, j, Z, z)
        write(motion, j, ORIGIN, plus(read(motion, parent, ORIGIN), lever, 1.0))
        write(motion, j, SPIN, spin)
        write(motion, j, SPIN_RATE, spin_rate)
        write(motion, j, ACCELERATION, plus(acceleration, _swept(motion, parent, lever), 1.0))


@included
def joint_torques(tree: Array, inertials: Array, motion: Array, torques: Array) -> None:
    """The inward pass: fill the torques, or forces, that move bodies with these inertials as `motion` says."""
    for j in range(len(motion)):
        write(motion, j, FORCE, (0.0, 0.0, 0.0))
        write(motion, j, MOMENT, (0.0, 0.0, 0.0))
    for j in range(len(tree) - 1, -1, -1):
        spin, acceleration = read(motion, j, SPIN), read(motion, j, ACCELERATION)
        first_moment = _to_base(motion, j, read(inertials, j, 1))
        force = plus(_swept(motion, j, first_moment), acceleration, inertials[j, 0])
        moment = _times_inertia(motion, inertials, j, read(motion, j, SPIN_RATE))
        moment = plus(moment, cross(spin, _times_inertia(motion, inertials, j, spin)), 1.0)
        moment = plus(plus(moment, cross(first_moment, acceleration), 1.0), cross(read(motion, j, ORIGIN), force), 1.0)
        force, moment = plus(force, read(motion, j, FORCE), 1.0), plus(moment, read(motion, j, MOMENT), 1.0)
        torques[j] = _along_joint(tree, motion, j, force, moment)
        parent = int(tree[j, PARENT])
        write(motion, parent, FORCE, plus(read(motion, parent, FORCE), force, 1.0))
        write(motion, parent, MOMENT, plus(read(motion, parent, MOMENT), moment, 1.0))


@included
def point_torques(tree: Array, motion: Array, body: int, point: Vector, torques: Array) -> None:
    """Fill the torques that 1 kg adds at a point in a body's frame."""
    lever = _to_base(motion, body, point)
    force = plus(read(motion, body, ACCELERATION), _swept(motion, body, lever), 1.0)
    moment = cross(plus(read(motion, body, ORIGIN), lever, 1.0), force)
    for j in range(len(tree)):
        torques[j] = tree[j, CARRIES] * _along_joint(tree, motion, j, force, moment)
