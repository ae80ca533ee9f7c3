"""One sample of model invalidation, in plain Python."""

from collections.abc import Sequence
from enum import auto

import numpy as np

from mode_detector.detection.decision.acceptance import (
    least_excess,
    push,
    put_back,
    set_aside,
    share_past_switch,
    verdict,
)
from mode_detector.detection.estimate import UNKNOWN, WARMING_UP
from mode_detector.detection.jit.workspace import Io, Slots, Workspace
from mode_detector.methods.invalidation.program import Program


class Slot(Slots):
    """The window of samples."""

    window = auto()
    missing = auto()
    aside = auto()
    suspect = auto()  # the previous sample may have been an outlier
    sure = auto()  # for `share_past_switch`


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
        w[Io.status], statistics[:] = WARMING_UP, np.nan
        return
    if suspect and np.all(np.greater(found, 1)):
        set_aside(window, missing, w[Slot.aside])
        if (without := factors())[held] <= 1:
            w[Io.residuals] = without
        else:
            put_back(window, missing, w[Slot.aside])
    statistics[:] = np.nan_to_num(w[Io.residuals])  # a mode that cannot be tested is not rejected
    w[Slot.suspect] = least_excess(statistics, thresholds) > 1 and not suspect and w[Io.status] != UNKNOWN
    status, mode, confidence = verdict(statistics, thresholds, w[Io.probabilities], held)
    share = share_past_switch(w[Slot.sure], statistics, thresholds, status, mode, len(window))
    w[Io.status], w[Io.mode], w[Io.confidence] = status, mode, share * confidence
