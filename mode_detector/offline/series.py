"""Reads a recording into arrays, through the sampler that the nodes use."""

import math
import os
import warnings
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mode_detector.base.errors import InputError, InputWarning, require_type
from mode_detector.base.files import PathLike
from mode_detector.detection.method import Series
from mode_detector.offline.labelling import LabelledRecording
from mode_detector.offline.labelling import split_mode as split_mode  # noqa: PLC0414
from mode_detector.pipeline.sampling.samples import Sample, Samples
from mode_detector.pipeline.sampling.steady import in_stretches
from mode_detector.pipeline.sampling.timeline import Timeline
from mode_detector.pipeline.sampling.turns import TurnCheck
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.wiring import Wiring
from mode_detector.recordings.reading import ReadOptions

MOST_UNLABELLED = 0.05  # the share that passes without a warning, as before a bag's first label
MAX_VALUES = 200_000_000  # of one recording, as fitting holds it in memory


def load_series(
    plant: Plant,
    recordings: PathLike | Iterable[PathLike],
    label: PathLike | None = None,
    reading: ReadOptions | None = None,
) -> list[Series]:
    """Return the unbroken stretches of recordings, each named by its recording. `MODE=PATH` labels a whole one.

    `label` is a column, a topic, or a file of intervals.
    """
    check_arguments(plant)
    listed = [recordings] if isinstance(recordings, str | os.PathLike) else recordings
    return [series for recording in listed for series in _load(plant.wiring, recording, label, reading)]


def check_arguments(plant: Plant, data: Sequence[Series] = ()) -> None:
    """Refuse paths in place of a plant and its series."""
    require_type(plant, Plant, "load_plant(path)")
    for series in data:
        require_type(series, Series, "load_series(plant, recordings, label)")


def _load(wiring: Wiring, recording: PathLike, label: PathLike | None, reading: ReadOptions | None) -> list[Series]:
    source, timeline = LabelledRecording(wiring, recording, label, reading), Timeline(wiring)
    name, left_out = source.name, Counter[str]()
    stretches = list(_stretches(source, wiring, timeline, left_out))
    source.account()
    concerns = [*filter(None, [timeline.sampler.rate_problem]), *timeline.concerns()]
    needed = [not signal.optional for signal in wiring.outputs]
    present = sum(np.isfinite(series.Y).sum(axis=0)[needed] for series in stretches)
    if not stretches or (timeline.problems and not np.all(present)):
        advice = " ".join(timeline.problems or concerns[:1]) or "Check dt and the sources."
        raise InputError(f"{name}: holds no two samples in a row that have all the signals. {advice}")
    concerns += [f"{count} of the samples are left out, as {cause}." for cause, count in left_out.items() if count]
    blank = np.mean(np.concatenate([series.labels for series in stretches]) == "")
    if label and blank > MOST_UNLABELLED:
        concerns.append(
            f"{blank:.0%} of the samples have no label, and are left out. If a blank means healthy, give those "
            "samples a label."
        )
    for concern in concerns:
        warnings.warn(f"{name}: {concern}", InputWarning, stacklevel=1)
    return stretches


def _samples(source: LabelledRecording, wiring: Wiring, timeline: Timeline) -> Iterator[Sample]:
    ready, turns = timeline.sampler.ready, TurnCheck(wiring.signals)
    for reading in in_stretches(source.readings, timeline, turns):
        if isinstance(reading, Samples):
            yield from reading
            continue
        if turns.watched and (problem := turns.take(*reading[2:4])):
            warnings.warn(f"{source.name}: {problem}", InputWarning, stacklevel=1)
        timeline.push(*reading)
        if ready:
            yield from ready
            ready.clear()
    timeline.flush()
    yield from ready


def _stretches(
    source: LabelledRecording, wiring: Wiring, timeline: Timeline, left_out: Counter[str]
) -> Iterator[Series]:
    """`left_out` counts the samples that are in no stretch, by cause."""
    name, rows, total = source.name, array("d"), 0
    labels: list[str] = []
    for sample in _samples(source, wiring, timeline):
        usable = not sample.silent and not math.isnan(sum(sample.u_before))
        if sample.restart or not usable:
            yield from _series(name, wiring, rows, labels, left_out)
            rows, labels = array("d"), []
        if usable:
            rows.extend([sample.stamp / 1e9, *sample.u_before, *sample.u, *sample.y])
            labels.append(source.true_mode(sample.stamp, sample.label))
            total += len(wiring.signals)
            if total > MAX_VALUES:
                raise InputError(f"{name}: has more than the {MAX_VALUES} values that can be fitted. Use a part of it.")
        elif sample.silent:
            left_out[f"'{wiring.signals[sample.silent[0]].name}' was silent for too long"] += sample.measured
        elif not sample.restart:  # a run's very first output may come just before the input that answers it
            left_out["an input had yet to come"] += sample.measured
    yield from _series(name, wiring, rows, labels, left_out)


def _series(
    name: str, wiring: Wiring, rows: "array[float]", labels: list[str], left_out: Counter[str]
) -> Iterator[Series]:
    left_out["they stand alone between gaps"] += len(labels) == 1
    if len(labels) > 1:
        inputs = len(wiring.inputs)
        table = np.frombuffer(rows).reshape(len(labels), -1)
        times, before, now, Y = (part.copy() for part in np.split(table, [1, 1 + inputs, 1 + 2 * inputs], axis=1))
        Y[~np.isfinite(Y)] = np.nan
        for column in np.flatnonzero([signal.wrap for signal in wiring.outputs]):
            present = ~np.isnan(Y[:, column])
            Y[present, column] = np.unwrap(Y[present, column], period=wiring.outputs[column].turn)
        yield Series(name, times[:, 0], np.vstack([before[1:], now[-1:]]), Y, np.array(labels))
