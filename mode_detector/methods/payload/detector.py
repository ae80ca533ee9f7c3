"""Lays out the payload detector's workspace."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.detection.decision.rules import Rules, decision_arrays, rare_changes
from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.jit.workspace import Io
from mode_detector.methods.payload import differencing
from mode_detector.methods.payload.dynamics import motion_at_rest
from mode_detector.methods.payload.kernel import PER_KG, Slot, advance
from mode_detector.methods.payload.residual import DISTINCT, WEIGHT, WORK_SHAPE

# Seconds.
INDEPENDENT = 0.01  # of the filter's output that count as one value
WINDOW = 0.06
DISTRUST = 0.5  # after an unlisted mass, for which a new mode must fit


def build(frame: Frame, parameters: Mapping[str, Any]) -> Detector:
    """Return a detector at its start."""
    count, centres, dt = len(parameters["names"]), len(parameters["centres"]), frame.wiring.dt
    joints, clock = differencing.start(count, dt, parameters["use_velocity"])
    # The kernel gives an evidence of 1 where two modes are DISTINCT apart, which is where the layer sets them apart.
    rules = Rules(
        transition=rare_changes(len(frame.modes)),
        temper=DISTINCT / 2 * min(dt / INDEPENDENT, 1),
        allowance=0.5,
        window=max(round(WINDOW / dt), 1),
        distrust=round(DISTRUST / dt),
    )
    arrays = {
        **decision_arrays(frame, rules),
        **{slot: parameters.get(slot.name, 0.0) for slot in Slot},
        Slot.dt: dt,
        Slot.stamp: np.nan,
        Slot.joints: joints,
        Slot.clock: clock,
        Slot.motion: motion_at_rest(count, parameters["gravity"]),
        Slot.channels: np.zeros((3, PER_KG + centres, count)),
        Slot.unsettled: np.zeros(count),
        Slot.problem: np.zeros((WEIGHT + 1, count)),
        Slot.work: np.zeros(WORK_SHAPE),
        Slot.misfits: np.zeros(len(frame.modes)),
        Slot.pushed: np.zeros(2),
        Io.thresholds: parameters["thresholds"],
        Io.state: [parameters["payloads"][frame.initial_mode][0], parameters["mass_range"]],
    }
    return Detector(
        frame,
        compile_kernel(advance),
        arrays,
        residuals=parameters["names"],
        tests=("mass", "contact"),
        state_names=("mass", "mass_std"),
        stamp=Slot.stamp,
    )
