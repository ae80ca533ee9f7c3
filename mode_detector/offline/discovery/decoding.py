"""Gives every sample its mode, from windows that overlap, so that a change is placed more finely than a window."""

import numpy as np

from mode_detector.methods.learned.folds import runs
from mode_detector.offline.discovery.counting import Choice, View
from mode_detector.offline.discovery.rest import Rest
from mode_detector.offline.discovery.search import SWITCH, best_path
from mode_detector.offline.discovery.signals import Mask, Signals
from mode_detector.offline.discovery.windows import Indices, cut_windows
from mode_detector.plant.parsing.matrices import Array

OVERLAP = 5  # windows that cover each step
CLEAR = 3.0  # nats by which a mode must lead in a window for no other to fit
SHORTEST_IDLE, SHORTEST_STANDSTILL = 2, 6  # windows; a shorter pause is a part of the work around it
SETTLING = 0.35  # windows for which the regressions' filters still show the earlier mode
UNLABELLED = -1


def decode(signals: Signals, driven: Mask, rest: Rest, choice: Choice, lengths: list[int]) -> list[Indices]:
    """Return the mode of each sample of each stretch, which has `lengths` samples."""
    if len(choice.models) == 1:
        return [np.zeros(length, np.intp) for length in lengths]
    tilings = [_scored(signals, driven, rest, choice, k * signals.width // OVERLAP) for k in range(OVERLAP)]
    stretch, start, scores, idle, resting = (np.concatenate(part) for part in zip(*tilings, strict=True))
    order = np.lexsort((start, stretch))
    labels = [np.full(length, UNLABELLED) for length in lengths]
    late = SETTLING if choice.evidence[len(choice.models) - 1].view is View.RESPONSE else 0
    for run in runs(stretch[order]):
        rows = order[run]
        number, path = stretch[rows[0]], _path(scores[rows], idle[rows], resting[rows])
        edges = (start[rows][1:] + start[rows][:-1] + signals.width) / 2
        edges -= late * signals.width * ((path[1:] != UNLABELLED) | (path[:-1] == UNLABELLED))
        labels[number] = path[
            np.searchsorted(np.maximum.accumulate(edges) * signals.stride, np.arange(lengths[number]))
        ]
    return labels


def _scored(
    signals: Signals, driven: Mask, rest: Rest, choice: Choice, offset: int
) -> tuple[Indices, Indices, Array, Mask, Mask]:
    """At rest the vibration says nothing. The response does only while an input holds the machine away from zero."""
    windows = cut_windows(signals, driven, offset)
    seen, resting = choice.observe(windows), rest(windows)
    scores = np.column_stack([np.where(resting, m.response_score(seen), m.score(seen)) for m in choice.models])
    scores[~windows.present | (resting & windows.idle)] = 0
    return windows.stretch, windows.start, scores, windows.idle, resting | ~windows.present


def _path(scores: Array, idle: Mask, resting: Mask) -> Indices:
    path = best_path(scores, np.full(len(scores), OVERLAP * SWITCH))[0]
    own = scores[np.arange(len(path)), path]
    unclear = (scores > own[:, None] - CLEAR).sum(axis=1) > 1
    for paused, shortest in ((idle, SHORTEST_IDLE), (resting, SHORTEST_STANDSTILL)):
        for run in runs(paused):
            if paused[run.start] and run.stop - run.start >= min(OVERLAP * shortest, len(path)):
                doubted = run.start + np.flatnonzero(unclear[run])
                if 2 * len(doubted) > run.stop - run.start:
                    path[doubted[0] : run.stop] = UNLABELLED
    return path
