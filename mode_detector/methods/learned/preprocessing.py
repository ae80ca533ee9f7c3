"""Takes a sample into the history: scales it, holds slow outputs, and bridges gaps and outliers."""

import math
from typing import Any

from mode_detector.detection.chi_square import OUTLIERS
from mode_detector.detection.decision.slots import (
    MISSING,
    OUTLIER,
    TESTED,
)
from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.methods.learned.layout import LAGS, PREDICTOR_LAGS
from mode_detector.methods.learned.slots import Slot


@jitted
def _scaled(w: Any, i: int, value: float) -> float:
    """The level of an angle or of a growing signal means nothing, so its increment stands for it."""
    last = vector(w, Slot.last)
    before, last[i] = last[i], value
    turn = vector(w, Slot.angles)[i]
    if turn or vector(w, Slot.growing)[i]:
        if math.isnan(before):
            return 0.0
        value = (value - before + turn / 2) % turn - turn / 2 if turn else value - before
    return (value - vector(w, Slot.centre)[i]) / vector(w, Slot.scale)[i]  # type: ignore[no-any-return]


@jitted
def _load(w: Any) -> bool:
    """Shift the history and put the sample in front. Return whether every output is present or may be held."""
    z, y, u, ages = vector(w, Slot.features), vector(w, Io.y), vector(w, Io.u_before), vector(w, Slot.ages)
    n = len(y) + len(u)
    for i in range((LAGS + 1) * n - 1, n - 1, -1):
        z[i] = z[i - n]
    for i in range(len(u)):
        z[len(y) + i] = _scaled(w, len(y) + i, u[i])
    whole = not get(w, Io.unreliable)
    for i in range(len(y)):
        if math.isnan(y[i]):
            ages[i] += 1
            if ages[i] > vector(w, Slot.patience)[i]:
                whole, vector(w, Slot.last)[i] = False, math.nan
        else:
            z[i], ages[i] = _scaled(w, i, y[i]), 0
    return whole


@jitted
def _predict(w: Any) -> None:
    z, G, expected = vector(w, Slot.features), matrix(w, Slot.predictor), vector(w, Slot.expected)
    p = len(expected)
    for i in range(p):
        expected[i] = G[len(G) - 1, i]
    for j in range(len(G) - 1):
        for i in range(p):
            expected[i] += G[j, i] * z[p + j]
    for i in range(p):
        vector(w, Slot.errors)[i] = (z[i] - expected[i]) / vector(w, Slot.error_scale)[i]


@jitted
def _oddness(w: Any) -> tuple[float, float]:
    """Return how far the values, and the prediction errors, go toward their limits."""
    z, reach, errors = vector(w, Slot.features), vector(w, Slot.reach), vector(w, Slot.errors)
    far = sudden = 0.0
    for i in range(len(reach)):
        far = max(far, abs(z[i]) / reach[i])
    if get(w, Slot.clean) >= PREDICTOR_LAGS or get(w, Slot.misfits):
        for i in range(len(errors)):
            sudden = max(sudden, abs(errors[i]) / vector(w, Slot.error_limit)[i])
    return far, sudden


@jitted
def _bridge(w: Any) -> None:
    """Put the prediction in the place of a sample that cannot be used."""
    z, reach, expected = vector(w, Slot.features), vector(w, Slot.reach), vector(w, Slot.expected)
    for i in range(len(reach)):
        z[i] = min(max(expected[i] if i < len(expected) else z[i], -reach[i]), reach[i])
    put(w, Slot.clean, 0)


@jitted
def take_in(w: Any) -> int:
    """Load the sample, fill the residuals and the first test, and return its phase so far."""
    whole = _load(w)
    _predict(w)
    far, sudden = _oddness(w)
    residuals, errors, tolerance = vector(w, Io.residuals), vector(w, Slot.errors), get(w, Slot.tolerance)
    for i in range(len(residuals)):
        size = vector(w, Slot.error_scale)[i] * vector(w, Slot.scale)[i]
        residuals[i] = errors[i] * size if get(w, Slot.seen) and not vector(w, Slot.ages)[i] else math.nan
    vector(w, Io.statistics)[0] = max(far, sudden) if whole else math.nan
    if not whole:
        _bridge(w)
        return MISSING
    if far > tolerance or (sudden > tolerance and get(w, Slot.misfits) < OUTLIERS):
        put(w, Slot.misfits, get(w, Slot.misfits) + 1)
        _bridge(w)
        return OUTLIER
    if get(w, Slot.misfits) >= OUTLIERS:
        put(w, Slot.seen, 0)
        put(w, Slot.errors_seen, 0)
        put(w, Slot.jumped, True)
    put(w, Slot.misfits, 0)
    put(w, Slot.clean, get(w, Slot.clean) + 1)
    return TESTED
