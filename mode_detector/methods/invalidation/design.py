"""Offline maths of model invalidation: the bounds, and each mode's equations over the window."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.excitation import Acceptance, choose_window
from mode_detector.detection.design.loops import Loop, make_loop, window_taps
from mode_detector.detection.design.requirements import require_linear
from mode_detector.detection.design.standstill import standstill_parameters
from mode_detector.detection.design.uncertainty import input_sizes
from mode_detector.detection.method import Designed, Series
from mode_detector.methods.invalidation.program import Program
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array, as_vector
from mode_detector.plant.plant_file import Plant

TRIALS = 30
LONGEST = 32  # of the windows chosen unasked


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return each mode's program."""
    require_linear(plant)
    bounds = read_bounds(plant, options)

    def programs(window: int) -> list[Program]:
        return [_program(*pair, options["sigmas"], window) for pair in zip(plant.modes, bounds, strict=True)]

    def acceptance(window: int) -> Acceptance:
        tests = programs(window)
        return lambda runs: np.array([[test.factor(run.ravel()) <= 1 for test in tests] for run in runs])

    window, findings = choose_window(plant, options["window"], acceptance, TRIALS, LONGEST)
    parameters = {"window": window, "programs": list(map(dataclasses.asdict, programs(window)))}
    parameters["standstill"] = standstill_parameters(plant.modes, input_sizes(plant))
    return Designed(plant.mode_names, parameters, feedthrough=any(mode.D.any() for mode in plant.modes), **findings)


def read_bounds(plant: Plant, options: Mapping[str, Any]) -> list[dict[str, Array]]:
    """Return the bounds that the options give, for each mode."""
    return [_mode_bounds(plant, mode, options) for mode in plant.modes]


def _mode_bounds(plant: Plant, mode: Mode, options: Mapping[str, Any]) -> dict[str, Array]:
    where = plant.where / "detector"
    sizes = {"output_noise": (len(plant.outputs), "output"), "input_noise": (len(plant.inputs), "input")}
    sizes |= dict.fromkeys(("process_noise", "state_min", "state_max"), (mode.states, "state"))
    bounds = {
        key: as_vector(options[key], *size, where / key) for key, size in sizes.items() if options[key] is not None
    }
    for key, values in bounds.items():
        if key.endswith("noise") and (values < 0).any():
            raise (where / key).error("must not be negative.")
    if not np.all(bounds.get("output_noise", 1.0)):
        raise (where / "output_noise").error("must be above zero, as no measurement is exact.")
    if np.any(bounds.get("state_min", -np.inf) >= bounds.get("state_max", np.inf)):
        raise (where / "state_min").error("must be below state_max.")
    return bounds


def _bounded_loop(mode: Mode, bounds: Mapping[str, Array], sigmas: float) -> Loop:
    """Return the mode in open loop, with noise that lies between -1 and 1."""
    loop, outputs = make_loop(mode), len(mode.C)
    sensors = np.diag(bounds.get("output_noise", sigmas * np.sqrt(np.diag(mode.R))))
    process = np.diag(bounds["process_noise"]) if "process_noise" in bounds else sigmas * loop.W[:, outputs:]
    errors = bounds.get("input_noise", 0.0)
    W = np.hstack([np.zeros((mode.states, outputs)), process, mode.B * errors])
    V = np.hstack([sensors, np.zeros((outputs, process.shape[1])), mode.D * errors])
    used = W.any(axis=0) | V.any(axis=0)
    return dataclasses.replace(loop, W=W[:, used], V=V[:, used])


def _program(mode: Mode, bounds: Mapping[str, Array], sigmas: float, window: int) -> Program:
    loop, outputs = _bounded_loop(mode, bounds, sigmas), len(mode.C)
    parts = [_rows(loop, np.diag(np.tile(1 / np.diag(loop.V), window)))]
    states = dataclasses.replace(loop, C=np.eye(mode.states), D=0 * loop.B, V=0 * loop.W)
    for key, sign in (("state_min", -1), ("state_max", 1)):
        if key in bounds:  # the bound takes the place of a measurement of the state
            taps, bias, *rest = _rows(states, sign * np.eye(window * mode.states))
            on_inputs = np.pad(taps[:, :, mode.states :], ((0, 0), (0, 0), (outputs, 0)))
            parts.append((on_inputs, bias + sign * np.tile(bounds[key], window), *rest))
    taps, bias, state, noise = map(np.concatenate, zip(*parts, strict=True))
    if not np.isfinite(state).all():
        raise NotApplicable(
            f"the mode '{mode.name}' is so unstable that it overflows in {window} samples. Shorten `window`."
        )
    return Program(taps.reshape(len(taps), -1), bias, state, noise, window * outputs)


def _rows(loop: Loop, weights: Array) -> tuple[Array, ...]:
    """Return `weights` times (Y less the response to inputs, state and noise), as taps, bias, state and noise."""
    window = len(weights) // len(loop.C)
    noise = loop.forced_response(loop.W, loop.V, window).reshape(len(weights), -1)
    return *window_taps(loop, weights), -weights @ loop.free_response(window), -weights @ noise
