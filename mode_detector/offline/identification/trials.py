"""Replays held-out data through a candidate detector and the supervisor's policy, as the nodes would."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.threads import MOST_THREADS, in_threads
from mode_detector.detection.detector import Detector, PythonDetector
from mode_detector.detection.estimate import AMBIGUOUS, OK, STALE, UNKNOWN, WARMING_UP, Result
from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import SPLICED, Folds, cut, runs
from mode_detector.methods.learned.front_end import in_chunks
from mode_detector.methods.registry import find_method
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.replaying.scoring import Scores, Track, score
from mode_detector.offline.verdicts import count_stays, merit_of
from mode_detector.pipeline.design_file import Design
from mode_detector.pipeline.supervision.fallback_timers import TROUBLES
from mode_detector.pipeline.supervision.policy import Policy
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.supervision import HOLD, Supervision

ONE_ALARM = 20  # samples within which `unknown` statuses belong together


@dataclass(frozen=True, eq=False)
class Replayed:
    """The estimates for one held-out series. Its labels are empty for a mode that the detector had not seen."""

    design: Design
    series: Series
    status: NDArray[np.intp]
    mode: NDArray[np.intp]
    confidence: Array
    misfit: Array

    def confirmed(self, settings: Supervision) -> NDArray[np.intp]:
        """Return the supervisor's mode after each sample. As in a replay, the policy skips what changes nothing."""
        design, times, status = self.design, self.series.times, self.status
        policy = Policy(settings, design.modes, design.dt, design.wiring.timeout)
        if all(settings.fallback[trouble] == HOLD for trouble in TROUBLES.values()):
            status = np.where(status == OK, OK, AMBIGUOUS)  # only a fallback tells the other statuses apart
        stamps = np.rint((times - times[0]) * 1e9).astype(np.int64).data
        modes, changes = [policy.mode], [0]
        for run in runs(
            np.where((status == OK) & (self.confidence >= settings.min_confidence), -1 - self.mode, status)
        ):
            estimate = int(status[run.start]), int(self.mode[run.start]), float(self.confidence[run.start])
            for k in range(run.start, run.stop):
                if policy.update(stamps[k], *estimate):
                    modes.append(policy.mode)
                    changes.append(k)
                if estimate[0] not in TROUBLES and policy.skip_to(stamps[run.stop - 1]):
                    break
        return np.repeat(modes, np.diff([*changes, len(times)]))


@dataclass(frozen=True)
class Outcome:
    """What a detector and these `supervisor` settings did on held-out data."""

    trial: "Trial"
    supervisor: Mapping[str, float]
    scores: Scores
    stays: int
    merit: float


