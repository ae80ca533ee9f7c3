"""Offline maths of the IMM: the mode chain, the start, and the thresholds."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import chdtri

from mode_detector.methods.imm import METHOD
from mode_detector.methods.interface import Designed, Series
from mode_detector.methods.requirements import require_common_state, require_linear, stacked
from mode_detector.plant.matrices import Array, as_array, as_covariance, as_distribution, as_matrix, as_vector
from mode_detector.plant.modes import Mode
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.validation import with_defaults

MEAN_STAY = 1000.0  # seconds
DIFFUSE = 1e8  # times the variance that the data leaves, for a state about which nothing is known


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return the IMM's numbers."""
    require_linear(plant)
    require_common_state(plant)
    modes = _modes(plant, options)
    warm_up = max(map(_observability_index, modes)) + 1
    degrees = np.arange(1, options["window"] * len(plant.outputs) + 1)
    parameters = {
        **stacked(modes, "A", "B", "C", "D", "Q", "R", "state_offset", "output_offset"),
        **read_chain(plant, options),
        **_start(plant, options),
        **{key: options[key] for key in ("window", "min_separation", "temper", "student_t", "safeguards")},
        "warm_up": warm_up,
        "diffuse_covariance": DIFFUSE * np.mean([_settled_covariance(mode, warm_up) for mode in modes], axis=0),
        "limits": options["tolerance"] * chdtri(degrees, options["false_alarm"]),
    }
    return Designed([mode.name for mode in modes], parameters, feedthrough=any(mode.D.any() for mode in modes))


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


def _start(plant: Plant, options: Mapping[str, Any]) -> dict[str, Array | None]:
    where, states = plant.where / "detector", plant.modes[0].states
    x, P = options["initial_state"], options["initial_covariance"]
    if (x is None) != (P is None):
        raise where.error("give initial_state and initial_covariance together.")
    if x is None:
        return {"initial_state": None, "initial_covariance": None}
    return {
        "initial_state": as_vector(as_array(x, where / "initial_state"), states, "state", where / "initial_state"),
        "initial_covariance": as_covariance(P, states, "state", where / "initial_covariance"),
    }


def _whitened_observability(mode: Mode, samples: int) -> Array:
    blocks = [np.linalg.solve(np.linalg.cholesky(mode.R), mode.C)]
    for _ in range(samples - 1):
        blocks.append(blocks[-1] @ mode.A)
    return np.vstack(blocks)


def _observability_index(mode: Mode) -> int:
    """Return after how many samples the outputs have shown all that they can of the state."""
    rank = 0
    for samples in range(1, mode.states + 1):
        rank, before = np.linalg.matrix_rank(_whitened_observability(mode, samples)), rank
        if rank == before:
            return samples - 1
    return mode.states


def _settled_covariance(mode: Mode, samples: int) -> Array:
    """Return roughly the state's variances once a few samples have been seen."""
    inverse = np.linalg.pinv(_whitened_observability(mode, samples), 1e-6)
    variances = np.sum(inverse**2, axis=1) + np.diag(mode.Q)
    return np.diag(np.where(variances > 0, variances, variances.max()))
