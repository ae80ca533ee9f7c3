"""Ranks the methods that apply to a plant, on labelled recordings or in simulation."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.errors import InputError, InputWarning, NotApplicable
from mode_detector.detection.estimate import UNKNOWN
from mode_detector.detection.method import Series
from mode_detector.methods.registry import find_method, method_names
from mode_detector.offline.design import mode_tour
from mode_detector.offline.design.detector import design_detector, with_method
from mode_detector.offline.findings import cause
from mode_detector.offline.replaying.scoring import Scores, Track, foreign_labels, score
from mode_detector.offline.series import check_arguments
from mode_detector.offline.simulation.simulator import simulate
from mode_detector.offline.switching.gains import with_trusted_gains
from mode_detector.offline.verdicts import merit_of
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

STAY, TRAINING_SAMPLES, SIMULATED_SAMPLES = 600, 12_000, 24_000
SIMULATION_BUDGET, RECORDING_BUDGET = 12.0, 120.0  # seconds for a method, as estimated
CHUNK = 10_000  # samples run at a time


@dataclass(frozen=True)
class Ranked:
    """How a method did. `merit` decides the rank, `unknown` is the share of samples on which no mode fitted, and
    `microseconds` is the processor time per sample of `Detector.run`."""

    method: str
    merit: float
    scores: Scores
    unknown: float
    microseconds: float

    @property
    def delay(self) -> float | None:
        """The median delay, unless many changes were missed: the change back from a missed one takes no time."""
        return self.scores.median_delay if 4 * self.scores.missed_switches <= self.scores.switches else None


@dataclass(frozen=True)
class Comparison:
    """The `ranking` of the methods that apply, best first. `left_out` says why each of the others does not."""

    ranking: list[Ranked]
    left_out: dict[str, str]

    def as_dict(self) -> dict[str, Any]:
        """Return the comparison as JSON data."""
        rows = [{**vars(entry), **entry.scores.as_dict()} for entry in self.ranking]
        ranking = [{key: value for key, value in row.items() if key not in ("scores", "delays")} for row in rows]
        return {"ranking": ranking, "left_out": self.left_out}


@dataclass(frozen=True, eq=False)
class _Run:
    """A design, a series, and each row's confirmed mode and status."""

    design: Design
    series: Series
    confirmed: NDArray[np.str_]
    status: Array


def compare(
    plant: Plant,
    data: Sequence[Series] = (),
    *,
    methods: Sequence[str] | None = None,
    allow_code: bool = False,
    progress: Callable[[str], object] = lambda method: None,
) -> Comparison:
    """Score `methods`, or else every installed one, on labelled `data`, or without any in simulation.

    The plant's own method keeps its options, and the others get their defaults. A method that learns is never scored
    on rows that it learned from. `progress` is told each method's name as its turn comes.
    """
    check_arguments(plant, data)
    if data and not any((series.labels != "").any() for series in data):
        raise InputError("Comparing on recordings needs the true modes. Give --label, or write MODE=REC.")
    if not (data or plant.modes):
        raise InputError(f"{plant.where or plant.name}: no mode has a model to simulate. Give labelled recordings.")
    if plant.doubts and not data:
        raise InputError(
            f"{plant.where or plant.name}: a simulation of these models would mislead, as `identify` marked them as "
            f"unreliable. {plant.doubts[0].problem} Give labelled recordings."
        )
    plant, ranking, left_out = with_trusted_gains(plant), [], {}
    if not data:
        simulate(plant, allow_code=allow_code, duration=plant.dt)  # a fault of the plant is not one of each method
    for method in [methods] if isinstance(methods, str) else methods or method_names():
        progress(method)
        try:
            variant = with_method(plant, method)
            runs = _on_recordings(variant, data, allow_code) if data else _in_simulation(variant, allow_code)
            ranking.append(_ranked(list(runs), allow_code))
        except InputError as error:
            left_out[method] = str(error).removeprefix(f"{plant.where}: ")
        except Exception as error:  # one broken plug-in must not lose the other results
            left_out[method] = f"it failed ({cause(error)})."
    return Comparison(sorted(ranking, key=lambda entry: (-entry.merit, entry.unknown)), left_out)


def _ranked(runs: Sequence[_Run], allow_code: bool) -> Ranked:
    design, first = runs[0].design, runs[0].series
    tracks = [Track.of(design.dt, run.series.times, run.series.labels, run.confirmed) for run in runs]
    scores = score(tracks)
    assert scores
    for concern in foreign_labels(scores.confusion, design.modes):
        warnings.warn(concern, InputWarning, stacklevel=1)
    merit = merit_of(scores, tracks)
    unknown = np.concatenate([run.status[run.series.labels != ""] for run in runs]) == UNKNOWN
    detector, timed = design.detector(allow_code=allow_code), min(len(first.Y), 500)
    start = time.process_time()
    detector.run(first.U[:timed], first.Y[:timed])
    return Ranked(design.method, merit, scores, float(unknown.mean()), 1e6 * (time.process_time() - start) / timed)


