"""From samples of the joints to their accelerations, and the low-pass filter that makes those usable.

The calibration and the kernel both go through these functions, so the noise that one measures is what the other meets.
"""

import math

import numpy as np

from mode_detector.detection.jit.compiling import included, inlined
from mode_detector.methods.payload.dynamics import SLIDES
from mode_detector.plant.parsing.matrices import Array

FILTER_TIME = 0.025  # seconds, of each of the filter's two stages
SETTLING = 8  # time constants after a start for which the filter is not used, and the longest gap that it bridges
SLIDING_SPEED = 0.005  # rad/s or m/s, from which friction has its full size and a known direction
SLIDING_TIME = 0.02  # seconds over which that speed is taken, as a slow joint's encoder counts only now and then
LARGEST = 1e9  # a larger value counts as missing, as its powers would overflow

# The rows of `joints`. The first five describe the last sample but one; DIRECTION goes from -1 to 1, and is 0 at rest.
POSITION, VELOCITY, ACCELERATION, DIRECTION, EFFORT = range(5)
_LAST_POSITION, _LAST_VELOCITY, _LAST_EFFORT, _LAST_STEP, _OLDER_VELOCITY = range(5, 10)
# The entries of `clock`. AGE is the time for which the filter has run.
TIME_CONSTANT, AGE, _USE_VELOCITY, _SAMPLES, _LAST_TIME, LAST_INTERVAL, _LEAST_INTERVAL = range(7)


def start(joints: int, dt: float, use_velocity: bool) -> tuple[Array, Array]:
    """Return `joints` and `clock` before the first sample."""
    return np.zeros((10, joints)), np.array([max(FILTER_TIME, dt), 0, use_velocity, 0, 0, 0, dt / 4])


@inlined
def is_complete(y: Array) -> bool:
    """Whether a sample has every position and effort."""
    n, total = len(y) // 3, 0.0
    for j in range(n):
        total += abs(y[j]) + abs(y[2 * n + j])
    return total < LARGEST


@included
def take_sample(tree: Array, y: Array, time: float, joints: Array, clock: Array) -> float:
    """Take central differences around the previous sample. Return the filter's gain, which is 1 at a start."""
    n, after, before = len(tree), time - clock[_LAST_TIME], clock[LAST_INTERVAL]
    if not 0 <= after <= SETTLING * clock[TIME_CONSTANT]:
        clock[_SAMPLES] = clock[AGE] = 0
    after = max(after, clock[_LEAST_INTERVAL])
    interval, samples = (before + after) / 2, clock[_SAMPLES]
    for j in range(n):
        step = y[j] - joints[_LAST_POSITION, j]
        velocity = y[n + j] if clock[_USE_VELOCITY] and abs(y[n + j]) < LARGEST else math.nan
        if not tree[j, SLIDES]:
            step -= math.tau * math.floor(step / math.tau + 0.5)
        if samples >= 2:
            slope = (joints[_LAST_STEP, j] + step) / (2 * interval)
            rise = (velocity - joints[_OLDER_VELOCITY, j]) / 2
            if math.isnan(rise + joints[_LAST_VELOCITY, j]):
                joints[VELOCITY, j], rise = slope, step / after - joints[_LAST_STEP, j] / before
            else:
                joints[VELOCITY, j] = joints[_LAST_VELOCITY, j]
            joints[ACCELERATION, j] = rise / interval
            # From positions, which unlike velocities are free of noise at rest.
            direction = joints[DIRECTION, j] * SLIDING_TIME + slope / SLIDING_SPEED * interval
            joints[DIRECTION, j] = min(max(direction / (SLIDING_TIME + interval), -1.0), 1.0)
        joints[POSITION, j], joints[EFFORT, j] = joints[_LAST_POSITION, j], joints[_LAST_EFFORT, j]
        joints[_OLDER_VELOCITY, j], joints[_LAST_VELOCITY, j] = joints[_LAST_VELOCITY, j], velocity
        joints[_LAST_POSITION, j], joints[_LAST_EFFORT, j], joints[_LAST_STEP, j] = y[j], y[2 * n + j], step
    clock[_SAMPLES], clock[_LAST_TIME], clock[LAST_INTERVAL] = min(samples + 1, 3), time, after
    if samples < 3:
        return 1.0
    clock[AGE] += interval
    return interval / (clock[TIME_CONSTANT] + interval)


@inlined
def has_settled(clock: Array) -> bool:
    """Whether the filter has forgotten its first value."""
    return clock[AGE] > (SETTLING - 0.01) * clock[TIME_CONSTANT]


@inlined
def low_pass(values: Array, gain: float, first: Array, second: Array) -> None:
    """Pass values through two first-order stages. An equation that is linear in them holds for `second` too."""
    for i in range(len(values)):
        for j in range(values.shape[1]):
            first[i, j] = (1 - gain) * first[i, j] + gain * values[i, j]
            second[i, j] = (1 - gain) * second[i, j] + gain * first[i, j]
