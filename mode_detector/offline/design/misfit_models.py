"""The design file's `misfit` section: the predictors with which the pipeline says why no mode fits."""

import dataclasses
from typing import Any

import numpy as np

from mode_detector.detection.design.kalman import steady_filter
from mode_detector.detection.design.uncertainty import allowed_uncertainty
from mode_detector.methods.registry import find_method
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

MOST_WORK = 1000  # modes x outputs x signals
MOST_STATES = 40
SLOWEST = 1.01  # a predictor's pole; the errors of one that grows faster would hide every cause


def misfit_section(plant: Plant) -> dict[str, Any]:
    """Return the key and its section; nothing without trusted linear models, or if they are too large to be quick."""
    modes = plant.modes
    if not modes or plant.doubts or any(mode.function or mode.states > MOST_STATES for mode in modes):
        return {}
    if len(modes) * len(plant.outputs) * len(plant.signals) > MOST_WORK:
        return {}
    try:
        with np.errstate(all="ignore"):
            predictors = {mode.name: _predictor(mode) for mode in modes}
    except ValueError:  # an unstable state that no output shows
        return {}
    if not all(np.isfinite(array).all() for predictor in predictors.values() for array in predictor.values()):
        return {}
    if any(np.abs(np.linalg.eigvals(predictor["A"])).max() > SLOWEST for predictor in predictors.values()):
        return {}
    return {
        "misfit": {
            "uncertainty": dataclasses.asdict(allowed_uncertainty(plant, find_method(plant.method))),
            "predictors": predictors,
        }
    }


def _predictor(mode: Mode) -> dict[str, Array]:
    """Return the system from (u, y, 1) to each output's innovation, in its own standard deviations."""
    gain, whiten = steady_filter(mode.A, mode.C, mode.Q, mode.R)
    spread = np.linalg.norm(np.linalg.inv(whiten), axis=1)[:, None]
    direct = np.column_stack([-mode.D, np.eye(len(mode.C)), -mode.output_offset])
    return {
        "A": mode.A - gain @ mode.C,
        "B": np.column_stack([mode.B, np.zeros_like(gain), mode.state_offset]) + gain @ direct,
        "C": -mode.C / spread,
        "D": direct / spread,
        "noise": np.sqrt(np.diag(mode.R)),
    }
