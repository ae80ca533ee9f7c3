"""Fits the experts: Student-t regressions per mode, and classifiers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from mode_detector.methods.learned.folds import Indices
from mode_detector.methods.learned.front_end import NEVER, Table
from mode_detector.methods.learned.layout import DEGREES, LAGS, PREDICTOR_LAGS, Layout
from mode_detector.methods.learned.regression import balanced_log_loss, descend, products, residuals, ridge, variables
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

    def fit(self, table: Table, kept: NDArray[np.bool_], modes: int) -> Expert:
        """Return the expert, fitted to the rows that are `kept`."""
        kept = kept & (table.clean > self.lags)
        present = np.unique(table.truth[kept]).tolist()
        data = [variables(table.features[kept & (table.truth == mode), self.features]) for mode in present]
        moments = [products(Z) for Z in data]
        shared = ridge(np.sum(moments, axis=0), self.targets, 1e-2)
        gains = [ridge(each, self.targets, PULL, shared) for each in moments]
        common = sum(map(products, map(residuals, data, gains))) / np.count_nonzero(kept)
        common += np.diag(1e-3 * np.diag(common) + 1e-10)
        local = [(m, part) for m, Z in zip(present, data, strict=True) for part in self._regimes(Z, shared, common)]
        # The whitened residual (y - W' x)' T, as one product with the features.
        columns = [np.vstack([T, -W @ T]) for _, (W, T, _) in local]
        owners, constants = [mode for mode, _ in local], [constant for _, (_, _, constant) in local]
        return _expert(self.name, self.features, self.lags, np.hstack(columns), owners, constants)

    def _regimes(self, Z: Array, shared: Array, common: Array) -> list[tuple[Array, Array, float]]:
        """Expectation-maximisation for a mixture of Student-t regressions, started from bands of error size."""
        size, samples = Z.shape
        count = int(np.clip(samples // (10 * size), 1, self.regimes))
        shares, trust = np.ones((2, count, samples))
        if count > 1:
            rank = np.argsort(np.argsort(np.sum(residuals(Z, shared) ** 2, axis=0)))
            shares *= rank * count // samples == np.arange(count)[:, None]
        for _ in range(3 if count == 1 else 8):
            *parts, distances = zip(
                *(self._local(Z, *each, shared, common) for each in zip(shares, trust, strict=True)), strict=True
            )
            q, constants = np.array(distances), np.array(parts[2])[:, None]
            shares = softmax(constants - (DEGREES + self.targets) / 2 * np.log1p(q / DEGREES), axis=0)
            trust = (DEGREES + self.targets) / (DEGREES + q)
        return list(zip(*parts, strict=True))

    def _local(
        self, Z: Array, share: Array, trust: Array, shared: Array, common: Array
    ) -> tuple[Array, Array, float, Array]:
        """Return the coefficients W, the whitening T, the log-likelihood's constant, and the squared errors."""
        root = np.sqrt(share * trust)
        W = ridge(products(Z * root), self.targets, PULL, shared)
        errors = residuals(Z, W)
        own = (products(errors * root) + PULL * common) / (share.sum() + PULL)
        covariance = (1 - self.pooling) * own + self.pooling * common
        # The symmetric root of the correlations keeps each whitened residual closest to its own channel.
        spread = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
        T = (vectors / np.sqrt(values)) @ vectors.T / spread[:, None]
        constant = float(np.log(share.mean() + 1e-9) - np.log(spread).sum() - np.log(values).sum() / 2)
        whitened = T.T @ errors
        return W, T, constant, np.einsum("ij,ij->j", whitened, whitened)


@dataclass(frozen=True)
class Classifier:
    """Multinomial logistic regression. `sparsity` pushes whole features out; `shrinkage` keeps all of them small."""

    name: str
    features: slice
    shrinkage: float
    sparsity: float

    def fit(self, table: Table, kept: NDArray[np.bool_], modes: int) -> Expert:
        """Return the expert, fitted to the rows that are `kept`."""
        present = np.unique(table.truth[kept])
        rows = np.concatenate([_thinned(np.flatnonzero(kept & (table.truth == mode))) for mode in present])
        values = table.features[rows, self.features]
        mean, spread = values.mean(axis=0), values.std(axis=0) + 1e-3
        X, loss = variables((values - mean) / spread), balanced_log_loss(np.searchsorted(present, table.truth[rows]))

        def objective(flat: Array) -> tuple[float, Array]:
            V = flat.reshape(-1, len(present))
            value, slope = loss(V.T @ X)
            gradient, norms = X @ slope.T, np.sqrt(np.sum(V[:-1] ** 2, axis=1, keepdims=True) + 1e-4)
            gradient[:-1] += (self.shrinkage + self.sparsity / norms) * V[:-1]
            return value + self.shrinkage / 2 * np.sum(V[:-1] ** 2) + self.sparsity * norms.sum(), gradient.ravel()

        V = descend(objective, len(X) * len(present)).reshape(-1, len(present))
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
