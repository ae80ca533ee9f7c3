"""The data projection method on the two examples of Hakem, Cocquempot and Pekpe, and at its limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import chdtri

from mode_detector.api import Plant, Simulation, design, load_plant, simulate
from mode_detector.base.resources import resource_path
from papers.figure import Figure

WHAT_THE_PAPER_GIVES = (
    "No numerical results, only plots of one run in which both switches are found. Its input is not stated, and "
    "under the weaker of our inputs we miss the second switch in most runs (see `share of 3>2 found`)."
)

RUNS = 60
SWITCHES = {"1>3": 1500, "3>2": 2500}
PROTOTYPE_RUNS = 20
PAPER_RULE = {"R": 0.15, "false_alarm": 6.5e-6}  # the threshold of the cumulative sum is then 30
# By example and the input's standard deviation: the share of each switch that is found, and the share recognised.
PROTOTYPE = {
    (1, 1): (0.95, 0.1, 0.997),
    (1, 5): (1.0, 1.0, 1.0),
    (2, 1): (0.5, 0.0, 0.795),
    (2, 5): (1.0, 0.05, 1.0),
    (2, 20): (1.0, 0.85, 1.0),
}


def figures() -> Iterator[Figure]:
    for (number, spread), (*found, recognised) in PROTOTYPE.items():
        example, plant = f"DPM example {number}, input std {spread}", _example(number, spread)
        runs = [simulate(plant, seed=seed) for seed in range(RUNS)]
        yield from _switching_times(example, plant, runs, found, spread >= 5)
        yield Figure(
            example,
            "share recognised",
            _recognised(plant, runs, number == 2),
            recognised,
            "higher",
            0.004 + 0.2 * (1 - recognised),
        )
    yield from _limits(_example(1, 1))


def _example(number: int, spread: float) -> Plant:
    plant = load_plant(resource_path("config") / f"dpm_example{number}.yaml")
    inputs = dict.fromkeys(plant.wiring.input_names, {"kind": "gaussian", "amplitude": spread})  # noqa: RUF024
    return plant.replace(
        simulation=plant.keys["simulation"] | {"inputs": inputs}, detector=plant.keys["detector"] | PAPER_RULE
    )


def _switching_times(
    example: str, plant: Plant, runs: list[Simulation], prototype: list[float], strong: bool
) -> Iterator[Figure]:
    designed = design(plant.replace(modes=None), analyse=False)
    dwell = plant.keys["detector"]["window"] + plant.keys["detector"]["lag"]
    found, onset_errors, quiet, false_alarms = dict.fromkeys(SWITCHES, 0), [], [], 0
    for run in runs:
        result, near = designed.detector().run(run.U, run.Y), np.zeros(len(run.Y), dtype=bool)
        alarms = np.flatnonzero(result.event == "switch")
        for name, start in SWITCHES.items():
            near[start : start + dwell] = True
            for sample in alarms[(alarms >= start) & (alarms < start + dwell)][:1]:
                found[name] += 1
                onset_errors.append(abs(sample - result.event_age[sample] - start))
        false_alarms += np.count_nonzero(~near[alarms])
        quiet.append(result.statistics[~near & (result.status == "ok"), 1])
    for name, expected in zip(SWITCHES, prototype, strict=True):
        share = np.clip(expected, 1 / PROTOTYPE_RUNS, 1 - 1 / PROTOTYPE_RUNS)
        margin = 2 * np.sqrt(share * (1 - share) * (1 / PROTOTYPE_RUNS + 1 / RUNS))
        # A rare find must stay at least half as common. Where the prototype found none, more would be false alarms.
        check = ("higher", min(margin, expected / 2)) if expected else ("equal", margin)
        yield Figure(example, f"share of {name} found", found[name] / RUNS, expected, *check)
    if strong:
        yield Figure(example, "median error of the switching time", np.median(onset_errors), 0, "lower")
    yield Figure(example, "false alarms per 74000 samples", false_alarms * PROTOTYPE_RUNS / RUNS, 0, "lower", 0.7)
    yield Figure(example, "mean of t", np.nanmean(np.concatenate(quiet)), 4.0, "equal", 0.05, source="theory")
    yield Figure(example, "variance of t", np.nanvar(np.concatenate(quiet)), 8.0, "equal", 0.2, source="theory")


def _recognised(plant: Plant, runs: list[Simulation], twins: bool) -> float:
    """Each run is recognised from its own records of 500 columns."""
    options = plant.keys["detector"]
    scored = np.ones(len(runs[0].Y), dtype=bool)
    for start in (0, *SWITCHES.values()):
        scored[start : start + options["window"] + options["lag"]] = False
    shares = []
    for seed, run in enumerate(runs[:30]):
        each = (500 + 2 * options["lag"]) * plant.dt
        data = [simulate(plant, seed=1000 + seed, schedule=[], duration=len(plant.modes) * each)]
        told, true = design(plant, data=data, analyse=False).detector().run(run.U, run.Y).mode, run.labels
        shares.append(np.mean(((told == "mode1") == (true == "mode1") if twins else told == true)[scored]))
    return float(np.mean(shares))


def _limits(plant: Plant) -> Iterator[Figure]:
    """The share of samples over the 1 % point of chi-square, where the paper's assumptions do not hold."""
    mode, white = plant.keys["modes"]["mode1"], plant.keys["simulation"]["inputs"]
    cases: dict[str, tuple[dict[str, Any], dict[str, Any], dict[str, Any]]] = {
        "white input": (mode, white, {}),
        "noise from data": (mode, white, {"R": None}),
        "constant input": (mode, {"u1": 1, "u2": 2}, {}),
        "zero input": (mode, {"u1": 0, "u2": 0}, {}),
        "steps of 200 samples": (mode, {name: {"period": 200 * plant.dt} for name in white}, {}),
        "output offset of 1": (mode | {"output_offset": 1}, white, {"offset": True}),
    }
    for pole in (0.9, 0.99):
        slow = {"A": pole * np.diag([1, 0.9, 0.8, 0.7]), "B": np.full((4, 2), 2 * np.sqrt(1 - pole**2)), "C": np.eye(4)}
        cases[f"pole at {pole}, 5 past outputs"] = (slow, white, {"past_outputs": 5, "window": None, "R": None})
    for name, (model, inputs, options) in cases.items():
        simulation = {"inputs": inputs, "duration": 40_000 * plant.dt}
        case = plant.replace(modes={"only": model}, simulation=simulation, detector=plant.keys["detector"] | options)
        data = [simulate(case, seed=1, duration=4000 * plant.dt)]
        t = simulate(case, design(case, data=data, analyse=False)).result.statistics[200:, 1]
        yield Figure(
            f"DPM, {name}",
            "false alarms at a nominal 1 %",
            np.mean(t[~np.isnan(t)] > chdtri(4, 0.01)),
            0.01,
            "equal",
            0.003,
            source="theory",
        )
