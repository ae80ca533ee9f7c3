"""One sample: the empty arm's residual, the mass that explains it, and the evidence for each mode."""

import math
from enum import auto
from typing import Any

from mode_detector.detection.decision.layer import decide
from mode_detector.detection.decision.slots import MISSING, NO_EVIDENCE, STARTING, TESTED, Decision
from mode_detector.detection.estimate import CONTACT
from mode_detector.detection.jit.compiling import inlined
from mode_detector.detection.jit.linear_algebra import copy, fill
from mode_detector.detection.jit.workspace import Io, Slots, cube, get, matrix, put, vector
from mode_detector.methods.payload import differencing, dynamics
from mode_detector.methods.payload.differencing import ACCELERATION, DIRECTION, EFFORT, POSITION, VELOCITY
from mode_detector.methods.payload.residual import (
    BAND,
    CENTRE,
    DISTINCT,
    MASS,
    OFFSET,
    RESIDUAL,
    ROTOR_INERTIA,
    SCALE,
    SOLUTION,
    VISCOUS,
    WEIGHT,
    coulomb_friction,
    error_variance,
    estimate_mass,
    least_misfit,
)
from mode_detector.plant.parsing.matrices import Array

CONTACT_AFTER, CONTACT_CLEARS = 0.1, 0.3  # seconds
HALVING_MISFIT = 3.0  # the chi-square at which evidence counts half, when all joints are at rest
TRANSIENT = 0.5  # the variance added per square of the difference between the filter's stages

# The rows of `channels`, which are filtered. From SHIFTED on they are torques per kg: at the first centre shifted along
# each axis by its tolerance, and from PER_KG on at each centre.
LEFT, TORQUE, SPEED, SLIDING, SHIFTED, PER_KG = 0, 1, 2, 3, 4, 7
# The columns of `payloads`.
LISTED, MARGIN, WHERE = range(3)
MASS_TEST, CONTACT_TEST = range(2)


class Slot(Slots):
    tree = auto()
    inertials = auto()
    tip_body = auto()
    constants = auto()
    tolerances = auto()
    centres = auto()  # the different centres that the modes have
    payloads = auto()  # a row per mode: its mass, how far that may be off, and which centre it has
    mass_range = auto()  # the standard deviation of the mass where no joint feels it
    scale_std = auto()  # the share of the mass by which all joints may be wrong together
    doubtful = auto()  # the misfit from which a push is too likely for the sample to count
    settled = auto()  # kg of error that an unsettled filter may add to a mass that counts
    dt = auto()

    stamp = auto()  # in seconds; NaN where nobody says
    joints = auto()
    clock = auto()
    motion = auto()
    channels = auto()  # the values, and the filter's two stages
    unsettled = auto()  # the recent square of each joint's difference between the stages
    allowed_for = auto()  # the mass whose errors the weights allow for
    problem = auto()
    work = auto()
    misfits = auto()  # per mode
    pushed = auto()  # seconds for which the contact test has failed, and for which a contact is still to be reported


def advance(w: Any) -> None:
    """Take one sample."""
    y, clock, channels = vector(w, Io.y), vector(w, Slot.clock), cube(w, Slot.channels)
    if not differencing.is_complete(y):
        decide(w, MISSING, 0.0)
        return
    time = get(w, Io.count) * get(w, Slot.dt) if math.isnan(get(w, Slot.stamp)) else get(w, Slot.stamp)
    gain = differencing.take_sample(matrix(w, Slot.tree), y, time, matrix(w, Slot.joints), clock)
    _predict(w, channels[0])
    differencing.low_pass(channels[0], gain, channels[1], channels[2])
    if not differencing.has_settled(clock):
        decide(w, STARTING, 0.0)
        return
    at_rest, unsettled = _pose_problem(w, gain)
    _estimate(w)
    unexplained, least = _fit_modes(w)
    statistics, misfits, evidence = vector(w, Io.statistics), vector(w, Slot.misfits), vector(w, Decision.evidence)
    statistics[MASS_TEST], statistics[CONTACT_TEST] = _discounted(least, unexplained, at_rest), unexplained
    threshold = vector(w, Io.thresholds)[MASS_TEST]
    fits = least <= min(unexplained + threshold, get(w, Slot.doubtful))
    # On its way to a new value, the mass may pass a wrong mode's, and does not fit the right one until it has arrived.
    changing = unsettled > (get(w, Slot.settled) if fits else 0.0)
    if _is_pushed(w, clock[differencing.LAST_INTERVAL]) or changing:
        decide(w, NO_EVIDENCE, 0.0)
        return
    for i in range(len(evidence)):
        evidence[i] = -_discounted(misfits[i], least, at_rest) / DISTINCT
    decide(w, TESTED if fits else NO_EVIDENCE, statistics[MASS_TEST] / threshold)


