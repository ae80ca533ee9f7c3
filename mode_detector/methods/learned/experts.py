"""Fits the experts: Student-t regressions per mode, and classifiers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax

from mode_detector.methods.learned.folds import Indices
from mode_detector.methods.learned.front_end import NEVER, Table
from mode_detector.methods.learned.layout import DEGREES, LAGS, PREDICTOR_LAGS, Layout
from mode_detector.methods.learned.regression import balanced_log_loss, descend, ridge, with_ones
from mode_detector.plant.parsing.matrices import Array

Expert = dict[str, Any]

PULL = 15.0  # samples' worth of belief that a mode is like all the others
MOST_COEFFICIENTS = 60_000  # per expert; it bounds the time of a step and the size of the file
CLASSIFIER_ROWS = 1200  # per mode
ABSENT = -1e3  # the score of a mode that has no data


@dataclass(frozen=True)
class Density:
    """Predicts the first `targets` of some features from the rest, with up to `regimes` local models per mode."""

    name: str
    features: slice
    targets: int
    lags: int = 0
    regimes: int = 1
    pooling: float = 0.0  # the least share of a covariance that is the modes' common one

    def fit(self, table: Table, modes: int) -> Expert:
        """Return the expert."""
        table = table[table.clean > self.lags]
        values = table.features[:, self.features]
        X, Y = with_ones(values[:, self.targets :]), values[:, : self.targets]
        shared = ridge(X, Y, 1e-2)
        rows = {mode: table.truth == mode for mode in np.unique(table.truth).tolist()}
        errors = np.concatenate([Y[r] - X[r] @ ridge(X[r], Y[r], PULL, shared) for r in rows.values()])
        common = errors.T @ errors / len(errors)
        common += np.diag(1e-3 * np.diag(common) + 1e-10)
        local = [(mode, part) for mode, r in rows.items() for part in self._regimes(X[r], Y[r], shared, common)]
        # The whitened residual (y - W' x)' T, as one product with the features.
        columns = [np.vstack([T, -W @ T]) for _, (W, T, _) in local]
        owners, constants = [mode for mode, _ in local], [constant for _, (_, _, constant) in local]
        return _expert(self.name, self.features, self.lags, np.hstack(columns), owners, constants)

    def _regimes(self, X: Array, Y: Array, shared: Array, common: Array) -> list[tuple[Array, Array, float]]:
        """Expectation-maximisation for a mixture of Student-t regressions, started from bands of error size."""
        count = int(np.clip(len(X) // (10 * (X.shape[1] + self.targets)), 1, self.regimes))
        rank = np.argsort(np.argsort(np.sum((Y - X @ shared) ** 2, axis=1)))
        shares = np.eye(count)[rank * count // len(X)]
        trust = np.ones_like(shares)
        for _ in range(3 if count == 1 else 8):
            models = [self._local(X, Y, shares[:, k], trust[:, k], shared, common) for k in range(count)]
            q = np.column_stack([np.sum(((Y - X @ W) @ T) ** 2, axis=1) for W, T, _ in models])
            constants = np.array([constant for _, _, constant in models])
            shares = softmax(constants - (DEGREES + self.targets) / 2 * np.log1p(q / DEGREES), axis=1)
            trust = (DEGREES + self.targets) / (DEGREES + q)
        return models

    def _local(
        self, X: Array, Y: Array, share: Array, trust: Array, shared: Array, common: Array
    ) -> tuple[Array, Array, float]:
        """Return the coefficients W, the whitening T, and the constant of the log-likelihood."""
        W = ridge(X, Y, PULL, shared, share * trust)
        errors = Y - X @ W
        own = ((errors * (share * trust)[:, None]).T @ errors + PULL * common) / (share.sum() + PULL)
        covariance = (1 - self.pooling) * own + self.pooling * common
        # The symmetric root of the correlations keeps each whitened residual closest to its own channel.
        spread = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
        T = (vectors / np.sqrt(values)) @ vectors.T / spread[:, None]
        return W, T, float(np.log(share.mean() + 1e-9) - np.log(spread).sum() - np.log(values).sum() / 2)


@dataclass(frozen=True)
class Classifier:
    """Multinomial logistic regression. `sparsity` pushes whole features out; `shrinkage` keeps all of them small."""

    name: str
    features: slice
    shrinkage: float
    sparsity: float

    def fit(self, table: Table, modes: int) -> Expert:
        """Return the expert."""
        present = np.unique(table.truth)
        rows = np.concatenate([_thinned(np.flatnonzero(table.truth == mode)) for mode in present])
        values = table.features[rows, self.features]
        mean, spread = values.mean(axis=0), values.std(axis=0) + 1e-3
        X, loss = with_ones((values - mean) / spread), balanced_log_loss(np.searchsorted(present, table.truth[rows]))

        def objective(flat: Array) -> tuple[float, Array]:
            V = flat.reshape(-1, len(present))
            value, slope = loss(X @ V)
            gradient, norms = X.T @ slope, np.sqrt(np.sum(V[:-1] ** 2, axis=1, keepdims=True) + 1e-4)
            gradient[:-1] += (self.shrinkage + self.sparsity / norms) * V[:-1]
            return value + self.shrinkage / 2 * np.sum(V[:-1] ** 2) + self.sparsity * norms.sum(), gradient.ravel()

        V = descend(objective, X.shape[1] * len(present)).reshape(-1, len(present))
        G = np.zeros((len(V), modes))
        G[-1] = ABSENT
        G[:, present] = np.vstack([V[:-1] / spread[:, None], V[-1] - (mean / spread) @ V[:-1]])
        return _expert(self.name, self.features, 0, G, [], [])


def panel(layout: Layout, table: Table, modes: int) -> list[Density | Classifier]:
    """Return the experts that the data, and the limit on size, allow."""
    outputs = layout.outputs
    densities = [
        Density("static", layout.history(0), outputs, regimes=3),
        *(Density(f"order {lags}", layout.history(lags), outputs, lags) for lags in (1, PREDICTOR_LAGS - 1, LAGS)),
        Density("recent", layout.recent, layout.signals + outputs, pooling=0.3),
    ]

    def affordable(expert: Density) -> bool:
        features = expert.features.stop - expert.features.start
        rows = np.bincount(table.truth[table.clean > expert.lags], minlength=modes)
        return features * expert.targets * expert.regimes * modes <= MOST_COEFFICIENTS and rows.min() >= expert.lags

    classifiers = [Classifier("level", layout.level, 1e-3, 2e-2), Classifier("texture", layout.texture, 3e-3, 0.0)]
    chosen = [expert for expert in densities if affordable(expert)] or [Density("static", layout.history(0), outputs)]
    return [*chosen, *(classifiers if modes > 1 else [])]


def _thinned(rows: Indices) -> Indices:
    return rows[:: -(-len(rows) // CLASSIFIER_ROWS)]


def _expert(name: str, features: slice, lags: int, G: Array, owners: list[int], constants: list[float]) -> Expert:
    return {
        "name": name,
        "start": features.start,
        "lags": lags,
        "weight": 0.0,
        "coefficients": G,
        "owners": owners,
        "constants": constants,
        "limits": [NEVER, NEVER],
    }