def _in_simulation(plant: Plant, allow_code: bool) -> Iterator[_Run]:
    """Use the plant's own schedule and faults if it has any, with several seeds; else make every change of mode."""
    own = any(plant.keys.get("simulation", {}).get(key) for key in ("schedule", "faults"))
    initial = plant.keys.get("supervisor", {}).get("initial_mode")
    modes = sorted(plant.mode_names, key=lambda name: name != initial)
    training = []
    if find_method(plant.method).uses_data:
        keys = mode_tour.scenario(plant, modes, max(TRAINING_SAMPLES, 4 * STAY * len(modes)), STAY, seed=1000)
        training.append(simulate(plant, allow_code=allow_code, **keys))
    design = design_detector(plant, training)
    left = min(mode_tour.affordable_samples(plant, design, allow_code, SIMULATION_BUDGET), SIMULATED_SAMPLES)
    stay = max(STAY, mode_tour.usual_stay(design, SIMULATED_SAMPLES))
    for seed in range(1, 21 if own else 2):
        keys = {"seed": seed} if own else mode_tour.scenario(plant, modes, max(left, stay * len(modes)), stay, seed)
        trip = mode_tour.tour(plant, design, keys, allow_code)
        yield _Run(design, trip.run, trip.confirmed, trip.result.rows[:, 0])
        if (left := left - len(trip.confirmed)) <= 0:
            break


def _on_recordings(plant: Plant, data: Sequence[Series], allow_code: bool) -> Iterator[_Run]:
    if find_method(plant.method).uses_data:
        second = _second_fold(data)
        designs = [design_detector(plant, _stretches(data, rows)) for rows in (second, [~rows for rows in second])]
    else:
        second, designs = [np.zeros(len(series.Y), dtype=bool) for series in data], [design_detector(plant)]
    seconds = mode_tour.seconds_per_sample(plant, designs[0], allow_code) * sum(len(series.Y) for series in data)
    if seconds > RECORDING_BUDGET:
        raise NotApplicable(f"it would take about {seconds / 60:.0f} minutes on so much data. Compare on a part of it.")
    for series, in_second in zip(data, second, strict=True):
        parts = {int(fold): _replayed(designs[int(fold)], series, allow_code) for fold in np.unique(in_second)}
        first, last = parts[min(parts)], parts[max(parts)]
        confirmed = np.where(in_second, last.confirmed, first.confirmed)
        yield _Run(first.design, series, confirmed, np.where(in_second, last.status, first.status))


def _replayed(design: Design, series: Series, allow_code: bool) -> _Run:
    detector = design.detector(allow_code=allow_code)
    chunks = [slice(start, start + CHUNK) for start in range(0, len(series.Y), CHUNK)]
    heads = np.vstack([detector.run(series.U[rows], series.Y[rows]).rows[:, :3].copy() for rows in chunks])
    return _Run(design, series, mode_tour.confirmed_modes(design, series.times, heads), heads[:, 0])


def _second_fold(data: Sequence[Series]) -> list[NDArray[np.bool_]]:
    """Split by whole recordings if each half then has every mode; else each stay in a mode is halved."""
    modes: dict[str, set[str]] = {}
    for series in data:
        modes.setdefault(series.name, set()).update(np.unique(series.labels).tolist())
    names = sorted(modes, key=lambda name: sorted(modes[name]))
    first, second = ({""}.union(*(modes[name] for name in names[start::2])) for start in (0, 1))
    if first == second:
        return [np.full(len(series.Y), series.name in names[1::2]) for series in data]
    folds = []
    for series in data:
        stays = np.split(series.labels, np.flatnonzero(series.labels[1:] != series.labels[:-1]) + 1)
        # The halves alternate, so that the rows round a change are in one fold and its delay is one detector's.
        folds.append(np.concatenate([(np.arange(len(s)) >= len(s) / 2) ^ bool(k % 2) for k, s in enumerate(stays)]))
    return folds


def _stretches(data: Sequence[Series], folds: Sequence[NDArray[np.bool_]]) -> list[Series]:
    """Return the stretches of the data that are in a fold."""
    stretches = []
    for series, rows in zip(data, folds, strict=True):
        for start, stop in np.flatnonzero(np.diff(rows, prepend=False, append=False)).reshape(-1, 2):
            cut = {key: getattr(series, key)[start:stop] for key in ("times", "U", "Y", "labels")}
            stretches.append(Series(series.name, **cut))
    return stretches
