"""What a mode is to the search: a model that is fitted to some windows, and gives any window a log-likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from mode_detector.offline.discovery.windows import ROWS, Indices, Windows
from mode_detector.plant.parsing.matrices import Array

FREEDOM = 4  # the independent errors that a window is taken to hold for each driven output
TOLERANCE = 0.007  # of an output's usual rate; a closer fit than this counts for little
RIDGES = (1e-4, 3e-6)  # by lag; they keep a regression from merely extrapolating a smooth output, as any mode can
TAILS = 5  # the degrees of freedom of the features' t distribution
NEIGHBOURS = 4  # windows that are so close are mostly in the same mode
DIRECTIONS = 8  # of the features that are kept
SHARED_SPREAD = (
    0.5  # the share of a mode's variance that is taken from all modes, so that the search does not chase narrow ones
)
SHRINK_SLOPES = 0.01  # of a condition's variance, so that one which hardly changes explains nothing
LEAST_VARIANCE = 0.3  # of a feature within a mode, as a share of all its variance
LEAST_SHIFT = 0.5  # of an output's vibration, by which its level is taken to vary within a mode
MOST_FITTED = 400  # windows that one model is fitted to


@dataclass(frozen=True, eq=False)
class Observations:
    """The windows as a model sees them."""

    regressors: Array
    targets: Array
    features: Array
    tolerance: Array  # the squared error of each target that counts as none

    def __getitem__(self, rows: Indices) -> "Observations":
        return Observations(self.regressors[rows], self.targets[rows], self.features[rows], self.tolerance)


@dataclass(frozen=True, eq=False)
class ModeModel:
    """A regression for the driven outputs, and a t distribution for the features."""

    coefficients: Array
    mean: Array
    variance: Array

    def score(self, seen: Observations) -> Array:
        """Return each window's log-likelihood."""
        features = (TAILS + len(self.mean)) * np.log1p(self.distances(seen) / TAILS) + np.log(self.variance).sum()
        return self.response_score(seen) - features / 2

    def response_score(self, seen: Observations) -> Array:
        """Return the driven outputs' part of it. The errors' size is free, so a violent window has no more say."""
        return -FREEDOM / 2 * np.log(self.errors(seen)).sum(axis=(1, 2))

    def errors(self, seen: Observations) -> Array:
        """Return the mean squared error by window, lag and driven output."""
        errors = np.empty((len(seen.targets), *seen.tolerance.shape))
        for lag, coefficients in enumerate(self.coefficients):
            left = seen.targets[:, lag] - seen.regressors[:, lag] @ coefficients
            errors[:, lag] = np.einsum("wro,wro->wo", left, left)
        return errors / ROWS + seen.tolerance

    def distances(self, seen: Observations) -> Array:
        """Return the squared Mahalanobis distance of each window's features."""
        return (seen.features - self.mean) ** 2 @ (1 / self.variance)


def fit_mode(
    observations: Observations, rows: Indices, start: ModeModel | None = None, shared: float = SHARED_SPREAD
) -> ModeModel:
    """Take a step of reweighted least squares from `start`, or else two from equal weights."""
    seen = observations[
        rows if len(rows) <= MOST_FITTED else rows[np.linspace(0, len(rows) - 1, MOST_FITTED).astype(int)]
    ]
    start = start or _weighted(seen, np.ones_like(seen.targets[:, :, 0]), np.ones(len(seen.features)), shared)
    return _weighted(seen, 1 / start.errors(seen), 1 / (TAILS + start.distances(seen)), shared)


def _weighted(seen: Observations, by_output: Array, by_window: Array, shared: float) -> ModeModel:
    size, (_, lags, outputs) = seen.regressors.shape[3], by_output.shape
    coefficients = np.empty((lags, size, outputs))
    for lag, output in np.ndindex(lags, outputs):
        root = np.sqrt(by_output[:, lag, output])[:, None]
        X = (seen.regressors[:, lag] * root[:, None]).reshape(-1, size)
        gram = X.T @ X
        gram.flat[:: size + 1] += RIDGES[lag] * np.trace(gram) / size
        coefficients[lag, :, output] = np.linalg.solve(gram, X.T @ (seen.targets[:, lag, :, output] * root).ravel())
    weights = by_window / by_window.sum()
    mean = weights @ seen.features
    return ModeModel(coefficients, mean, shared + (1 - shared) * weights @ (seen.features - mean) ** 2)


def observer(working: Windows, responses: bool, by_recording: bool) -> Callable[[Windows], Observations]:
    """Return a view of windows, learnt from those in which the machine works.

    Changes between neighbouring windows show what the operating point does to the features, which is taken out, and
    how much they vary within a mode. The directions that vary most beyond that are kept (slow feature analysis).
    Without `responses` only the features are seen. With `by_recording` they are standardised within each recording.
    """
    conditions = _changes(working.conditions, working)
    gram = conditions.T @ conditions + SHRINK_SLOPES * len(conditions) * np.diag(working.conditions.var(axis=0) + 1e-9)
    slopes = np.linalg.pinv(gram) @ conditions.T @ _changes(working.features, working)
    own = working.features - working.conditions @ slopes
    groups = working.recording * by_recording
    centres, units = ({g: f(own[groups == g], axis=0) for g in np.unique(groups)} for f in (np.mean, np.std))

    def standardised(windows: Windows) -> Array:
        features, group_of = windows.features - windows.conditions @ slopes, windows.recording * by_recording
        for group in np.unique(group_of):
            rows = group_of == group
            features[rows] = (features[rows] - centres[group]) / (units[group] + 1e-6) if group in centres else 0
        return features

    features = standardised(working)
    changes = _changes(features, working)
    within = changes.T @ changes / (2 * max(len(changes), 1)) + LEAST_VARIANCE * np.eye(features.shape[1])
    if working.conditions.size:  # a slight shift of a vibrating signal is mostly the attitude or the load of the moment
        spreads = np.median(working.spreads[:, working.targets.shape[3] :], axis=0)
        levels = np.arange(len(spreads))
        within[levels, levels] += (LEAST_SHIFT * spreads / (own[:, levels].std(axis=0) + 1e-6)) ** 2
    directions = scipy.linalg.eigh(features.T @ features / len(features), within)[1][:, -DIRECTIONS:]
    kept = slice(None) if responses else slice(0)
    rates = working.targets - working.regressors[..., : working.targets.shape[3]]
    tolerance = (TOLERANCE**2 * (rates**2).mean(axis=(0, 2)) + 1e-14)[:, kept]
    return lambda w: Observations(
        w.regressors[..., kept], w.targets[..., kept], standardised(w) @ directions, tolerance
    )


def _changes(values: Array, windows: Windows) -> Array:
    lags = range(1, NEIGHBOURS + 1)
    return np.concatenate([(values[k:] - values[:-k])[windows.stretch[k:] == windows.stretch[:-k]] for k in lags])
