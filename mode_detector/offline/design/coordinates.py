"""Finds modes whose states seem to mean different things, as when each model was fitted or converted on its own."""

import itertools

import numpy as np

from mode_detector.offline.findings import listed
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

SAME = 0.25  # the share by which a sensor's gain may differ between modes
JUMP = 5.0  # standard deviations of noise by which an output may jump at a change of mode
RESCALED = 5.0  # the factor by which a state must both grow and count for less, to be taken for one in other units
MIXING = ("imm", "ukf", "glr")  # the methods that carry one state through all modes


def mismatched_states(plant: Plant) -> list[str]:
    """Return a warning if the method would carry a state from one mode into another that misreads it."""
    linear = [mode for mode in plant.modes if not mode.function and plant.method in MIXING]
    pairs = [
        f"'{a.name}' and '{b.name}' ({reason})"
        for a, b in itertools.combinations(linear, 2)
        if a.states == b.states and (reason := _difference(a, b))
    ]
    text = (
        f"The states may mean different things in {listed(pairs, 3)}. {plant.method} mixes the modes' states, so "
        "expect `unknown` and late switches. Write every mode with the same states in the same units, or use "
        "`method: parity`, which needs no common state."
    )
    return [text] if pairs else []


def _difference(a: Mode, b: Mode) -> str:
    if np.allclose(a.A, b.A, atol=0) and np.allclose(a.B, b.B, atol=0):
        return ""  # only the sensors differ, as in a sensor's fault
    sizes = np.array([np.linalg.norm(mode.C, axis=1) for mode in (a, b)])
    if np.any((np.linalg.norm(a.C - b.C, axis=1) > SAME * sizes.max(axis=0)) & sizes.all(axis=0)):
        return "their C differ"
    if np.any(np.abs(a.output_offset - b.output_offset) > JUMP * np.sqrt(np.diag(a.R + b.R))):
        return "their `output_offset` differ, as if each state were measured from its own operating point"
    with np.errstate(all="ignore"):
        driven, seen = _ratios(a.A, a.B, b.A, b.B), _ratios(a.A.T, a.C.T, b.A.T, b.C.T)
        sizes = np.log(np.abs([driven, 1 / seen])) / np.log(RESCALED)
    rescaled = np.isfinite(sizes).all(axis=0) & ((sizes > 1).all(axis=0) | (sizes < -1).all(axis=0))
    flipped = (driven < 0) & (seen < 0)
    return "a state that is not measured has another sign or scale" if np.any(rescaled | flipped) else ""


def _ratios(A: Array, B: Array, other_A: Array, other_B: Array) -> Array:
    """Return how many times as much each state answers to a pulse in the other model, with the sign."""
    first, second = (
        np.hstack([np.linalg.matrix_power(F, k) @ G for k in range(min(len(A), 10))])
        for F, G in ((A, B), (other_A, other_B))
    )
    ratios: Array = np.linalg.norm(second, axis=1) / np.linalg.norm(first, axis=1)
    return np.sign(np.sum(first * second, axis=1)) * ratios
