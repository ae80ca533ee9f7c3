"""Offline maths of the GLR test: the fault directions, the thresholds, and the least fault that shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtri

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.kalman import affine_models, chi_square_limits, diffuse_start, read_start
from mode_detector.detection.design.least_fault import least_fault_note
from mode_detector.detection.design.requirements import require_common_state, require_linear
from mode_detector.detection.design.uncertainty import uncertainty_parameters
from mode_detector.detection.method import Designed, Series
from mode_detector.methods.glr import METHOD
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

UNLISTED = "fault"
RIDGE = 1e-8  # of a bias's information over the window: a wide prior in place of a pseudo-inverse
SWITCH_RIDGE = 1.0  # a mode's share jumps by 1
OUTLIER_CHANCE = 1e-6  # the tests for `unknown` reject a right model no more often than this
SETTLING = 300  # samples that bring the filter near its steady state
ALIKE = 0.999  # the correlation of two signatures above which they are one


@dataclass(frozen=True, eq=False)
class _Biases:
    """A column per bias, through which it enters the state (E) and the outputs (F); `free` is by fault."""

    names: Sequence[str]
    E: Array
    F: Array
    free: Mapping[str, Sequence[int]]


def check(plant: Plant, options: Mapping[str, Any]) -> None:
    """Refuse options that do not fit the plant."""
    read_start(plant, options)
    if plant.modes and options["faults"]:
        _listed_biases(plant, options["faults"])


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return the GLR test's numbers. The bias holds a share for each mode after the first, then the faults."""
    require_linear(plant)
    require_common_state(plant)
    models, window, chance = affine_models(plant.modes), options["window"], options["false_alarm"]
    _require_distinct(plant, models)
    biases, shares = _biases(plant, options), len(plant.modes) - 1
    start = diffuse_start(plant.modes)
    information = _information(plant.modes[0], biases, start["diffuse_covariance"], window)
    seen = np.diag(information)
    if not shares and not seen.any():
        raise NotApplicable(
            "glr cannot see these faults: none reaches an output within the `window`. Set a longer one, or check the "
            "faults' directions."
        )
    threshold = chdtri(shares + len(seen), chance / window)
    least = {name: np.sqrt(threshold / value) for name, value in zip(biases.names, seen, strict=True) if value > 0}
    parameters = {
        **models,
        **start,
        **read_start(plant, options),
        **uncertainty_parameters(plant, METHOD),
        "E": biases.E,
        "F": biases.F,
        "sizes": [*plant.mode_names[1:], *biases.names],
        "free": [[shares + column for column in columns] for columns in biases.free.values()],
        "penalty": [0.0] * len(plant.modes) + [chdtri(len(columns), chance) for columns in biases.free.values()],
        "ridge": [SWITCH_RIDGE] * shares + np.where(seen > 0, RIDGE * seen, 1.0).tolist(),
        "window": window,
        "threshold": threshold,
        "limits": chi_square_limits(max(window * len(plant.outputs), shares + len(seen)), min(chance, OUTLIER_CHANCE)),
        "inflate": options["reaction"] == "inflate",
    }
    return Designed(
        [*plant.mode_names, *biases.free],
        parameters,
        feedthrough=any(mode.D.any() for mode in plant.modes),
        predictions={"threshold": threshold, "least_fault": least},
        notes=[least_fault_note(least, window)] if least else [],
        warnings=_warnings(biases, information, window),
    )


def _require_distinct(plant: Plant, models: Mapping[str, Array]) -> None:
    for j, name in enumerate(plant.mode_names):
        for i in range(j):
            if all(np.array_equal(models[key][i], models[key][j]) for key in ("dynamics", "readout")):
                raise NotApplicable(
                    f"glr looks for a shift in the mean, and '{plant.mode_names[i]}' and '{name}' differ at most in "
                    "their noise. Use imm."
                )


def _biases(plant: Plant, options: Mapping[str, Any]) -> _Biases:
    healthy = plant.modes[0]
    if options["faults"] or len(plant.modes) > 1:
        return _listed_biases(plant, options["faults"] or {})
    if healthy.name == UNLISTED:
        raise NotApplicable(f"glr calls an unlisted fault '{UNLISTED}'. Give the healthy mode another name.")
    if plant.inputs:
        names, E, F = plant.wiring.input_names, healthy.B, healthy.D
    else:
        names = tuple(f"state {index + 1}" for index in range(healthy.states))
        E, F = np.eye(healthy.states), np.zeros_like(healthy.C)
    return _Biases(names, E, F, {UNLISTED: range(len(names))})


def _listed_biases(plant: Plant, faults: Mapping[str, Mapping[str, float]]) -> _Biases:
    healthy, signals = plant.modes[0], [signal.name for signal in plant.signals]
    directions = np.zeros((len(signals), len(faults)))
    for column, (name, weights) in enumerate(faults.items()):
        where = plant.where / "detector" / "faults" / name
        if name in plant.mode_names:
            raise where.error(f"there already is a mode '{name}'.")
        if not any(weights.values()):
            raise where.error("has no direction: all its numbers are zero.")
        for signal, weight in weights.items():
            directions[where.index_of(signal, signals, "signal"), column] = weight
    on_inputs, on_outputs = np.split(directions, [len(plant.inputs)])
    free = {name: [column] for column, name in enumerate(faults)}
    return _Biases(list(faults), healthy.B @ on_inputs, healthy.D @ on_inputs + on_outputs, free)


def _information(mode: Mode, biases: _Biases, P: Array, window: int) -> Array:
    """Return J = sum G' S^-1 G over a window, for the filter in steady state."""
    for _ in range(SETTLING):
        S = mode.C @ P @ mode.C.T + mode.R
        K = np.linalg.solve(S, mode.C @ P).T
        joseph = mode.A @ np.hstack([np.eye(mode.states) - K @ mode.C, K])
        P = joseph @ block_diag(P, mode.R) @ joseph.T + mode.Q
        if not np.abs(P).max() < 1e100:
            break
    Psi = np.zeros_like(biases.E) if biases.F.any() else biases.E
    J = np.zeros((len(biases.names),) * 2)
    for _ in range(window):
        G = mode.C @ Psi + biases.F
        J += G.T @ np.linalg.solve(S, G)
        Psi = mode.A @ (Psi - K @ G) + biases.E
    return J


def _warnings(biases: _Biases, J: Array, window: int) -> list[str]:
    names, spread = biases.names, np.sqrt(np.diag(J))
    unseen = [
        f"A fault in '{name}' reaches no output within {window} samples, so it will not be found. Set a longer "
        "`window`, or add an output that shows it."
        for name, value in zip(names, spread, strict=True)
        if not value > 0
    ]
    return unseen + [
        f"Faults in '{names[i]}' and '{names[j]}' move the outputs alike, so they cannot be told apart. Add an output "
        "that separates them, or treat them as one."
        for j in range(len(names))
        for i in range(j)
        if abs(J[i, j]) > ALIKE * spread[i] * spread[j] > 0
    ]
