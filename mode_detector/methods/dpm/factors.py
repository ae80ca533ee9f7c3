"""Sliding least squares by square-root-free Givens rotations (Gentleman, 1973), in O(p^2) per row.

A factor holds U' D U = sum of (z, y)(z, y)', less the rows for y: D on the diagonal, and U, of unit diagonal, above.
"""

import math
from typing import Any

from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import copy, copy_matrix, fill
from mode_detector.detection.jit.workspace import cube, get, hypercube, matrix, put, vector
from mode_detector.methods.dpm.slots import Slot
from mode_detector.plant.parsing.matrices import Array

RIDGE = 1e-13  # of a signal's energy: stands in for a pseudo-inverse, and keeps the removal of a row stable
TINY = 1e-200
RESCALE = 1e3  # a signal's energy may change by this factor before its ridge is wrong
LOST = 1e14  # the weight at which the removal of a row has left no digits


@included
def probe(factor: Array, rest: Array) -> float:
    """Take from a row, in place, what the factor explains, and return z' (U' D U)^-1 z."""
    leverage = 0.0
    for i in range(len(factor)):
        pivot, upper, tail = rest[i], factor[i, i + 1 :], rest[i + 1 :]
        leverage += pivot * pivot / factor[i, i]
        for k in range(len(tail)):
            tail[k] -= pivot * upper[k]
    return leverage


@included
def rotate(factor: Array, rest: Array, weight: float) -> float:
    """Add a row to the factor, or with a negative weight remove it. Return the weight of what is left of the row."""
    for i in range(len(factor)):
        pivot, upper, tail = rest[i], factor[i, i + 1 :], rest[i + 1 :]
        if pivot == 0:
            continue
        total = factor[i, i] + weight * pivot * pivot
        if not total > 0:
            return math.nan
        inverse = 1 / total
        c, s = factor[i, i] * inverse, weight * pivot * inverse
        factor[i, i] = total
        if c > 0.25:
            for k in range(len(tail)):
                tail[k] -= pivot * upper[k]
                upper[k] += s * tail[k]
        else:  # the row outweighs the factor, and the short form would cancel
            for k in range(len(tail)):
                tail[k], upper[k] = tail[k] - pivot * upper[k], c * upper[k] + s * tail[k]
        weight *= c
    return weight


@included
def whitened_error(w: Any, fit: int) -> float:
    """Return e' N^-1 e, for the errors at the end of `rest` and the fit's noise factor N."""
    spare, rest = vector(w, Slot.spare), vector(w, Slot.rest)
    copy(spare, rest[len(rest) - len(spare) :])
    return probe(cube(w, Slot.noise)[fit], spare)


@included
def _move(w: Any, fit: int, side: int, age: int, sign: float) -> bool:
    """Add a stored row to a factor or remove it, and return whether the factor is still sound."""
    rest = vector(w, Slot.rest)
    copy(rest, matrix(w, Slot.ring)[int(get(w, Slot.newest)) - age])  # a negative index wraps round the ring
    weight = rotate(hypercube(w, Slot.factors)[fit, side], rest, sign)
    matrix(w, Slot.counts)[fit, side] += sign
    if fit > 0:
        matrix(w, Slot.sums)[fit, side] += weight * whitened_error(w, fit)
    return abs(weight) < LOST


@included
def _add_energy(w: Any, age: int, sign: float) -> None:
    row = matrix(w, Slot.ring)[int(get(w, Slot.newest)) - age]
    energy, entries = vector(w, Slot.energy), matrix(w, Slot.entries)
    for i in range(cube(w, Slot.prior).shape[1]):
        energy[int(entries[i, 1])] += sign * row[i] * row[i]


@included
def _begin(w: Any, fit: int, side: int, rows: int) -> None:
    """Empty a factor. The sliding fit's ridge follows the energy of the newest `rows`."""
    factor = hypercube(w, Slot.factors)[fit, side]
    copy_matrix(factor, cube(w, Slot.prior)[fit])
    matrix(w, Slot.counts)[fit, side] = matrix(w, Slot.sums)[fit, side] = 0.0
    if fit == 0:
        energy, entries = vector(w, Slot.energy), matrix(w, Slot.entries)
        fill(energy, TINY)
        for age in range(rows):
            _add_energy(w, age, 1.0)
        copy(matrix(w, Slot.scales)[side], energy)
        for i in range(len(factor)):
            factor[i, i] = RIDGE * energy[int(entries[i, 1])]


@included
def rebuild(w: Any, fit: int, rows: int) -> None:
    """Make a fit anew from the newest stored rows."""
    live = int(vector(w, Slot.live)[fit])
    _begin(w, fit, live, rows)
    _begin(w, fit, 1 - live, rows)
    for age in range(rows):
        _move(w, fit, live, age, 1.0)


@included
def _scale_holds(w: Any, side: int) -> bool:
    energy, scale = vector(w, Slot.energy), matrix(w, Slot.scales)[side]
    holds = True
    for signal in range(len(energy)):
        holds &= scale[signal] < RESCALE * energy[signal] and energy[signal] < RESCALE * scale[signal]
    return holds


@included
def store_row(w: Any) -> None:
    """Put `row` into the ring."""
    ring, newest = matrix(w, Slot.ring), get(w, Slot.newest) + 1
    put(w, Slot.newest, newest if newest < len(ring) else 0.0)
    copy(ring[int(get(w, Slot.newest))], vector(w, Slot.row))


@included
def slide(w: Any, fit: int) -> float:
    """Add the newest stored row to a fit, and return its sum. The oldest then leaves, to make room for the next."""
    live, counts, length = int(vector(w, Slot.live)[fit]), matrix(w, Slot.counts)[fit], int(vector(w, Slot.length)[fit])
    sound = _move(w, fit, live, 0, 1.0) & _move(w, fit, 1 - live, 0, 1.0)
    total, rows = matrix(w, Slot.sums)[fit, live], min(int(counts[live]), length - 1)
    if fit == 0:
        _add_energy(w, 0, 1.0)
    if counts[1 - live] == length - 1:
        _begin(w, fit, live, rows)
        live = 1 - live
        vector(w, Slot.live)[fit] = live
    elif counts[live] == length:
        sound &= _move(w, fit, live, rows, -1.0)
        if fit == 0:
            _add_energy(w, rows, -1.0)
        else:
            sound &= total < 1e6 * (1 + matrix(w, Slot.sums)[fit, live])  # else the difference has lost its digits
    if not sound or (fit == 0 and not _scale_holds(w, live)):
        rebuild(w, fit, rows)
    return total  # type: ignore[no-any-return]