class Trial:
    """A candidate: its `detector` and `uncertainty` sections, and its estimates on each fold from a fit without it."""

    def __init__(
        self, detector: Mapping[str, Any], without_fold: Sequence[Plant], folds: Folds, uncertainty: object
    ) -> None:
        self.detector, self.uncertainty, self.folds = detector, uncertainty, folds
        self.method: str = detector["method"]
        designs = [design_detector(plant) for plant in without_fold]
        detectors = [design.detector() for design in designs]
        self.design = designs[-1]
        # A kernel in Python would gain nothing from threads, and has not promised to be safe in them.
        threads = 1 if isinstance(detectors[0], PythonDetector) else MOST_THREADS
        by_fold = in_threads(lambda k: list(self._replay(k, designs[k], detectors[k])), range(len(designs)), threads)
        self.replays = [replay for replays in by_fold for replay in replays]

    def _replay(self, fold: int, design: Design, detector: Detector) -> Iterator[Replayed]:
        folds = self.folds
        learnable = folds.learnable(fold)
        for series in folds.held_out[fold]:
            parts = [
                (r.rows[:, :3].copy(), misfit(r)) for part in self._unbroken(series) for r in results(detector, part)
            ]
            heads, misfits = (np.concatenate(part) for part in zip(*parts, strict=True))
            scored = dataclasses.replace(series, labels=np.where(learnable[folds.truth(series)], series.labels, ""))
            status, mode = heads[:, :2].T.astype(np.intp)
            yield Replayed(design, scored, status, mode, heads[:, 2], misfits)

    def _unbroken(self, series: Series) -> list[Series]:
        """A model's state cannot be carried over an artificial switch, so its detector starts again there."""
        if series.name != SPLICED or find_method(self.method).uses_data:
            return [series]
        return [cut(series, run) for run in runs(series.labels)]

    @property
    def hours(self) -> float:
        """The length of the labelled held-out data."""
        return sum(int(np.count_nonzero(replay.series.labels)) for replay in self.replays) * self.design.dt / 3600

    @property
    def unknown_share(self) -> float:
        """The share of the labelled samples on which no mode fitted."""
        return float(
            np.mean(np.concatenate([replay.status[replay.series.labels != ""] for replay in self.replays]) == UNKNOWN)
        )

    def false_alarms(self, tolerance: float | None = None) -> int:
        """Count the bursts of `unknown`; with a `tolerance`, those there would be with thresholds so much higher."""
        count = 0
        for replay in self.replays:
            raised = replay.status == UNKNOWN if tolerance is None else replay.misfit > tolerance
            count += len(bursts(raised & (replay.series.labels != "")))
        return count

    def settings(self, supervisor: Mapping[str, float]) -> Supervision:
        """Return the supervisor's settings with these changes. Artificial switches obey no rule of the user's."""
        changes: dict[str, Any] = {"latched": [], "transitions": {}} if self.folds.spliced else {}
        return dataclasses.replace(self.design.supervision, **{**changes, **supervisor})

    def deployed(self, supervisor: Mapping[str, float]) -> list[tuple[Design, Series]]:
        """Return each held-out series, with the design that has not seen it and has these settings."""
        keys = {key: value for key, value in dataclasses.asdict(self.settings(supervisor)).items() if value is not None}
        designs = {replay.design for replay in self.replays}
        changed = {design: Design(design.document | {"supervisor": keys}) for design in designs}
        pairs = []
        for replay in self.replays:  # in a replay, a gap is what starts the detector again
            lengths = [len(part.Y) for part in self._unbroken(replay.series)]
            gaps = np.repeat(np.arange(len(lengths)), lengths) * (self.design.wiring.timeout + self.design.dt)
            pairs.append((changed[replay.design], dataclasses.replace(replay.series, times=replay.series.times + gaps)))
        return pairs

    def supervised(self, supervisor: Mapping[str, float]) -> Outcome:
        """Score the confirmed modes under these settings of the supervisor."""
        settings, names = self.settings(supervisor), np.array(self.design.modes)
        tracks = [
            Track.of(self.design.dt, replay.series.times, replay.series.labels, names[replay.confirmed(settings)])
            for replay in self.replays
        ]
        scores = score(tracks)
        assert scores  # `make_folds` refuses data without labels
        return Outcome(self, supervisor, scores, count_stays(tracks), merit_of(scores, tracks))


def bursts(raised: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Return the first sample of each burst of raised samples."""
    rows = np.flatnonzero(raised)
    return rows[np.diff(rows, prepend=-2 * ONE_ALARM) > ONE_ALARM]


def results(detector: Detector, series: Series) -> Iterator[Result]:
    """Run a detector on a series, from its start."""
    detector.reset()
    return in_chunks(detector, series)


def misfit(result: Result) -> Array:
    """Return each sample's largest ratio of a test statistic to its threshold; the least, if each mode has a test."""
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(result.statistics / result.thresholds, nan=0.0, posinf=0.0)
    deciding = ratios.min(axis=1) if result.legend.tests == result.legend.modes else ratios.max(axis=1, initial=0.0)
    return np.where(np.isin(result.rows[:, 0], (WARMING_UP, STALE)), 0.0, deciding)
