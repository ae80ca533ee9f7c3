"""Scores confirmed modes against labels."""

import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

SETTLE_SECONDS, SETTLE_SAMPLES = 1.0, 5


@dataclass
class Span:
    """Rows in a row with the same label and estimate. Times are seconds; `end` is the last row's."""

    truth: str
    estimate: str
    start: float
    end: float
    rows: int


@dataclass
class Track:
    """The labels and estimates of one recording, run-length coded. An empty label is a row that is not scored."""

    dt: float
    spans: list[Span] = field(default_factory=list)

    def add(self, time: float, truth: str, estimate: str) -> None:
        """Add one row."""
        if self.spans and (span := self.spans[-1]).truth == truth and span.estimate == estimate and time >= span.end:
            span.end = time
            span.rows += 1
        else:
            self.spans.append(Span(truth, estimate, time, time, 1))

    def extend(self, time: float, rows: int) -> None:
        """Add more rows like the last, up to `time`."""
        self.spans[-1].end = time
        self.spans[-1].rows += rows

    @classmethod
    def of(cls, dt: float, times: ArrayLike, truth: ArrayLike, estimate: ArrayLike) -> "Track":
        """Return the track of whole arrays."""
        times, truth, estimate = np.asarray(times), np.asarray(truth), np.asarray(estimate)
        if not len(times):
            return cls(dt)
        edges = [
            0,
            *(np.flatnonzero((truth[1:] != truth[:-1]) | (estimate[1:] != estimate[:-1])) + 1).tolist(),
            len(times),
        ]
        pairs = pairwise(edges)
        return cls(
            dt, [Span(str(truth[a]), str(estimate[a]), float(times[a]), float(times[b - 1]), b - a) for a, b in pairs]
        )

    def lengths(self) -> list[float]:
        """Return the seconds that each span lasts, up to the next one's start."""
        ends = [max(after.start, span.end) for span, after in pairwise(self.spans)]
        return [
            end - span.start for span, end in zip(self.spans, [*ends, *(s.end for s in self.spans[-1:])], strict=True)
        ]


@dataclass(frozen=True)
class Scores:
    """How well confirmed modes match labels.

    `balanced_accuracy` is the mean over true modes of the share of their rows that are right. A false switch is a
    change to a mode that is not the true one. A delay runs from a true switch to the start of the first second (and at
    least five samples) of right estimates; a switch without one is missed, and so is one to the mode at which the
    estimate was stuck. `confusion[truth][estimate]` counts rows.
    """

    balanced_accuracy: float
    accuracy: float
    false_switches: int
    false_switches_per_minute: float
    median_delay: float | None
    delays: list[float]
    switches: int
    missed_switches: int
    minutes: float
    confusion: dict[str, dict[str, int]]

    def as_dict(self) -> dict[str, Any]:
        """Return the scores as JSON data."""
        return dict(vars(self))


def score(tracks: Iterable[Track]) -> Scores | None:
    """Pool the scores of several recordings. Return None if no row has a label."""
    confusion: dict[str, Counter[str]] = {}
    delays: list[float | None] = []
    seconds, false_switches = 0.0, 0
    for track in tracks:
        for position, (span, length) in enumerate(zip(track.spans, track.lengths(), strict=True)):
            if span.truth:
                confusion.setdefault(span.truth, Counter())[span.estimate] += span.rows
                seconds += length
                false_switches += position > 0 and span.estimate not in (span.truth, track.spans[position - 1].estimate)
        delays += _delays(track)
    if not confusion:
        return None
    found = [delay for delay in delays if delay is not None]
    return Scores(
        balanced_accuracy=statistics.fmean(row[truth] / row.total() for truth, row in confusion.items()),
        accuracy=sum(row[truth] for truth, row in confusion.items()) / sum(row.total() for row in confusion.values()),
        false_switches=false_switches,
        false_switches_per_minute=60 * false_switches / seconds if seconds else 0.0,
        median_delay=statistics.median(found) if found else None,
        delays=found,
        switches=len(delays),
        missed_switches=len(delays) - len(found),
        minutes=seconds / 60,
        confusion={truth: dict(row) for truth, row in confusion.items()},
    )


def foreign_labels(labels: Iterable[str], modes: Sequence[str]) -> list[str]:
    """Return a warning if there are labels that no estimate can match."""
    foreign = ", ".join(sorted(set(labels) - {"", *modes})[:10])
    return (
        [
            (
                f"the labels {foreign} are none of the modes {', '.join(modes)} and count as wrong. If that is not "
                "meant, rename the labels or the modes."
            )
        ]
        if foreign
        else []
    )


def _delays(track: Track) -> list[float | None]:
    """Return the delay of each true switch, or None. Being right until the true mode ends is as good as settling.

    An estimate that named the new mode beforehand has detected nothing. If it did so throughout the mode before, the
    switch is missed. If it only came early, which counts as a false switch, the switch is left out.
    """
    settle = max(SETTLE_SECONDS, SETTLE_SAMPLES * track.dt) * (1 - 1e-9)
    labelled = [(span, length) for span, length in zip(track.spans, track.lengths(), strict=True) if span.truth]
    stays = [list(stay) for _, stay in groupby(labelled, key=lambda pair: pair[0].truth)]
    delays: list[float | None] = []
    for before, stay in pairwise(stays):
        first, last = stay[0][0], stay[-1][0]
        right = (span for span, length in stay if span.estimate == span.truth and (length >= settle or span is last))
        settled = next(right, None)
        if settled is first and before[-1][0].estimate == first.truth:
            delays += [None] * all(span.estimate == first.truth for span, _ in before)
        else:
            delays.append(round(max(settled.start - first.start, 0.0), 9) if settled else None)
    return delays
