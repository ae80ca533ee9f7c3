"""One sample of model invalidation, in plain Python."""

from collections.abc import Sequence
from enum import auto

import numpy as np

from mode_detector.detection.decision.layer import decide_in_python
from mode_detector.detection.decision.slots import (
    MISSING,
    STARTING,
    TESTED,
    Decision,
)
from mode_detector.detection.estimate import UNKNOWN
from mode_detector.detection.jit.workspace import Io, Slots, Workspace
from mode_detector.detection.windows import evidence_of_tests, least_excess, push, put_back, set_aside
from mode_detector.methods.invalidation.program import Program


class Slot(Slots):
    """The window of samples."""

    window = auto()
    missing = auto()
    aside = auto()
    suspect = auto()  # the previous sample may have been an outlier


def advance(programs: Sequence[Program], w: Workspace) -> None:
    """Take one sample."""
    window, missing, statistics, thresholds = w[Slot.window], w[Slot.missing], w[Io.statistics], w[Io.thresholds]
    push(window, missing, w[Io.y], w[Io.u], w[Io.u_before], float(w[Io.invalid]))
    suspect, held = bool(w[Slot.suspect]), int(w[Io.mode])
    w[Slot.suspect] = False

    def factors() -> list[float]:
        return [program.factor(window.ravel(), missing.ravel() > 0) for program in programs]

    w[Io.residuals] = found = factors() if w[Io.count] + 1 >= len(window) and w[Io.valid] else np.nan
    if np.isnan(found).all():
        statistics[:] = np.nan
        decide_in_python(w, STARTING if w[Io.valid] else MISSING, 0.0)
        return
    if suspect and np.all(np.greater(found, 1)):
        set_aside(window, missing, w[Slot.aside])
        if (without := factors())[held] <= 1:
            w[Io.residuals] = without
        else:
            put_back(window, missing, w[Slot.aside])
    statistics[:] = np.nan_to_num(w[Io.residuals])  # a mode that cannot be tested is not rejected
    misfit = least_excess(statistics, thresholds)
    w[Slot.suspect] = misfit > 1 and not suspect and w[Io.status] != UNKNOWN
    evidence_of_tests(statistics, thresholds, w[Decision.evidence])
    decide_in_python(w, TESTED, misfit)
