"""One sample of the data projection method."""

import math
from typing import Any

from mode_detector.detection.decision.layer import decide
from mode_detector.detection.decision.slots import (
    MISSING,
    OUTLIER,
    STARTING,
    TESTED,
)
from mode_detector.detection.estimate import SWITCH
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import fill
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.methods.dpm.factors import rebuild, slide, store_row
from mode_detector.methods.dpm.residuals import forget_noise, learn_noise, recognise, sample_statistic, some_mode_fits
from mode_detector.methods.dpm.slots import Slot


@included
def _push(w: Any) -> bool:
    """Add the sample to the history, fill `row`, and return whether that misses nothing."""
    history, centre, entries, row = (
        matrix(w, Slot.history),
        vector(w, Slot.centre),
        matrix(w, Slot.entries),
        vector(w, Slot.row),
    )
    u, y, whole = vector(w, Io.u), vector(w, Io.y), get(w, Io.invalid) == 0
    if get(w, Slot.find_centre):
        for i in range(len(centre)):
            centre[i] = u[i] if i < len(u) else y[i - len(u)]
        if not whole:
            return False
        put(w, Slot.find_centre, 0.0)
    if not math.isnan(history[0, 0]):
        for i in range(len(u)):
            history[0, i] = vector(w, Io.u_before)[i] - centre[i]
    for age in range(len(history) - 1):
        older = len(history) - 1 - age
        for i in range(len(centre)):
            history[older, i] = history[older - 1, i]
    for i in range(len(centre)):
        history[0, i] = (u[i] if i < len(u) else y[i - len(u)]) - centre[i]
    if get(w, Io.invalid) > len(y) - get(w, Io.valid):  # an input is only held, and would mislead as a regressor
        fill(history[0, : len(u)], math.nan)
    total = 0.0
    for i in range(len(row)):
        row[i] = history[int(entries[i, 0]), int(entries[i, 1])]
        total += row[i]
    return not math.isnan(total)


@included
def _start_over(w: Any) -> None:
    """After a switch, nothing that was seen before holds."""
    for fit in range(len(vector(w, Slot.live))):
        rebuild(w, fit, 0)
    if get(w, Slot.learning):
        forget_noise(w)
    depth = len(matrix(w, Slot.history)) - 1.0
    put(w, Slot.waiting, depth + 1)
    put(w, Slot.settling, depth + vector(w, Slot.length)[-1])
    put(w, Slot.g, 0.0)
    put(w, Slot.armed, 0.0)


@included
def _accumulate(w: Any, t: float) -> bool:
    """g = max(0, g + t - drift), where no `outliers` samples alone can raise the alarm. Return whether it is raised."""
    threshold = get(w, Slot.threshold)
    if not math.isnan(t):
        put(
            w, Slot.g, max(get(w, Slot.g) + min(t - get(w, Slot.drift), threshold / (get(w, Slot.outliers) + 0.9)), 0.0)
        )
    vector(w, Io.statistics)[0], vector(w, Io.statistics)[1] = get(w, Slot.g), t
    if get(w, Slot.g) <= threshold:
        return False
    if get(w, Slot.armed):
        put(w, Io.event, float(SWITCH))
        put(w, Io.event_age, get(w, Slot.rising))
    _start_over(w)
    return True


@included
def _set_aside(w: Any) -> None:
    """An outlier must not become a regressor."""
    history = matrix(w, Slot.history)
    for i in range(len(vector(w, Io.u)), history.shape[1] - 1):
        history[0, i] = math.nan
    decide(w, OUTLIER, 0.0)


@included
def _take_row(w: Any) -> None:
    recognising = len(vector(w, Slot.live)) > 1
    t = math.nan if get(w, Slot.waiting) else sample_statistic(w)
    misfit = t > get(w, Slot.sample_limit) or (recognising and not get(w, Slot.armed) and not get(w, Slot.settling))
    misfit = misfit and not (recognising and some_mode_fits(w))
    put(w, Slot.misfits, get(w, Slot.misfits) + 1 if misfit else 0.0)
    switched = _accumulate(w, t)
    if not switched and 0 < get(w, Slot.misfits) <= get(w, Slot.outliers):
        _set_aside(w)
        return
    store_row(w)
    if not get(w, Slot.waiting):
        if get(w, Slot.learning):
            learn_noise(w)
        slide(w, 0)
        if matrix(w, Slot.counts)[0, int(vector(w, Slot.live)[0])] >= get(w, Slot.least_rows):
            put(w, Slot.armed, 1.0)
    if recognising:
        recognise(w)
    else:
        decide(w, TESTED if get(w, Slot.armed) else STARTING, 0.0)


@included
def _advance(w: Any) -> None:
    if get(w, Io.count) == 0:
        for fit in range(len(vector(w, Slot.live))):
            rebuild(w, fit, 0)
    fill(vector(w, Io.residuals), math.nan)
    if _push(w):
        _take_row(w)
    else:
        vector(w, Io.statistics)[1] = math.nan
        decide(w, MISSING if get(w, Io.invalid) else STARTING, 0.0)
    put(w, Slot.rising, get(w, Slot.rising) + 1 if get(w, Slot.g) else 0.0)
    put(w, Slot.waiting, max(get(w, Slot.waiting) - 1, 0.0))
    put(w, Slot.settling, max(get(w, Slot.settling) - 1, 0.0))


def advance(w: Any) -> None:
    """Take one sample."""
    _advance(w)
