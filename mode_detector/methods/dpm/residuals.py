"""The statistics of the data projection method: a sample against the sliding fit, and a window against each mode."""

import math
from typing import Any

from mode_detector.detection.decision.layer import decide
from mode_detector.detection.decision.slots import (
    INCONCLUSIVE,
    STARTING,
    TESTED,
    Decision,
)
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import copy, fill
from mode_detector.detection.jit.workspace import Io, cube, get, hypercube, matrix, put, vector
from mode_detector.methods.dpm.factors import TINY, probe, rotate, slide, whitened_error
from mode_detector.methods.dpm.slots import Slot

UNINFORMED = 1e-8  # 1 - h for a sample whose input has just entered a new direction
MEMORY = 2000.0  # samples over which the noise is learnt
LEAST_DEGREES = 10  # beyond the number of outputs, before learnt noise is used
NOISE_FLOOR = 1e-16  # of an output's square: rounding is not white noise
FAR_BELOW = 0.1  # residuals whose squares stay under this share of the learnt noise ...
QUIET_SAMPLES = 30  # ... for this long show that it is too large
FIRST_MODE = 2  # the position of the first mode's test


@included
def _predict(w: Any, fit: int) -> float:
    """Leave the errors of prediction at the end of `rest`, and return 1 - h."""
    rest = vector(w, Slot.rest)
    copy(rest, vector(w, Slot.row))
    return 1 / (1 + probe(hypercube(w, Slot.factors)[fit, int(vector(w, Slot.live)[fit])], rest))


@included
def sample_statistic(w: Any) -> float:
    """Fill the residuals and `share`, and return t = eps' R^-1 eps / (1 - h); NaN if the sample says nothing."""
    share, residuals, rest = _predict(w, 0), vector(w, Io.residuals), vector(w, Slot.rest)
    put(w, Slot.share, share)
    for a in range(len(residuals)):
        residuals[a] = share * rest[len(rest) - len(residuals) + a]
    degrees = get(w, Slot.noise_degrees)
    if not share > UNINFORMED or (get(w, Slot.learning) and degrees < len(residuals) + LEAST_DEGREES):
        return math.nan
    t = min(share * whitened_error(w, 0), 1e300)
    # Against a learnt noise t is Hotelling's T^2, which Bartlett's logarithm makes chi-square again.
    return (degrees - len(residuals) / 2) * math.log1p(t) if get(w, Slot.learning) else t


@included
def learn_noise(w: Any) -> None:
    """Add the residuals of `sample_statistic` to the noise."""
    noise, spare = cube(w, Slot.noise)[0], vector(w, Slot.spare)
    y = vector(w, Slot.row)[-len(noise) :]
    if not get(w, Slot.share) > UNINFORMED:
        return
    kept = min(MEMORY / (get(w, Slot.noise_degrees) + 1), 1.0)
    for a in range(len(noise)):
        noise[a, a] += NOISE_FLOOR * y[a] * y[a] + TINY
    copy(spare, vector(w, Io.residuals))
    rotate(noise, spare, 1 / get(w, Slot.share))
    quiet = vector(w, Slot.quiet)
    for a in range(len(noise)):
        # An outlier from before the first test would blind the direction that it inflated for many memories.
        relative = spare[a] * spare[a] / get(w, Slot.share) * get(w, Slot.noise_degrees) / noise[a, a]
        quiet[a] = quiet[a] + 1 if relative < FAR_BELOW else 0.0
        noise[a, a] *= kept * FAR_BELOW if quiet[a] % QUIET_SAMPLES == QUIET_SAMPLES - 1 else kept
    put(w, Slot.noise_degrees, (get(w, Slot.noise_degrees) + 1) * kept)


@included
def forget_noise(w: Any) -> None:
    """The next mode may have another noise."""
    noise = cube(w, Slot.noise)[0]
    for a in range(len(noise)):
        fill(noise[a], 0.0)
        noise[a, a] = TINY
    put(w, Slot.noise_degrees, 0.0)


@included
def some_mode_fits(w: Any) -> bool:
    """Whether the sample is no outlier for one of the records."""
    fits = False
    for fit in range(1, len(vector(w, Slot.live))):
        fits |= _predict(w, fit) * whitened_error(w, fit) <= get(w, Slot.sample_limit)
    return fits


@included
def recognise(w: Any) -> None:
    """Slide each mode's fit, and weigh it by T: the rise of its projected sum of squares."""
    T, limits, evidence = vector(w, Io.statistics)[FIRST_MODE:], vector(w, Io.thresholds), vector(w, Decision.evidence)
    rows = matrix(w, Slot.counts)[1, int(vector(w, Slot.live)[1])] + 1
    limit, best, accepted, least = vector(w, Slot.limits)[int(rows)], 0, 0, math.inf
    for j in range(len(T)):
        T[j], limits[FIRST_MODE + j] = min(1e150, slide(w, j + 1)), limit
        evidence[j] = -0.5 * (T[j] + rows * vector(w, Slot.log_det)[j + 1])
        accepted, least = accepted + (T[j] <= limit), min(least, T[j])
        best = j if evidence[j] > evidence[best] else best
    for j in range(len(T)):
        if matrix(w, Slot.twins)[best, j] and j != best:  # as probable, but the best match stays the best
            evidence[j] = evidence[best] - 1e-6
    length, settling = vector(w, Slot.length)[1], get(w, Slot.settling)
    phase = TESTED if accepted == 1 and T[best] <= limit and 2 * rows >= length else INCONCLUSIVE
    # A switch that was found emptied the window, so that it spans none. Until it has filled, a misfit says little.
    put(w, Decision.span, 0.0 if settling else length + len(matrix(w, Slot.history)) - 1)
    starting = accepted > 0 and 2 * rows < length and not settling
    decide(w, STARTING if starting else phase, 0.0 if settling else least / limit)