@inlined
def _discounted(worse: float, better: float, at_rest: float) -> float:
    """Return the difference of two misfits, which at rest counts for less the larger the better one is.

    Joints at rest do not betray a push on an inner link. It then passes for a load, although never well.
    """
    return (worse - better) / (1 + at_rest * better / HALVING_MISFIT)


@inlined
def _predict(w: Any, values: Array) -> None:
    tree, joints, motion = matrix(w, Slot.tree), matrix(w, Slot.joints), matrix(w, Slot.motion)
    constants, centres, tip = matrix(w, Slot.constants), matrix(w, Slot.centres), int(get(w, Slot.tip_body))
    dynamics.move(tree, joints[POSITION], joints[VELOCITY], joints[ACCELERATION], motion)
    dynamics.joint_torques(tree, matrix(w, Slot.inertials), motion, values[TORQUE])
    for c in range(len(centres)):
        dynamics.point_torques(tree, motion, tip, dynamics.read(centres, c, 0), values[PER_KG + c])
    for a in range(3):
        axis = (1.0 * (a == 0), 1.0 * (a == 1), 1.0 * (a == 2))
        shifted = dynamics.plus(dynamics.read(centres, 0, 0), axis, vector(w, Slot.tolerances)[CENTRE])
        dynamics.point_torques(tree, motion, tip, shifted, values[SHIFTED + a])
    for j in range(len(tree)):
        drive = constants[ROTOR_INERTIA, j] * joints[ACCELERATION, j] + constants[VISCOUS, j] * joints[VELOCITY, j]
        values[LEFT, j] = joints[EFFORT, j] / constants[SCALE, j] - values[TORQUE, j] - drive - constants[OFFSET, j]
        values[SPEED, j], values[SLIDING, j] = joints[VELOCITY, j], joints[DIRECTION, j]


