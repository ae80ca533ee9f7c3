"""Chooses how quickly the votes may change the mode: the temper, and the allowance for the mode that is held.

On real data the votes lean toward a wrong mode for long stretches, but weakly. A small temper only postpones the false
switch that follows, and delays every true one. An allowance ignores weak votes altogether, so strong ones can act soon.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from mode_detector.base.threads import in_threads
from mode_detector.detection.decision.accumulation import predict_modes, update_modes
from mode_detector.detection.decision.rules import CHANGE, rare_changes
from mode_detector.detection.design.merit import merit
from mode_detector.detection.jit.compiling import compile_function, numba
from mode_detector.methods.learned.folds import Indices
from mode_detector.methods.learned.stacking import Ballots
from mode_detector.plant.parsing.matrices import Array

TEMPERS = 2.0 ** np.arange(-9, 2.1, 0.25)
ALLOWANCES = (0.0, 0.5, 1.0, 1.5)  # nats per sample; a vote is worth 6 at most
WORTHWHILE = 0.01  # the merit that an allowance must gain, as one more setting also fits the folds' luck
CONFIDENT = 0.95
HOPELESS = 0.5  # the loss of merit to false switches beyond which no larger temper is tried
SETTLED = 5  # right samples in a row that end a delay
MODE, SAMPLES, HITS, FALSE_SWITCHES, DELAY = range(5)  # the columns of a stay's record


def choose_pace(ballots: Sequence[Ballots], weights: Array, bias: Array) -> tuple[float, float]:
    """Return the temper and the allowance of the best merit."""
    if len(bias) == 1:
        return 1.0, 0.0
    evidence = [np.ascontiguousarray(weights @ ballot.votes + bias) for ballot in ballots]
    merits = np.array(in_threads(functools.partial(_smoothed_merits, ballots, evidence), ALLOWANCES))
    merits[1:] -= WORTHWHILE
    row, column = np.unravel_index(merits.argmax(), merits.shape)
    return float(TEMPERS[column]), ALLOWANCES[row]


def _smoothed_merits(ballots: Sequence[Ballots], evidence: Sequence[Array], allowance: float) -> Array:
    """Return each temper's merit, averaged with its neighbours' because false switches come one by one."""
    merits: list[float] = []
    for temper in TEMPERS:
        hopeless = merits and merits[-1] < max(merits) - HOPELESS
        merits.append(merits[-1] if hopeless else _merit_of(ballots, evidence, temper, allowance))
    return np.convolve(np.pad(merits, 1, "edge"), [0.25, 0.5, 0.25], "valid")


def _merit_of(ballots: Sequence[Ballots], evidence: Sequence[Array], temper: float, allowance: float) -> float:
    transition, each = rare_changes(evidence[0].shape[1]), zip(evidence, ballots, strict=True)
    stays = np.vstack([_follower()(part, ballot.truth, transition, temper, allowance) for part, ballot in each])
    stays = stays[stays[:, MODE] >= 0]
    samples, hits = (np.bincount(stays[:, MODE], stays[:, column]) for column in (SAMPLES, HITS))
    accuracy = float(np.mean(hits[samples > 0] / samples[samples > 0]))
    return merit(accuracy, stays[:, FALSE_SWITCHES].mean(), stays[stays[:, DELAY] >= 0, DELAY].tolist())


@functools.cache
def _follower() -> Callable[[Array, Indices, Array, float, float], Indices]:
    signature = (numba.float64[:, ::1], numba.intp[::1], numba.float64[:, ::1], numba.float64, numba.float64)
    return compile_function(_follow, signature, nogil=True)  # type: ignore[no-any-return]


def _follow(evidence: Array, truth: Indices, transition: Array, temper: float, allowance: float) -> Indices:
    """Follow the last mode of which the filter was confident, and return a record of each stay.

    A stay that began with no change to detect has a delay of -1.
    """
    stays = np.zeros((1 + np.sum(truth[1:] != truth[:-1]), 5), np.intp)
    p, predicted = np.full(len(transition), 1 / len(transition)), np.empty(len(transition))
    held, stay, right, waiting = -1, -1, 0, False
    for k in range(len(evidence)):
        if k == 0 or truth[k] != truth[k - 1]:
            stay, right, waiting = stay + 1, 0, k > 0 and held != truth[k]
            stays[stay, MODE], stays[stay, DELAY] = truth[k], -1
        predict_modes(transition, p, 1.0 if held >= 0 else CHANGE, predicted)
        for m in range(len(p)):
            p[m] = evidence[k, m] + (allowance if m == held else 0.0)
        best = update_modes(predicted, p, temper, p, 0)
        if best != held and p[best] >= (CONFIDENT if held >= 0 else 1 - CHANGE):
            held = best
            stays[stay, FALSE_SWITCHES] += held != truth[k]
        right = right + 1 if held == truth[k] else 0
        stays[stay, SAMPLES] += 1
        stays[stay, HITS] += right > 0
        if waiting:
            stays[stay, DELAY], waiting = stays[stay, SAMPLES] - right, right < SETTLED
    return stays
