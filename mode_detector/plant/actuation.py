"""The `limits` and `delay` of the inputs: from the values that are recorded to those that act on the machine."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import Wiring


def input_delays(wiring: Wiring) -> Array:
    """Return each input's delay in samples. Round-off is removed, so that 0.07 s at 0.01 s is 7."""
    return np.round([signal.delay / wiring.dt for signal in wiring.inputs], 6)


def input_limits(wiring: Wiring) -> Array:
    """Return the inputs' lower limits and their upper limits, as two rows."""
    return np.reshape([signal.limits or (-np.inf, np.inf) for signal in wiring.inputs], (-1, 2)).T


def held_back(wiring: Wiring, feedthrough: bool) -> int:
    """Return the samples for which outputs must wait for inputs that are recorded after they act."""
    lead = math.ceil(-input_delays(wiring).min(initial=0))
    return lead if feedthrough else max(lead - 1, 0)


def acting_inputs(wiring: Wiring, U: Array) -> Array:
    """Return the input that acts in each row, from the recorded ones. It is NaN where it lies outside the recording."""
    return delayed(np.clip(U, *input_limits(wiring)), input_delays(wiring), np.nan)


def delayed(U: Array, delays: NDArray[Any], outside: float | None = None) -> Array:
    """Return each column so many rows later, as the mean over a step. By default, the first and last rows are held."""
    result, rows = U.copy(), np.arange(len(U))
    for column in np.flatnonzero(delays) if len(U) else ():
        result[:, column] = np.interp(rows - delays[column], rows, U[:, column], outside, outside)
    return result


def with_delays(A: Array, B: Array, C: Array, D: Array, delays: ArrayLike) -> tuple[Array, Array, Array, Array]:
    """Return a model whose further states are its past inputs. A negative delay is the recording's, and is left out."""
    samples = np.maximum(delays, 0)
    lengths = np.ceil(samples).astype(int)
    states, inputs, added = len(A), B.shape[1], int(lengths.sum())
    if not added:
        return A, B, C, D
    # Each signal is written as the matrix that gives it from (x, past inputs, u).
    x, past, u = np.split(np.eye(states + added + inputs), [states, states + added])
    lines = [np.vstack([now, line]) for now, line in zip(u, np.split(past, np.cumsum(lengths)[:-1]), strict=True)]
    acting = np.array(
        [np.maximum(1 - abs(np.arange(len(line)) - late), 0) @ line for line, late in zip(lines, samples, strict=True)]
    )
    following, y = np.vstack([A @ x + B @ acting, *(line[:-1] for line in lines)]), C @ x + D @ acting
    return following[:, :-inputs], following[:, -inputs:], y[:, :-inputs], y[:, -inputs:]
