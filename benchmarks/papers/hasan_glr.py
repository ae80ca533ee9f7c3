"""The GLR test on the furnace of Hasan, Mnati and Obied."""

from collections.abc import Iterator

import numpy as np

from mode_detector.api import Plant, design, load_plant, simulate
from mode_detector.base.resources import resource_path
from papers.figure import Figure

WHAT_THE_PAPER_GIVES = "No numerical results. The noise and the faults are our own choice."

RUNS = 100
EDGES = (101, 201, 401, 501)  # the first samples whose outputs a change affects
WITHIN = 15  # samples in which an alarm counts for an edge
UNLISTED = {"method": "glr", "window": 10, "false_alarm": 1e-4}


def figures() -> Iterator[Figure]:
    furnace = load_plant(resource_path("config") / "furnace_glr.yaml")
    yield from _without_fault(furnace)
    yield from _steps(furnace.replace(detector=UNLISTED))
    inflating = furnace.replace(detector=UNLISTED | {"reaction": "inflate"})
    # The prototype lacks these two variants, so each is held to its nearest relative there.
    yield from _state_errors("furnace, GLR, inflated Q (against the two-Q IMM)", inflating, 0.175, 0.0103)
    yield from _state_errors("furnace, GLR, named faults (against bias carried)", furnace, 0.115, 0.0078)


def _without_fault(furnace: Plant) -> Iterator[Figure]:
    example, run = "furnace, GLR, no fault", simulate(furnace, faults=[], duration=200_000)

    def statistic(window: int) -> np.ndarray:
        silent = furnace.replace(detector=UNLISTED | {"window": window, "false_alarm": 1e-12})
        return design(silent, analyse=False).detector().run(run.U, run.Y).statistics[100:, 0]

    newest, largest = statistic(1), statistic(10)
    yield Figure(example, "mean of t_1", newest.mean(), 7.0, "equal", 0.05, source="theory")
    yield Figure(example, "variance of t_1", newest.var(), 14.0, "equal", 0.3, source="theory")
    nominal = design(furnace.replace(detector=UNLISTED | {"false_alarm": 1e-3}), analyse=False)
    threshold = nominal.predictions["method"]["threshold"]
    yield Figure(example, "threshold for 1e-3", threshold, 29.88, "equal", 0.01, source="theory")
    yield Figure(example, "share above it", np.mean(largest > threshold), 4.1e-4, "equal", 2.5e-4)


def _steps(plant: Plant) -> Iterator[Figure]:
    example, designed = "furnace, GLR, bias carried", design(plant, analyse=False)
    alarms, delays, onset_errors = 0, np.full((RUNS, len(EDGES)), np.nan), []
    for seed in range(RUNS):
        run = simulate(plant, seed=seed)
        result = designed.detector().run(run.U, run.Y)
        found = np.flatnonzero(result.event == "fault")
        alarms += len(found)
        for column, edge in enumerate(EDGES):
            for sample in found[(found >= edge) & (found < edge + WITHIN)][:1]:
                delays[seed, column] = sample - edge
                onset_errors.append(abs(sample - result.event_age[sample] - edge))
    yield Figure(example, "alarms per run, for 4 edges", alarms / RUNS, 4.07, "equal", 0.15)
    yield Figure(example, "share of edges missed", np.isnan(delays).mean(), 1 / 120, "lower", 0.01)
    for edge, ours, expected in zip(EDGES, np.nanmean(delays, axis=0), (3.17, 3.3, 2.07, 1.93), strict=True):
        yield Figure(example, f"mean delay at {edge - 1}", ours, expected, "lower", 0.6)
    yield Figure(example, "mean onset error", np.mean(onset_errors), 0.6, "lower", 0.2)
    yield from _state_errors(example, plant, 0.115, 0.0078)


def _state_errors(example: str, plant: Plant, *prototype: float) -> Iterator[Figure]:
    designed = design(plant, analyse=False)
    runs = [simulate(plant, designed, seed=seed) for seed in range(RUNS)]
    ours = np.sqrt(np.mean([(run.result.state - run.X)[:, 1:3] ** 2 for run in runs], axis=(0, 1)))
    for state, value, expected in zip(("volume 1", "length 2"), ours, prototype, strict=True):
        yield Figure(example, f"RMSE of {state}", value, expected, "lower", 0.07 * expected)
