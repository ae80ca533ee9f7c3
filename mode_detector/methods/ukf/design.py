"""Offline maths of the UKF: the start, the thresholds, and how far apart the modes are. It runs no user code."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.detection.design.kalman import affine_models, chi_square_limits, diffuse_start, read_start
from mode_detector.detection.design.least_fault import least_fault_of_filter
from mode_detector.detection.design.requirements import require_common_state, require_models
from mode_detector.detection.design.uncertainty import uncertainty_parameters
from mode_detector.detection.method import Designed, Series
from mode_detector.methods.ukf import METHOD
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant


def check(plant: Plant, options: Mapping[str, Any]) -> None:
    """Refuse options that do not fit the plant."""
    read_start(plant, options)
    if options["blend"] == "parameters" and plant.modes and not _share_function(plant.modes):
        raise (plant.where / "detector" / "blend").error(
            "`parameters` needs every mode to have the same `function`, with equally many `parameters`."
        )


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return the UKF's numbers."""
    require_models(plant)
    require_common_state(plant)
    modes, models = plant.modes, affine_models(plant.modes)
    places = _places(modes, models)
    distances = np.sum((places[:, None] - places) ** 2, axis=2)
    codes = list(dict.fromkeys(mode.function for mode in modes if mode.function))
    parameters = {
        **models,
        **_diffuse_start(modes),
        **read_start(plant, options),
        "code": [dataclasses.asdict(code) for code in codes],
        "code_of_mode": [codes.index(mode.function) if mode.function else None for mode in modes],
        "arguments": [mode.parameters for mode in modes],
        "blend_parameters": options["blend"] == "parameters",
        "drift": options["drift"],
        "distances": distances / (distances.max() or 1.0),
        "window": options["window"],
        **uncertainty_parameters(plant, METHOD),
        "limits": chi_square_limits(options["window"] * len(plant.outputs), options["false_alarm"]),
    }
    least = least_fault_of_filter(plant, METHOD, parameters["limits"], options["window"])
    return Designed(
        plant.mode_names,
        parameters,
        feedthrough=any(mode.D.any() for mode in modes),
        predictions={"distances": np.sqrt(distances), **least["predictions"]},
        notes=[*_notes(modes, places), *least["notes"]],
        warnings=_warnings(modes, distances),
        code=[str(code) for code in codes],
    )


def _share_function(modes: Sequence[Mode]) -> bool:
    return modes[0].function is not None and len({(mode.function, len(mode.parameters)) for mode in modes}) == 1


def _places(modes: Sequence[Mode], models: Mapping[str, Array]) -> Array:
    """Return a row per mode, with the numbers that set it apart. Unlike functions are equally far from each other."""
    places = [models[key].reshape(len(modes), -1) for key in ("dynamics", "readout")]
    if _share_function(modes):
        places.append(np.array([mode.parameters for mode in modes]))
    elif any(mode.function for mode in modes):
        kinds = [(mode.function, tuple(mode.parameters)) for mode in modes]
        places.append(np.eye(len(modes))[[kinds.index(kind) for kind in kinds]])
    return np.hstack(places)


def _diffuse_start(modes: Sequence[Mode]) -> dict[str, Any]:
    """A function must not be tried far from where it holds, so states that no output shows start with variance 1."""
    start = diffuse_start(modes)
    if any(mode.function for mode in modes):
        shown = start["C_inverse"] @ modes[0].C
        hidden = np.eye(len(shown)) - shown
        start["diffuse_covariance"] = shown @ start["diffuse_covariance"] @ shown.T + hidden @ hidden.T
        start["warm_up"] = len(shown) + 1
    return start


def _warnings(modes: Sequence[Mode], distances: Array) -> list[str]:
    warnings = [
        f"'{modes[i].name}' and '{modes[j].name}' differ at most in their noise, which no blend shows. Use imm."
        for i, j in np.argwhere(np.triu(distances == 0, 1))
    ]
    if not all(np.array_equal(mode.C, modes[0].C) for mode in modes):
        warnings.append(
            "The modes differ in C. A wrong blend can then fit with a rescaled state, which delays ukf. "
            "For linear modes use imm."
        )
    return warnings


def _notes(modes: Sequence[Mode], places: Array) -> list[str]:
    notes = []
    if len(modes) > 2 and np.linalg.matrix_rank(places[1:] - places[0]) < len(modes) - 1:
        notes.append("Different weights give the same blend here, so read `mode`, not the largest weight.")
    if any(mode.function for mode in modes):
        notes.append("The design holds Python code, which runs only where --allow-code (allow_code) is given.")
    return notes
