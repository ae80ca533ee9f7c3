"""How the machine moves, told from its signals alone."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.jit.compiling import inlined
from mode_detector.detection.jit.workspace import Io, matrix, vector
from mode_detector.plant.parsing.matrices import Array

# The columns of `Decision.inputs` and `Decision.outputs`.
LAST, COUNT, MEAN, VARIANCE, STEPS, MOVING, LOW, HIGH, MOVES, USUAL, ASSUMED, SIZE = range(12)

RATE = 0.1  # of the running means: ten samples tell noise from motion
MEMORY = 2000.0  # moving samples over which an input's usual magnitude is averaged
LEAST = 0.2  # of an input's peak: gentle motion does not make a machine's friction any smaller
IDLE = 0.1  # of an input's size: under it, friction holds a real machine still
STARTS_MOVING = 1.7  # the variance over the steps' that noise hardly ever reaches. Motion ends under 1
RIPPLE = 0.03  # of an input's size: less variation is no motion, whatever its colour
QUIET = 2.0  # times the noise's variance, which a mean of ten samples seldom exceeds, and twice which it never does
UNSEEN = 10.0  # times its peak so far, the most that an input which has hardly moved is assumed to reach
TINY = 1e-200  # keeps a fading mean from becoming subnormal, which is slow


def at_start(assumed_sizes: ArrayLike) -> Array:
    """Return `Decision.inputs` or `Decision.outputs` before the first sample."""
    inputs = np.zeros((np.size(assumed_sizes), SIZE + 1))
    inputs[:, [LAST, LOW, HIGH]] = np.nan
    inputs[:, ASSUMED] = inputs[:, SIZE] = assumed_sizes
    return inputs


@inlined
def _follow_size(row: Array, u: float, step: float, steady: bool) -> float:
    """Keep the size of the range in which an input works, and return the part of it that has been seen.

    That is twice the usual magnitude, as under feedback the peaks are brief and far above it. The size that the design
    assumed stands in until the input has crossed its range a few times.
    """
    row[LOW], row[HIGH] = min(row[LOW], u), max(row[HIGH], u)
    width, peak = row[HIGH] - row[LOW], max(row[HIGH], -row[LOW])
    if width and not steady:
        row[ASSUMED] = min(row[ASSUMED], UNSEEN * peak) * (1 - 0.5 * min(abs(step) / width, 1.0)) + TINY
        row[MOVES] = min(row[MOVES] + 1, MEMORY)
        row[USUAL] += (abs(u) - row[USUAL]) / row[MOVES]
    seen = min(width, peak, max(2 * row[USUAL], LEAST * peak))
    row[SIZE] = max(seen, min(row[ASSUMED], UNSEEN * peak))
    return seen  # type: ignore[no-any-return]


@inlined
def follow_inputs(w: Any, trusted: bool) -> tuple[bool, bool, bool]:
    """Return whether all inputs are idle, whether all are steady, and whether their noise would show in the outputs.

    White noise about a constant has half the variance of its steps, and motion has more (von Neumann's ratio).
    A sample that is not `trusted` may hold a wild input, and does not widen the range.
    """
    inputs, u = matrix(w, Decision.inputs), vector(w, Io.u_before)
    small = centred = steady = len(u) > 0
    noise = 0.0
    for i in range(len(u)):
        row = inputs[i]
        if math.isnan(row[LAST]):
            row[LAST] = row[MEAN] = row[LOW] = row[HIGH] = u[i]
        step, deviation = u[i] - row[LAST], u[i] - row[MEAN]
        row[LAST] = u[i]
        row[COUNT] = min(row[COUNT] + 1, 1 / RATE)
        row[MEAN] += deviation / row[COUNT] + TINY
        row[VARIANCE] += RATE * (deviation * deviation - row[VARIANCE]) + TINY
        row[STEPS] += RATE * (step * step - row[STEPS]) + TINY
        white = row[VARIANCE] <= (1.0 if row[MOVING] else STARTS_MOVING) * row[STEPS] + (RIPPLE * row[SIZE]) ** 2
        row[MOVING] = not white
        seen = _follow_size(row, u[i], step, white) if trusted else 0.0
        small &= abs(u[i]) <= IDLE * seen
        centred &= white and row[MEAN] ** 2 <= 0.5 * row[STEPS]
        steady &= white
        noise += row[STEPS] * vector(w, Decision.input_reach)[i] ** 2
    return small or (centred and noise <= 1), steady, noise > 1


@inlined
def follow_outputs(w: Any) -> bool:
    """Return whether every output changes by no more than the noise of the quietest mode.

    Quick motion shows in the steps. Slow motion shows in the distance from the running mean, at a quarter of its
    square, so that the wander which Q states does not count.
    """
    outputs, y, quiet = matrix(w, Decision.outputs), vector(w, Io.y), True
    for a in range(len(y)):
        row = outputs[a]
        if math.isnan(y[a]):
            continue
        if math.isnan(row[LAST]):
            row[LAST] = row[MEAN] = y[a]
        limit = (1 if row[MOVING] else 2) * QUIET * vector(w, Decision.output_noise)[a]
        limit *= vector(w, Decision.noise_level)[a]
        square = max(0.5 * (y[a] - row[LAST]) ** 2, 0.25 * (y[a] - row[MEAN]) ** 2)
        row[LAST] = y[a]
        row[MEAN] += RATE * (y[a] - row[MEAN]) + TINY
        row[VARIANCE] += RATE * (min(square, 1.5 * limit / RATE) - row[VARIANCE]) + TINY  # soon forgotten, if large
        row[MOVING] = not row[VARIANCE] < limit
        quiet &= not row[MOVING]
    return quiet
