"""Is the method running, and does any mode fit?"""

from typing import Any

from mode_detector.detection.decision.slots import MISSING, OUTLIER, STARTING, Decision
from mode_detector.detection.estimate import OK, STALE, UNKNOWN, WARMING_UP
from mode_detector.detection.jit.compiling import inlined
from mode_detector.detection.jit.workspace import Io, get, put

PENALTY = 2  # samples that must fit, for each one that did not: so a machine that fits half of the time is no mode


@inlined
def validity(w: Any) -> int:
    """Return `OK` if the sample's evidence can be trusted, and else the status."""
    phase, window = get(w, Decision.phase), get(w, Decision.window)
    if phase == MISSING:
        return STALE
    if phase == STARTING and not (get(w, Io.status) == UNKNOWN and window > 1):
        return WARMING_UP
    if phase == STARTING:  # the method lost its state to a misfit
        put(w, Decision.recovery, window)
        return UNKNOWN
    if phase == OUTLIER:
        return UNKNOWN
    if not get(w, Decision.guarded):
        return OK
    change = -1 if get(w, Decision.misfit) <= 1 else PENALTY
    put(w, Decision.recovery, min(max(get(w, Decision.recovery) + change, 0.0), window))
    return UNKNOWN if get(w, Decision.recovery) else OK


@inlined
def follow_suspicion(w: Any, misfits: bool) -> None:
    """Count a sample of a lasting misfit, or one that fits while the machine moves."""
    change = PENALTY if misfits else -1
    put(w, Decision.suspicion, min(max(get(w, Decision.suspicion) + change, 0.0), get(w, Decision.distrust)))
