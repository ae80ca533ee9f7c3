"""Least squares and multinomial logistic regression."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from mode_detector.methods.learned.folds import Indices
from mode_detector.plant.parsing.matrices import Array


def with_ones(X: Array) -> Array:
    """Return X with a last column of ones."""
    return np.column_stack([X, np.ones(len(X))])


def ridge(X: Array, Y: Array, pull: float, toward: Array | float = 0.0, weights: Array | None = None) -> Array:
    """Return the W that minimises the weighted squares of Y - X W, plus `pull` times those of W - `toward`."""
    weighted = X if weights is None else X * weights[:, None]
    return np.asarray(np.linalg.solve(weighted.T @ X + pull * np.eye(X.shape[1]), weighted.T @ Y + pull * toward))


def balanced_log_loss(truth: Indices) -> Callable[[Array], tuple[float, Array]]:
    """Return a function from scores to the log loss, in which each mode weighs the same, and its gradient."""
    weights = 1 / np.bincount(truth)[truth]
    weights /= weights.sum()
    rows = np.arange(len(truth))

    def loss(scores: Array) -> tuple[float, Array]:
        # With a row per mode, as numpy is slow to reduce along a short last axis.
        shifted = np.ascontiguousarray(scores.T)
        shifted = shifted - shifted.max(axis=0)
        odds = np.exp(shifted)
        total = odds.sum(axis=0)
        gradient = odds * (weights / total)
        gradient[truth, rows] -= weights
        return float(weights @ (np.log(total) - shifted[truth, rows])), gradient.T

    return loss


def descend(objective: Callable[[Array], tuple[float, Array]], size: int, bounds: Any = None) -> Array:
    """Minimise a function that also returns its gradient, starting from zero."""
    options = {"maxiter": 100}
    best: Array = minimize(objective, np.zeros(size), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return best
