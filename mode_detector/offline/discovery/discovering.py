"""Finds the modes, and hands their labels to `identify`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import cut
from mode_detector.offline.discovery.counting import Evidence
from mode_detector.offline.discovery.differences import describe
from mode_detector.offline.discovery.intervals import Interval, intervals_of
from mode_detector.offline.discovery.segmenting import Segmentation, segment
from mode_detector.offline.identification import Identification, identify
from mode_detector.plant.identified import file_name
from mode_detector.plant.plant_file import Plant

MOST_VALUES = 200_000  # samples times signals that are handed to `identify`, which takes far longer than the search
PIECES, SHORTEST_PIECE = 24, 20  # into which those are divided, and the windows in each


@dataclass(frozen=True)
class Discovery:
    """The fitted plant, and the `intervals` of each mode, which have a `recording`, `start`, `end` and `mode`.

    `series` is the data with the labels that were found. `evidence` has an entry for each number of modes that was
    tried, with its `modes`, `supported`, `separation` and `stability`. `differences` says how each mode differs from
    `mode_1`. Like `notes` and `warnings`, it holds sentences for the user.
    """

    plant: Plant
    intervals: Sequence[Interval]
    series: Sequence[Series] = field(repr=False)
    evidence: Sequence[Evidence]
    differences: Sequence[str]
    notes: Sequence[str]
    warnings: Sequence[str]


def discover(
    plant: Plant,
    series: Series | Iterable[Series],
    modes: int | None = None,
    *,
    progress: Callable[[str], object] = lambda stage: None,
) -> Discovery:
    """Find the modes in data without labels, as `load_series` gives it, and fit a plant to them.

    The plant needs only `dt` and the signals. `modes` is their number, if it is known. `progress` is told what is being
    done, again and again.

        found = discover(plant, load_series(plant, ["monday.mcap", "tuesday.mcap"]))
        found.plant.save("fitted.yaml")
    """
    data = [series] if isinstance(series, Series) else list(series)
    return fit_to_labels(plant, segment(plant, data, modes, progress), progress)


def fit_to_labels(plant: Plant, labelled: Segmentation, progress: Callable[[str], object]) -> Discovery:
    """Run `identify` on the labels that were found, and keep its scores against them out of the result."""
    data = _excerpt(labelled, MOST_VALUES // len(plant.signals), plant.dt)
    found = identify(plant, data, progress=progress)
    notes = [
        (
            f"Modes were judged in windows of {labelled.window:.3g} s. A mode that lasts for only a few windows can be "
            "missed."
        )
    ]
    used, total = (sum(len(series.Y) for series in each) for each in (data, labelled.series))
    if used < total:
        notes.append(
            f"The detector was fitted to {used * plant.dt:,.0f} s of the {total * plant.dt:,.0f} s, taken from every "
            "mode. `identify --label` fits it to all of the labels."
        )
    fitted = _unscored(found, labelled.series)
    scored = {str(obstacle) for obstacle in (found.verdict.obstacles if found.verdict else ())}
    scored |= set(map(str, found.plant.doubts))
    warnings = [*labelled.warnings, *map(str, fitted.doubts), *(text for text in found.warnings if text not in scored)]
    intervals = intervals_of(labelled.series, plant.dt)
    return Discovery(fitted, intervals, labelled.series, labelled.evidence, describe(found, data), notes, warnings)


def _unscored(found: Identification, data: Sequence[Series]) -> Plant:
    """`design` would show the held-out figures as accuracy, though they only measure agreement with found labels."""
    section = {"recordings": sorted({file_name(series.name) for series in data})}
    doubts = [
        doubt._replace(problem=doubt.problem.replace(" scored ", " matched the labels that were found to "))._asdict()
        for doubt in found.plant.doubts
    ]
    return found.plant.replace(identified=section | ({"doubts": doubts} if doubts else {}))


def _excerpt(labelled: Segmentation, most: int, dt: float) -> Sequence[Series]:
    """Return about so many samples at most, in pieces from all over the data, with as many for each mode."""
    if sum(len(series.Y) for series in labelled.series) <= most:
        return labelled.series
    size = max(most // PIECES, round(SHORTEST_PIECE * labelled.window / dt))
    pieces = [
        (series, slice(start, start + size)) for series in labelled.series for start in range(0, len(series.Y), size)
    ]
    held = np.array([[np.sum(series.labels[rows] == mode) for series, rows in pieces] for mode in labelled.modes])
    chosen: set[int] = set()
    for counts in held:
        rich = np.flatnonzero(counts >= counts.max() / 3)
        wanted = max(most // (size * len(held)), 3)
        chosen.update(rich[np.linspace(0, len(rich) - 1, wanted).astype(int)].tolist())
    return [cut(*pieces[index]) for index in sorted(chosen)]
