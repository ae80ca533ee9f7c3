"""Searches the channels for a jump, and names the mode or fault by the estimated bias."""

from typing import Any

from mode_detector.detection.decision.slots import (
    DECISIVE,
)
from mode_detector.detection.jit.compiling import included
from mode_detector.detection.jit.linear_algebra import cholesky, copy, fill, solve_lower
from mode_detector.detection.jit.workspace import Io, cube, get, matrix, put, vector
from mode_detector.methods.glr.channels import clear, strongest, take_jump
from mode_detector.methods.glr.filter import detach
from mode_detector.methods.glr.slots import Slot

UNEXPLAINED = 0.1  # the share of a large misfit that a jump may leave, as faults are seldom exact steps
SHARE_FLOOR = 0.07**2  # added to the variance of a mode's share, which comes from a linearised filter
CERTAIN = 14.0  # the lead in distance that gives odds of 1000 to 1
SETTLING = 4  # windows for which a plant's mode must be certain before a fault is no longer estimated


@included
def _oldest(w: Any) -> int:
    newest = int(get(w, Slot.newest))
    return newest + 1 if newest + 1 < len(vector(w, Slot.t)) else 0


@included
def only_modes(w: Any) -> bool:
    """Whether there are no faults of free size."""
    return len(matrix(w, Slot.target)) == len(cube(w, Slot.Q))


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
        put(w, Slot.jump_age, vector(w, Slot.age)[best])
        put(w, Slot.since_jump, 0.0)
        put(w, Slot.settled, 0.0)
        put(w, Slot.carrying, 1.0)
        clear(w)
    return left <= limit  # type: ignore[no-any-return]


@included
def _name_mode(w: Any) -> bool:
    """Find the distance of the estimated bias from each mode's own, and the nearest. Return whether that one fits."""
    x, P, target = vector(w, Slot.x), matrix(w, Slot.P), matrix(w, Slot.target)
    spread, root, gap = matrix(w, Slot.square), matrix(w, Slot.root), vector(w, Slot.gap)
    distance, penalty, n = vector(w, Slot.distance), vector(w, Slot.penalty), len(x) - len(gap)
    for a in range(len(gap)):
        copy(spread[a], P[n + a, n:])
    models, before = len(cube(w, Slot.Q)), int(get(w, Slot.named))
    for a in range(models - 1):
        spread[a, a] += SHARE_FLOOR
    for j in range(len(distance)):
        for a in range(len(gap)):
            gap[a] = x[n + a] - target[j, a]
        if j == 0 or j >= models:
            cholesky(spread, gap, root)
        distance[j] = min(solve_lower(root, gap), 1e150) + penalty[j]
    best, certain = before, True
    for j in range(len(distance)):
        certain &= j == before or distance[j] > distance[before] + CERTAIN
        if distance[j] < distance[best]:
            best = j
    put(w, Slot.settled, get(w, Slot.settled) + 1 if certain else 0.0)
    put(w, Slot.named, float(best))
    return distance[best] - penalty[best] <= vector(w, Slot.limits)[len(gap)]  # type: ignore[no-any-return]


@included
def stop_carrying(w: Any, mode: int) -> None:
    """Take the bias as exactly the mode's, so that small errors of the model cannot add up to a fault."""
    x, P, target = vector(w, Slot.x), matrix(w, Slot.P), matrix(w, Slot.target)[mode]
    for a in range(len(target)):
        detach(x, P, len(x) - len(target) + a, target[a], 0.0)
    fill(vector(w, Slot.distance), 2 * DECISIVE)
    vector(w, Slot.distance)[mode] = 0.0
    put(w, Slot.named, float(mode))
    put(w, Slot.carrying, 0.0)


@included
def follow_bias(w: Any) -> tuple[bool, bool]:
    """Return whether the window fits, with a jump or without, and whether the bias then is that of a mode."""
    fits = _search(w)
    named = _name_mode(w) if get(w, Slot.carrying) else True
    if not (fits and named):
        put(w, Slot.settled, 0.0)
    settled = get(w, Slot.settled) > (1 if only_modes(w) else SETTLING * len(vector(w, Slot.t)))
    if get(w, Slot.carrying) and settled and get(w, Slot.named) < len(cube(w, Slot.Q)):
        stop_carrying(w, int(get(w, Slot.named)))
    return fits, named
