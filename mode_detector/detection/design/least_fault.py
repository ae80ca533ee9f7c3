"""The least step on each input that a fault monitor's chi-square test shows."""

from typing import Any

import numpy as np

from mode_detector.detection.design.kalman import steady_filter
from mode_detector.detection.method import Method
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant


def step_energies(mode: Mode, window: int) -> Array:
    """Return what a unit step on each input adds to the sum of a Kalman filter's NIS over the window after it."""
    try:
        K, whitener = steady_filter(mode.A, mode.C, mode.Q, mode.R)
    except np.linalg.LinAlgError:  # R is lost in round-off
        return np.zeros(mode.B.shape[1])
    error, energies = mode.B, np.zeros(mode.B.shape[1])
    for _ in range(window):
        innovation = mode.C @ error + mode.D
        energies += np.sum((whitener @ innovation) ** 2, axis=0)
        error = mode.A @ error - K @ innovation + mode.B
    return energies


def least_fault(
    plant: Plant, method: Method, energies: Array, spare: float, window: int
) -> tuple[dict[str, Any], list[str]]:
    """Return the predictions and the notes. `spare` is the test's threshold less its statistic's mean."""
    named = zip(plant.wiring.input_names, energies, strict=True)
    least = {name: float(np.sqrt(max(spare, 0) / energy)) for name, energy in named if 0 < energy < np.inf}
    if not (least and method.is_fault_monitor(plant)):
        return {}, []
    return {"least_fault": least}, [least_fault_note(least, window)]


def least_fault_note(least: dict[str, float], window: int) -> str:
    """Return the sentence that gives the sizes."""
    sizes = ", ".join(f"{name} {size:.3g}" for name, size in least.items())
    return f"A step of this size is found within {window} samples in half of all cases: {sizes}."


def least_fault_of_filter(plant: Plant, method: Method, limits: Array, window: int) -> dict[str, Any]:
    """Return a design's `predictions` and `notes` for the test `window` of a Kalman filter."""
    energies = step_energies(plant.modes[0], window) if method.is_fault_monitor(plant) else np.zeros(len(plant.inputs))
    predictions, notes = least_fault(plant, method, energies, limits[-1] - (len(limits) - 1), window)
    return {"predictions": predictions, "notes": notes}
