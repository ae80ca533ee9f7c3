"""The IMM on the furnace of Hasan, Mnati and Obied, with known faults and with two Q."""

from collections.abc import Iterator

import numpy as np

from mode_detector.api import Plant, design, load_plant, simulate
from mode_detector.base.resources import resource_path
from papers.figure import Figure

WHAT_THE_PAPER_GIVES = "No numerical results. The noise and the faults are our own choice."

RUNS = 100
EDGES = (100, 200, 400, 500)


def figures() -> Iterator[Figure]:
    known = load_plant(resource_path("config") / "furnace.yaml")
    two_q = known.replace(
        modes={"normal": known.keys["modes"]["normal"]},
        detector={"stay_probability": 0.99, "unlisted": {"input_std": [0.02, 2, 0.02, 2, 0.02, 2, 2]}},
    )
    yield from _measure("furnace, 3 known modes", known, known, 0.9896, (1.53, 1.47, 1.2, 1.17), (0.0749, 0.00629))
    yield from _measure("furnace, two Q", known, two_q, 0.9819, (2.67, 1.3, 1.7, 1.9), (0.175, 0.0103))


def _measure(
    example: str, truth: Plant, plant: Plant, accuracy: float, delays: tuple[float, ...], rmse: tuple[float, float]
) -> Iterator[Figure]:
    designed = design(plant, analyse=False)
    right, errors = [], []
    for seed in range(RUNS):
        run = simulate(truth, seed=seed)
        result = designed.detector().run(run.U, run.Y)
        labels = np.where(np.isin(run.labels, designed.modes), run.labels, "fault")
        right.append(result.mode[1:] == labels[:-1])  # a row's mode first shows in the next row's outputs
        errors.append((result.state - run.X)[:, 1:3])
    hits = np.array(right)
    yield Figure(example, "accuracy", hits.mean(), accuracy, "higher", 0.003)
    for edge, delay in zip(EDGES, delays, strict=True):
        waits = [np.append(run[edge:], True).argmax() for run in hits]  # a run that never follows counts in full
        yield Figure(example, f"mean delay at {edge}", np.mean(waits), delay, "lower", 0.6)
    ours = np.sqrt(np.mean(np.square(errors), axis=(0, 1)))
    for state, value, expected in zip(("volume 1", "length 2"), ours, rmse, strict=True):
        yield Figure(example, f"RMSE of {state}", value, expected, "lower", 0.07 * expected)
