"""Least squares and multinomial logistic regression."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from mode_detector.methods.learned.folds import Indices
from mode_detector.plant.parsing.matrices import Array


def variables(rows: Array) -> Array:
    """Return a table with a column per sample, along which numpy is quickest, and a last row of ones."""
    columns = np.ones((rows.shape[1] + 1, len(rows)))
    columns[:-1] = rows.T
    return columns


def products(columns: Array) -> Array:
    """Return the product of each row with each, for a table that has a column per sample."""
    return columns @ columns.T


def ridge(moments: Array, targets: int, pull: float, toward: Array | float = 0.0) -> Array:
    """Return the W that minimises the squares of Y - X W, plus `pull` times those of W - `toward`.

    `moments` are the `products` of the variables [Y X], of which Y are the first `targets`.
    """
    XX, XY = moments[targets:, targets:], moments[targets:, :targets]
    return np.asarray(np.linalg.solve(XX + pull * np.eye(len(XX)), XY + pull * toward))


def residuals(Z: Array, W: Array) -> Array:
    """Return Y - X W for the `variables` [Y X], with a column per sample."""
    targets = W.shape[1]
    return Z[:targets] - W.T @ Z[targets:]


def balanced_log_loss(truth: Indices) -> Callable[[Array], tuple[float, Array]]:
    """Return a function from scores, a row per mode, to their log loss and its gradient. All modes weigh the same."""
    weights = 1 / np.bincount(truth)[truth]
    weights /= weights.sum()
    true = truth * len(truth) + np.arange(len(truth))  # flat indices

    def loss(scores: Array) -> tuple[float, Array]:
        shifted = np.subtract(scores, scores.max(axis=0), order="C")
        odds = np.exp(shifted)
        total = odds.sum(axis=0)
        odds *= weights / total
        odds.ravel()[true] -= weights
        return float(weights @ (np.log(total) - shifted.take(true))), odds

    return loss


def descend(objective: Callable[[Array], tuple[float, Array]], size: int, bounds: Any = None) -> Array:
    """Minimise a function that also returns its gradient, starting from zero."""
    options = {"maxiter": 100}
    best: Array = minimize(objective, np.zeros(size), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return best
