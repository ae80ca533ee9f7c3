"""The one place that gives a sample its status, mode, probabilities and confidence.

A kernel fills `Decision.evidence` and calls `decide`. The layer is compiled once, and kernels call it by its address.
"""

import ctypes
from typing import Any

from mode_detector.detection.decision.accumulation import accumulate, forget, hold, share_past_change
from mode_detector.detection.decision.excitation import follow_motion, follow_separation, stands_apart
from mode_detector.detection.decision.slots import NO_EVIDENCE, TESTED, Decision
from mode_detector.detection.decision.validity import follow_suspicion, validity
from mode_detector.detection.estimate import AMBIGUOUS, OK, UNKNOWN
from mode_detector.detection.jit.compiling import inlined
from mode_detector.detection.jit.linear_algebra import copy
from mode_detector.detection.jit.stepping import call_kernel
from mode_detector.detection.jit.workspace import Io, Workspace, get, put, vector


@inlined
def decide(w: Any, phase: float, misfit: float) -> None:
    """Fill the estimate's status, mode, probabilities and confidence. `slots` explains the arguments."""
    put(w, Decision.phase, phase)
    put(w, Decision.misfit, misfit)
    call_kernel(int(get(w, Decision.address)), w)


def decide_in_python(w: Workspace, phase: float, misfit: float) -> None:
    """Like `decide`, for the kernel of a `PythonDetector`."""
    w[Decision.phase], w[Decision.misfit] = phase, misfit
    ctypes.CFUNCTYPE(None, ctypes.c_void_p)(int(w[Decision.address]))(w.memory.ctypes.data)


@inlined
def _weigh(w: Any, fits: bool) -> tuple[bool, float]:
    """Take the evidence in. Return whether it singles out a mode, and the factor on the confidence."""
    guarded, several = get(w, Decision.guarded) > 0, len(vector(w, Decision.evidence)) > 1
    standstill, steady, idle = follow_motion(w, get(w, Decision.misfit) <= 1)
    if (standstill and guarded and several) or get(w, Decision.phase) == NO_EVIDENCE:
        return False, 1.0
    if fits:
        follow_suspicion(w, False)
    follow_separation(w)
    best = accumulate(w, steady, idle)
    put(w, Io.mode, best)
    singled_out = fits and get(w, Decision.phase) == TESTED and stands_apart(w, best, steady) and hold(w, best)
    return singled_out or not guarded, share_past_change(w, best, singled_out)


def advance(w: Any) -> None:
    """Decide on the sample that the slots describe."""
    status, share = validity(w), 1.0
    if get(w, Decision.phase) >= NO_EVIDENCE:
        singled_out, share = _weigh(w, status == OK)
        if status == OK and not singled_out:
            status = AMBIGUOUS
    if status == UNKNOWN and get(w, Io.status) == UNKNOWN and get(w, Decision.distrust):  # not for a lone outlier
        follow_suspicion(w, True)
        forget(w)
    put(w, Io.status, status)
    copy(vector(w, Io.probabilities), vector(w, Decision.probabilities))
    put(w, Io.confidence, share * vector(w, Decision.probabilities)[int(get(w, Io.mode))])
