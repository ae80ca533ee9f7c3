"""Gives a kernel the inputs as they act: within their `limits`, and after their `delay`.

An input with a negative delay is recorded after it has acted. The outputs are then held back until it is known.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import included, inlined
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.plant.actuation import held_back, input_delays, input_limits
from mode_detector.plant.parsing.matrices import Array


def delay_line_arrays(frame: Frame) -> dict[Any, ArrayLike]:
    """Return the first contents of the slots. A row of the ring holds the inputs, whether each was lost, and y."""
    wiring = frame.wiring
    if not any(signal.limits or signal.delay for signal in wiring.inputs):
        return {}
    lag = held_back(wiring, frame.feedthrough)
    ages = input_delays(wiring) + lag
    filling = max(math.ceil(ages.max()), lag)
    return {
        Io.delayed: 1,
        Io.actuation: np.vstack([input_limits(wiring), ages]),
        Io.held_back: lag,
        Io.filling: filling + 1,
        Io.ring: np.zeros((filling + 2, 2 * len(wiring.inputs) + len(wiring.outputs))),
    }


@inlined
def _past(ring: Array, newest: int, age: float, column: int) -> float:
    """Return a column's value so many samples ago. A negative index wraps round the ring."""
    whole = int(age)
    value = ring[newest - whole, column]
    if age > whole:
        value += (age - whole) * (ring[newest - whole - 1, column] - value)
    return value  # type: ignore[no-any-return]


@included
def pass_through_delay_line(w: Any, given_u: Array, largest: float) -> None:
    """Put the loaded sample into the ring, and replace it with the one that the kernel must see."""
    ring, actuation = matrix(w, Io.ring), matrix(w, Io.actuation)
    u_before, u, y = vector(w, Io.u_before), vector(w, Io.u), vector(w, Io.y)
    m, newest = len(u), (int(get(w, Io.newest)) + 1) % len(ring)
    put(w, Io.newest, newest)
    put(w, Io.filling, max(get(w, Io.filling) - 1, 0))
    lost = guessed = missing = 0
    for i in range(m):
        low, high, age = actuation[0, i], actuation[1, i], actuation[2, i]
        ring[newest - 1, i] = min(max(u_before[i], low), high)
        ring[newest, i] = min(max(u[i], low), high)
        ring[newest, m + i] = not abs(given_u[i]) < largest
        u_before[i], u[i] = _past(ring, newest, age + 1, i), _past(ring, newest, max(age, 0.0), i)
        lost += _past(ring, newest, max(age, 0.0), m + i) > 0
        guessed += _past(ring, newest, age + 1, m + i) > 0
    for i in range(len(y)):
        ring[newest, 2 * m + i] = y[i]
        y[i] = ring[newest - int(get(w, Io.held_back)), 2 * m + i]
        missing += math.isnan(y[i])
    put(w, Io.unreliable, 2 if lost else min(guessed, 1))
    put(w, Io.valid, len(y) - missing)
    put(w, Io.invalid, lost + missing)
