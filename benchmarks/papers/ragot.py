"""The UKF, the algebraic indicator and the IMM on the examples of Ragot, Domlan, Maquin and Huang."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mode_detector.api import Plant, Simulation, design, load_plant, simulate
from mode_detector.base.resources import resource_path
from papers.figure import Figure

WHAT_THE_PAPER_GIVES = "No numerical results or settings, so its claim of a perfect match cannot be checked."

RUNS = 120
START = {"initial_state": 0, "initial_covariance": 1}
DETECTORS = {
    "UKF, S = 0.01": {"method": "ukf", "drift": 0.01, **START},
    "UKF, S = 0.1": {"method": "ukf", "drift": 0.1, **START},
    "IMM": {"method": "imm", "stay_probability": 0.97, **START},
    "algebraic": {"method": "algebraic", "window": 1},
    "algebraic over 3": {"method": "algebraic", "window": 3},
}
# The prototype's figures, by example and the outputs' noise, in the order of DETECTORS.
ACCURACIES = {
    "first order": {0.05: (0.9916, 0.9937, 0.9941), 0.2: (0.9641, 0.9812, 0.984)},
    "tanh": {0.05: (0.9858, 0.9936, 0.994), 0.2: (0.9385, 0.9622, 0.9693)},
    "second order": {0.05: (0.9965, 0.9988, 0.9938, 0.9934, 0.9749), 0.2: (0.9853, 0.9931, 0.9903, 0.9621, 0.9747)},
    "three modes in a line": {0.05: (0.9891, 0.9908, 0.9943)},
    "three modes": {0.05: (0.9318, 0.9421, 0.9886)},
}
# At a noise of 0.05.
STATE_ERRORS = {
    "UKF, S = 0.01": dict(zip(ACCURACIES, (0.0454, 0.0444, 0.042, 0.0473, 0.0466), strict=True)),
    "IMM": dict(zip(ACCURACIES, (0.0228, 0.0217, 0.0232, 0.0228, 0.0231), strict=True)),
}
CHANGES = {"algebraic": {0.05: 7.37, 0.2: 18.35}, "algebraic over 3": {0.05: 5.0, 0.2: 5.07}}


def figures() -> Iterator[Figure]:
    for example, plant in _plants().items():
        for noise, accuracies in ACCURACIES[example].items():
            noisy = plant.replace(noise=plant.keys["noise"] | {"R": noise**2})
            # The filters' Q stands for an input that is recorded with noise; the plant itself has no process noise.
            truth = noisy.replace(noise={"Q": 0, "R": noise**2})
            runs = [simulate(truth, seed=seed, inputs={"u": {"noise": 0.02}}, allow_code=True) for seed in range(RUNS)]
            for name, accuracy in zip(DETECTORS, accuracies, strict=False):
                yield from _measure(example, noise, name, _with_detector(noisy, DETECTORS[name]), runs, accuracy)


def _plants() -> dict[str, Plant]:
    names = ("first_order", "tanh", "second_order", "three_modes")
    first, tanh, second, three = (load_plant(resource_path("config") / f"ukf_{name}.yaml") for name in names)
    in_line = three.replace(modes=three.keys["modes"] | {"weak": {"A": 0.1, "B": 1, "C": 1}}, noise=first.keys["noise"])
    return dict(zip(ACCURACIES, (first, tanh, second, in_line, three), strict=True))


def _with_detector(plant: Plant, detector: dict[str, Any]) -> Plant:
    if detector["method"] == "ukf":
        return plant.replace(detector=plant.keys["detector"] | detector)
    if plant.modes[0].function:  # at fixed parameters the tanh modes are linear
        modes = {mode.name: {"A": math.tanh(mode.parameters[0]), "B": 1, "C": 1} for mode in plant.modes}
        return plant.replace(modes=modes, detector=detector)
    return plant.replace(detector=detector)


def _measure(
    example: str, noise: float, name: str, plant: Plant, runs: Sequence[Simulation], accuracy: float
) -> Iterator[Figure]:
    title, designed = f"{example}, noise {noise}", design(plant, analyse=False, allow_code=True)
    results = [designed.detector(allow_code=True).run(run.U, run.Y) for run in runs]
    modes = np.array([result.mode[1:] for result in results])  # a row's mode first shows in the next row's outputs
    margin = 0.003 + 0.15 * (1 - accuracy)
    yield Figure(title, f"{name}: accuracy", np.mean(modes == runs[0].labels[:-1]), accuracy, "higher", margin)
    if name in STATE_ERRORS and noise == 0.05:
        errors = [result.state - run.X for result, run in zip(results, runs, strict=True)]
        expected = STATE_ERRORS[name][example]
        yield Figure(
            title, f"{name}: state RMSE", np.sqrt(np.mean(np.square(errors))), expected, "lower", expected / 12
        )
    if name in CHANGES:
        changes, expected = np.sum(modes[:, 1:] != modes[:, :-1]) / RUNS, CHANGES[name][noise]
        yield Figure(title, f"{name}: changes per run, for 5", changes, expected, "equal", expected / 8)
