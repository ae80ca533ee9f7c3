"""Replays held-out data through a candidate detector and the supervisor's policy, as the nodes would."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.detection.estimate import UNKNOWN, Result
from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import Folds
from mode_detector.methods.learned.front_end import in_chunks
from mode_detector.methods.learned.stacking import merit
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.design.mode_tour import follow
from mode_detector.offline.replaying.scoring import Scores, Track, score
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.supervision.policy import Policy
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

ONE_ALARM = 20  # samples within which `unknown` statuses belong together


@dataclass(frozen=True, eq=False)
class Replayed:
    """The estimates for one held-out series. `labels` is empty for a mode that the detector had not seen."""

    times: Array
    labels: NDArray[np.str_]
    status: NDArray[np.intp]
    mode: NDArray[np.intp]
    confidence: Array
    misfit: Array


@dataclass(frozen=True)
class Outcome:
    """What a detector and these `supervisor` settings did on held-out data."""

    trial: "Trial"
    supervisor: Mapping[str, float]
    scores: Scores
    merit: float


class Trial:
    """A candidate: its `detector` section, and its estimates on each fold from a plant fitted without that fold."""

    def __init__(self, detector: Mapping[str, Any], without_fold: Sequence[Plant], folds: Folds) -> None:
        self.detector, self.folds = detector, folds
        self.method: str = detector["method"]
        self.replays: list[Replayed] = []
        for fold, (plant, held_out) in enumerate(zip(without_fold, folds.held_out, strict=True)):
            self.design = design_detector(plant)
            for series in held_out:
                parts = [(r.rows[:, :3].copy(), misfit(r)) for r in results(self.design, series)]
                heads, misfits = (np.concatenate(part) for part in zip(*parts, strict=True))
                labels = np.where(folds.learnable(fold)[folds.truth(series)], series.labels, "")
                status, mode = heads[:, :2].T.astype(np.intp)
                self.replays.append(Replayed(series.times, labels, status, mode, heads[:, 2], misfits))

    @property
    def hours(self) -> float:
        """The length of the labelled held-out data."""
        return sum(int(np.count_nonzero(replay.labels)) for replay in self.replays) * self.design.dt / 3600

    @property
    def unknown_share(self) -> float:
        """The share of the labelled samples on which no mode fitted."""
        return float(
            np.mean(np.concatenate([replay.status[replay.labels != ""] for replay in self.replays]) == UNKNOWN)
        )

    def false_alarms(self, tolerance: float | None = None) -> int:
        """Count the bursts of `unknown`; with a `tolerance`, those there would be with thresholds so much higher."""
        count = 0
        for replay in self.replays:
            raised = replay.status == UNKNOWN if tolerance is None else replay.misfit > tolerance
            count += len(bursts(raised & (replay.labels != "")))
        return count

    def supervised(self, supervisor: Mapping[str, float]) -> Outcome:
        """Score the confirmed modes under these settings of the supervisor."""
        changes: dict[str, Any] = dict(supervisor)
        if self.folds.spliced:  # artificial switches obey no rule of the user's
            changes |= {"latched": [], "transitions": {}}
        design, tracks = self.design, []
        settings, names = dataclasses.replace(design.supervision, **changes), np.array(design.modes)
        for replay in self.replays:
            policy = Policy(settings, design.modes, design.dt, design.wiring.timeout)
            confirmed = follow(policy, replay.times, replay.status, replay.mode, replay.confidence)
            tracks.append(Track.of(design.dt, replay.times, replay.labels, names[confirmed]))
        scores = score(tracks)
        assert scores  # `make_folds` refuses data without labels
        return Outcome(
            self, supervisor, scores, merit(scores.balanced_accuracy, scores.false_switches, self.folds.stays)
        )


def bursts(raised: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the first sample of each burst of raised samples."""
    rows = np.flatnonzero(raised)
    return rows[np.diff(rows, prepend=-2 * ONE_ALARM) > ONE_ALARM]


def results(design: Design, series: Series) -> Iterator[Result]:
    """Run a new detector on a series."""
    return in_chunks(design.detector(), series)


def misfit(result: Result) -> Array:
    """Return each sample's largest ratio of a test statistic to its threshold."""
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(result.statistics / result.thresholds, nan=0.0, posinf=0.0)
    largest: Array = np.where(np.isin(result.status, ("warming_up", "stale")), 0.0, ratios.max(axis=1, initial=0.0))
    return largest
