"""Offline maths of the IMM: the mode chain, the start, and the thresholds."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.detection.design.kalman import chi_square_limits, diffuse_start, read_start
from mode_detector.detection.design.least_fault import least_fault_of_filter
from mode_detector.detection.design.requirements import require_common_state, require_linear, stacked
from mode_detector.detection.design.uncertainty import uncertainty_parameters
from mode_detector.detection.method import Designed, Series
from mode_detector.methods.imm import METHOD
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array, as_distribution, as_matrix, as_vector
from mode_detector.plant.parsing.validation import with_defaults
from mode_detector.plant.plant_file import Plant

MEAN_STAY = 1000.0  # seconds


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return the IMM's numbers."""
    require_linear(plant)
    require_common_state(plant)
    modes = _modes(plant, options)
    limits = chi_square_limits(options["window"] * len(plant.outputs), options["false_alarm"])
    parameters = {
        **stacked(modes, "A", "B", "C", "D", "Q", "R", "state_offset", "output_offset"),
        **read_chain(plant, options),
        **read_start(plant, options),
        **{key: value for key, value in diffuse_start(modes).items() if key != "C_inverse"},
        **{key: options[key] for key in ("window", "min_separation", "temper", "student_t", "safeguards")},
        **uncertainty_parameters(plant, METHOD),
        "limits": options["tolerance"] * limits,
    }
    least = least_fault_of_filter(plant, METHOD, parameters["limits"], options["window"])
    return Designed([mode.name for mode in modes], parameters, any(mode.D.any() for mode in modes), **least)


def read_chain(plant: Plant, options: Mapping[str, Any]) -> dict[str, Array]:
    """Return the transition matrix and the prior."""
    where = plant.where / "detector"
    if not plant.modes:
        return {}
    names = [mode.name for mode in _modes(plant, options)]
    count = len(names)
    if options["transition"] is None:
        stay = options["stay_probability"] or 1 - float(np.clip(plant.dt / MEAN_STAY, 1e-6, 1e-3))
        transition = np.where(np.eye(count), stay, (1 - stay) / (count - 1)) if count > 1 else np.ones((1, 1))
    elif options["stay_probability"] is not None:
        raise (where / "transition").error("give either this or stay_probability.")
    else:
        rows = as_matrix(options["transition"], count, count, "modes x modes", where / "transition")
        transition = np.array([as_distribution(rows[i], count, where / "transition" / names[i]) for i in range(count)])
    prior = 1 / count if options["prior"] is None else options["prior"]
    return {"transition": transition, "prior": as_distribution(prior, count, where / "prior")}


def _modes(plant: Plant, options: Mapping[str, Any]) -> Sequence[Mode]:
    if options["unlisted"] is None:
        return plant.modes
    where = plant.where / "detector" / "unlisted"
    keys = with_defaults(options["unlisted"], METHOD.options["unlisted"])
    if keys["name"] in plant.mode_names:
        raise (where / "name").error(f"there already is a mode '{keys['name']}'.")
    normal = plant.modes[0]
    spread = as_vector(keys["input_std"] or 0.0, len(plant.inputs), "input", where / "input_std")
    scale = keys["scale"] or (100.0 if keys["input_std"] is None else 1.0)
    Q = scale * normal.Q + (normal.B * spread**2) @ normal.B.T
    if np.array_equal(Q, normal.Q):
        raise where.error(f"adds no noise to the mode '{normal.name}'. Give `input_std`, or a Q that is not zero.")
    return [*plant.modes, dataclasses.replace(normal, name=keys["name"], Q=Q)]
