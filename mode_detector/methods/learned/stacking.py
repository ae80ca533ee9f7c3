"""From the experts' votes on held-out data to their weights, and the limits for `unknown`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from mode_detector.methods.learned.folds import Indices
from mode_detector.methods.learned.front_end import NEVER
from mode_detector.methods.learned.regression import balanced_log_loss, descend
from mode_detector.plant.parsing.matrices import Array

STACKING_PULL = 0.05


@dataclass(frozen=True, eq=False)
class Ballots:
    """What the experts said about one held-out series, at the samples where they voted."""

    votes: NDArray[np.float32]  # samples x experts x modes
    fits: NDArray[np.float32]  # samples x experts x (spread, drift)
    truth: Indices  # -1 without a label, or for a mode that the experts had not seen
    idle: NDArray[np.bool_]  # every input is about zero


def fit_weights(ballots: Sequence[Ballots], window: int) -> tuple[Array, Array]:
    """Return a weight per expert, summing to 1, and a bias per mode.

    Votes are averaged over a window first: an expert that sees single samples is weak on each, but its votes add up.
    """
    stride = max(window // 4, 1)
    X = np.concatenate([_averaged(b.votes, window)[::stride] for b in ballots])
    truth = np.concatenate([b.truth[::stride] for b in ballots])
    # The samples go last, as numpy is slow along a short last axis.
    X, truth = np.ascontiguousarray(np.moveaxis(X[truth >= 0], 0, -1)), truth[truth >= 0]
    (experts, modes, _), loss = X.shape, balanced_log_loss(truth)

    def objective(v: Array) -> tuple[float, Array]:
        value, slope = loss(np.tensordot(v[:experts], X, 1) + v[experts:, None])
        gradient = np.concatenate([np.tensordot(X, slope), slope.sum(axis=1)])
        return value + STACKING_PULL * float(v @ v), gradient + 2 * STACKING_PULL * v

    free = np.bincount(truth, minlength=modes) > 0
    v = descend(objective, experts + modes, [(1e-4, None)] * experts + [(None, None) if f else (0, 0) for f in free])
    total = v[:experts].sum()
    # Modes that nothing tells apart leave tiny weights, which must not blow the bias up into a verdict.
    return v[:experts] / total, v[experts:] / max(total, 0.5)


def rest_tells_modes(ballots: Sequence[Ballots], weights: Array, bias: Array, window: int) -> bool:
    """Whether votes must count while the inputs are idle: a mode is seen only then, or all are recognised then."""
    hits, idle, counts = np.zeros((3, len(bias)))
    for ballot in ballots:
        rows = ballot.idle & (ballot.truth >= 0)
        best = _averaged(weights @ ballot.votes[rows] + bias, window).argmax(axis=1)
        hits += np.bincount(ballot.truth[rows], best == ballot.truth[rows], len(bias))
        idle += np.bincount(ballot.truth[rows], minlength=len(bias))
        counts += np.bincount(ballot.truth[ballot.truth >= 0], minlength=len(bias))
    return bool((idle > 0.9 * counts).any() or ((idle >= 10 * window) & (hits >= 0.9 * idle)).all())


def fit_limits(ballots: Sequence[Ballots], quantile: float, margin: float) -> Array:
    """Return each expert's limits on spread and drift: `margin` times what `quantile` of the samples stay under."""
    fits = np.concatenate([ballot.fits[ballot.truth >= 0] for ballot in ballots]).astype(float)
    limits = margin * np.maximum(np.quantile(fits, quantile, axis=0), 0.1)
    return np.where(fits.max(axis=(0, 2))[:, None] > 0, limits, NEVER)  # a classifier has no residuals


def _averaged(values: NDArray[np.floating], window: int) -> Array:
    averaged: Array = lfilter([1 / window], [1, 1 / window - 1], values, axis=0)
    return averaged
