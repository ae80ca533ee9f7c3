"""Conditions that several methods put on a plant, with the advice to give when they fail."""

from collections.abc import Sequence

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant


def require_models(plant: Plant) -> None:
    """Refuse a plant whose modes have no models."""
    if plant.arm:
        raise NotApplicable(f"{plant.method} needs a state-space model of each mode, and an arm has none. Use payload.")
    if not plant.modes:
        raise NotApplicable(
            f"{plant.method} needs a model of each mode, and the plant file has none under `modes`. "
            "Write them, or fit them to recordings with `mode-detector identify`."
        )


def require_linear(plant: Plant) -> None:
    """Refuse a plant without linear models."""
    require_models(plant)
    for mode in plant.modes:
        if mode.function:
            raise NotApplicable(f"{plant.method} needs linear modes, and '{mode.name}' is a function. Use ukf.")


def require_common_state(plant: Plant) -> None:
    """Refuse modes whose states differ in size."""
    if len({mode.states for mode in plant.modes}) > 1:
        sizes = ", ".join(f"'{mode.name}' has {mode.states}" for mode in plant.modes)
        raise NotApplicable(
            f"{plant.method} carries one state through all modes, but their numbers of states differ: {sizes}. "
            "Pad the smaller models so that each state means the same in every mode, or use parity."
        )


def stacked(modes: Sequence[Mode], *keys: str) -> dict[str, Array]:
    """Return the matrices named by `keys`, each as one array whose first index is the mode."""
    return {key: np.array([getattr(mode, key) for mode in modes]) for key in keys}