@inlined
def _pose_problem(w: Any, gain: float) -> tuple[float, float]:
    """Fill `problem` for the held mode's centre. Return the share of the joints that are at rest, and the error in
    kg that the filter's settling adds to the mass, or 0 if other errors are larger.

    All modes get the same weights, so that none gains from being vaguer. The errors grow with the payload, and are
    taken at the last estimate, or at the held mode if that is heavier and still plausible. That mass sinks only
    gradually, or the estimate and its weights could chase each other.
    """
    first, filtered, problem = cube(w, Slot.channels)[1], cube(w, Slot.channels)[2], matrix(w, Slot.problem)
    constants, tolerances, unsettled = matrix(w, Slot.constants), vector(w, Slot.tolerances), vector(w, Slot.unsettled)
    state, held = vector(w, Io.state), matrix(w, Slot.payloads)[int(get(w, Io.mode))]
    mass = max(state[0], min(held[LISTED], state[0] + 2 * state[1]), (1 - gain) * get(w, Slot.allowed_for))
    put(w, Slot.allowed_for, mass)
    row, at_rest = PER_KG + int(held[WHERE]), 0.0
    information = once_settled = get(w, Slot.mass_range) ** -2
    for j in range(len(unsettled)):
        per_kg, still = filtered[row, j], 1 - abs(filtered[SLIDING, j])
        torque = filtered[TORQUE, j] + mass * per_kg
        coulomb = coulomb_friction(constants, j, torque)
        residual = filtered[LEFT, j] - coulomb * filtered[SLIDING, j]
        # The stages differ under a shock or fast noise, and while a change of mass passes through the values between.
        change = first[LEFT, j] - coulomb * first[SLIDING, j] - residual - mass * (first[row, j] - per_kg)
        unsettled[j] += gain * (change**2 - unsettled[j])
        variance = error_variance(constants, tolerances, j, torque, filtered[SPEED, j], mass, per_kg)
        for a in range(3):
            problem[a, j] = mass * (filtered[SHIFTED + a, j] - filtered[PER_KG, j])
        problem[MASS, j], problem[RESIDUAL, j] = per_kg, residual
        problem[BAND, j], problem[WEIGHT, j] = abs(coulomb) * still, 1 / (variance + TRANSIENT * unsettled[j])
        at_rest += still / len(unsettled)
        information += per_kg**2 * problem[WEIGHT, j]
        once_settled += per_kg**2 / variance
    return at_rest, math.sqrt(1 / information - 1 / once_settled) if once_settled > 2 * information else 0.0


@inlined
def _estimate(w: Any) -> None:
    """Fill the state and the residuals."""
    problem, state, residuals = matrix(w, Slot.problem), vector(w, Io.state), vector(w, Io.residuals)
    held = matrix(w, Slot.payloads)[int(get(w, Io.mode)), LISTED]
    mass, variance = estimate_mass(problem, held, get(w, Slot.mass_range), matrix(w, Slot.work))
    state[0], state[1] = mass, math.sqrt(variance + (get(w, Slot.scale_std) * mass) ** 2)
    for j in range(len(residuals)):
        residuals[j] = problem[RESIDUAL, j] - max(mass, 0.0) * problem[MASS, j]


@inlined
def _fit_modes(w: Any) -> tuple[float, float]:
    """Fill `misfits`. Return the misfits of the best mass of at least 0, and of the best mode."""
    problem, work, payloads = matrix(w, Slot.problem), matrix(w, Slot.work), matrix(w, Slot.payloads)
    misfits, unexplained, least = vector(w, Slot.misfits), math.inf, math.inf
    for c in range(len(matrix(w, Slot.centres))):
        copy(problem[MASS], cube(w, Slot.channels)[2, PER_KG + c])
        fill(work[SOLUTION], 0.0)
        work[SOLUTION, MASS] = vector(w, Io.state)[0]
        unexplained = min(unexplained, least_misfit(problem, 0.0, math.inf, work))
        for i in range(len(misfits)):
            if payloads[i, WHERE] == c:
                mass, margin = payloads[i, LISTED], payloads[i, MARGIN]
                misfits[i] = least_misfit(problem, max(mass - margin, 0.0), mass + margin, work)
                least = min(least, misfits[i])
    return min(unexplained, least), least


@inlined
def _is_pushed(w: Any, interval: float) -> bool:
    """Return whether something may be pushing. Raise the event once that has lasted."""
    pushed, unexplained = vector(w, Slot.pushed), vector(w, Io.statistics)[CONTACT_TEST]
    failed = unexplained > vector(w, Io.thresholds)[CONTACT_TEST]
    pushed[0] = pushed[0] + interval if failed else max(pushed[0] - interval, 0.0)
    if pushed[0] >= CONTACT_AFTER and failed:
        if not pushed[1]:
            put(w, Io.event, CONTACT)
            put(w, Io.event_age, round(CONTACT_AFTER / get(w, Slot.dt)))
        pushed[0], pushed[1] = CONTACT_AFTER, CONTACT_CLEARS
    else:
        pushed[1] = max(pushed[1] - interval, 0.0)
    return unexplained > get(w, Slot.doubtful) or pushed[1] > 0
