"""From the channels and the estimated bias to an alarm, a mode and a status."""

import math
from typing import Any

from mode_detector.detection.estimate import AMBIGUOUS, FAULT, OK, SWITCH, UNKNOWN
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import cholesky, fill, solve_lower
from mode_detector.detection.jit.workspace import Io, cube, get, matrix, put, vector
from mode_detector.methods.glr.channels import clear, strongest, switch_evidence, take_jump
from mode_detector.methods.glr.filter import detach
from mode_detector.methods.glr.slots import Slot

UNEXPLAINED = 0.1  # the share of a large misfit that a jump may leave, as faults are seldom exact steps
SHARE_FLOOR = 0.07**2  # added to the variance of a mode's share, which comes from a linearised filter
CLEAR_LEAD = 0.9  # the probability under which the best mode has a rival
CERTAIN = 0.999
SETTLING = 4  # windows for which a plant's mode must be certain before a fault is no longer estimated
VISIBLE = 0.25  # of the threshold: with less evidence in a window, a switch would pass unseen


@included
def _oldest(w: Any) -> int:
    newest = int(get(w, Slot.newest))
    return newest + 1 if newest + 1 < len(vector(w, Slot.t)) else 0


@included
def _only_modes(w: Any) -> bool:
    """Whether there are no faults of free size."""
    return len(matrix(w, Slot.target)) == len(cube(w, Slot.Q))


@included
def raise_alarm(w: Any, age: float) -> None:
    """Report a change that first showed `age` samples ago."""
    put(w, Io.event, float(SWITCH if _only_modes(w) else FAULT))
    put(w, Io.event_age, age)
    put(w, Slot.settled, 0.0)
    put(w, Slot.since_alarm, 0.0)


@included
def is_excited(w: Any) -> bool:
    """Whether a switch to any other of the plant's modes would have shown lately."""
    return get(w, Slot.visibility) >= VISIBLE * get(w, Slot.threshold)


@included
def _search(w: Any) -> bool:
    """Test for a jump, take it if it explains the window, and return whether the window fits."""
    best, oldest, threshold = strongest(w), _oldest(w), get(w, Slot.threshold)
    t = vector(w, Slot.t)[best]
    explained = t if t > threshold else 0.0
    left = vector(w, Slot.nis)[oldest] - explained
    limit = vector(w, Slot.limits)[int(vector(w, Slot.degrees)[oldest])] + UNEXPLAINED * explained
    statistics, thresholds = vector(w, Io.statistics), vector(w, Io.thresholds)
    statistics[0], statistics[2], thresholds[2] = t, left, limit
    if explained and left <= limit:
        take_jump(w, best)
        raise_alarm(w, vector(w, Slot.age)[best])
        put(w, Slot.carrying, 1.0)
    return left <= limit  # type: ignore[no-any-return]


@included
def _name_mode(w: Any) -> bool:
    """Score each mode by the distance of the estimated bias from its own. Return whether the best one fits."""
    x, P, target, mu = vector(w, Slot.x), matrix(w, Slot.P), matrix(w, Slot.target), vector(w, Io.probabilities)
    spread, root, gap = matrix(w, Slot.square), matrix(w, Slot.root), vector(w, Slot.gap)
    distance, penalty, n = vector(w, Slot.distance), vector(w, Slot.penalty), len(x) - len(gap)
    for a in range(len(gap)):
        for b in range(len(gap)):
            spread[a, b] = P[n + a, n + b]
    models = len(cube(w, Slot.Q))
    for a in range(models - 1):
        spread[a, a] += SHARE_FLOOR
    for j in range(len(mu)):
        for a in range(len(gap)):
            gap[a] = x[n + a] - target[j, a]
        if j == 0 or j >= models:
            cholesky(spread, gap, root)
        distance[j] = min(solve_lower(root, gap), 1e300) + penalty[j]
    best, total = int(get(w, Io.mode)), 0.0
    for j in range(len(mu)):
        if distance[j] < distance[best]:
            best = j
    for j in range(len(mu)):
        mu[j] = math.exp(0.5 * max(distance[best] - distance[j], -200.0))
        total += mu[j]
    for j in range(len(mu)):
        mu[j] /= total
    same = best == get(w, Io.mode) and mu[best] > CERTAIN
    put(w, Slot.settled, get(w, Slot.settled) + 1 if same else 0.0)
    put(w, Io.mode, float(best))
    return distance[best] - penalty[best] <= vector(w, Slot.limits)[len(gap)]  # type: ignore[no-any-return]


@included
def stop_carrying(w: Any, mode: int) -> None:
    """Take the bias as exactly the mode's, so that small errors of the model cannot add up to a fault."""
    x, P, target = vector(w, Slot.x), matrix(w, Slot.P), matrix(w, Slot.target)[mode]
    for a in range(len(target)):
        detach(x, P, len(x) - len(target) + a, target[a], 0.0)
    fill(vector(w, Io.probabilities), 0.0)
    vector(w, Io.probabilities)[mode] = 1.0
    put(w, Slot.carrying, 0.0)


@included
def _track_visibility(w: Any, mode: int) -> None:
    least, fading = 4 * get(w, Slot.threshold), 1 - 1 / len(vector(w, Slot.t))
    for j in range(len(cube(w, Slot.Q))):
        if j != mode:
            least = min(least, switch_evidence(w, _oldest(w), mode, j))
    put(w, Slot.visibility, max(least, fading * get(w, Slot.visibility)))


@included
def _has_rival(w: Any, mode: int) -> bool:
    models, window = len(cube(w, Slot.Q)), len(vector(w, Slot.t))
    rival = vector(w, Io.probabilities)[mode] < CLEAR_LEAD
    if mode >= models:
        return rival  # type: ignore[no-any-return]
    if models > 1:
        rival |= not is_excited(w)
        # The shares come from a linearised filter, so a mode counts only once its exact model has held for a while.
        rival |= get(w, Slot.carrying) > 0 or 2 * get(w, Slot.exact) < window
    # What is left of a fault after a jump takes a window to show.
    return rival or (models < len(matrix(w, Slot.target)) and get(w, Slot.since_alarm) < window)


@included
def judge(w: Any) -> bool:
    """Fill the tests, event, probabilities and status. Return whether the window fits, with a jump or without."""
    put(w, Slot.since_alarm, get(w, Slot.since_alarm) + 1)
    fits = _search(w)
    put(w, Slot.exact, get(w, Slot.exact) + 1 if fits and not get(w, Slot.carrying) else 0.0)
    named = _name_mode(w) if get(w, Slot.carrying) else True
    mode = int(get(w, Io.mode))
    _track_visibility(w, mode if mode < len(cube(w, Slot.Q)) else 0)
    rival = _has_rival(w, mode)
    if get(w, Io.event):
        clear(w)
    if not (fits and named) or get(w, Slot.doubt):
        put(w, Io.status, float(UNKNOWN))
        put(w, Slot.doubt, max(get(w, Slot.doubt) - 1, 0.0))
        put(w, Slot.settled, 0.0)
    else:
        put(w, Io.status, float(AMBIGUOUS if rival else OK))
    settled = get(w, Slot.settled) > (1 if _only_modes(w) else SETTLING * len(vector(w, Slot.t)))
    if get(w, Slot.carrying) and settled and mode < len(cube(w, Slot.Q)):
        stop_carrying(w, mode)
    put(w, Io.confidence, vector(w, Io.probabilities)[mode])
    return fits
