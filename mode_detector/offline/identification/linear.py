"""Fits a linear model to each mode, with the order that predicts held-out data best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.methods.learned.folds import LEAST_SAMPLES, Indices
from mode_detector.offline.identification.likelihood import LEAST_VARIANCE, Samples, log_loss, refine
from mode_detector.offline.identification.scaled_data import MOST_ORDER, ScaledData, thinned
from mode_detector.offline.identification.structure import Model, Structure
from mode_detector.plant.parsing.matrices import Array

MOST_STATES = 12  # unless the outputs alone are more; the cost of a Kalman step grows with the cube
MOST_REFINED = 36  # parameters of a mode that is refined beyond least squares
WORTHWHILE = 0.01  # nats per value that a larger model must gain
LIKENESS = 0.3  # how far a mode's coefficients are expected to lie from the shared ones, on signals of unit variance
MOST_ROWS, MOST_WORK = 20_000, 6e6  # per mode; work is rows x parameters x the operations of a filter step


@dataclass(frozen=True)
class LinearFit:
    """A model per mode, from all the data and from the data without each fold. They are in the units of `data`."""

    data: ScaledData
    structure: Structure
    models: Sequence[Model]
    without_fold: Sequence[Sequence[Model]]
    bases: Sequence[Array]  # of each mode, as `refine` takes them

    @property
    def unexplained(self) -> float:
        """The share of the outputs' variance that is noise to the models."""
        return float(np.mean([np.diag(model.Q) + model.R for model in self.models]))

    def unscaled(self, models: Sequence[Model]) -> list[Model]:
        """Return some of the models in the plant's units."""
        return [model.unscaled(self.data.centre, self.data.scale) for model in models]


class _LeastSquares:
    """The fit of each mode, drawn toward a model shared by all. A table [X Y] may be any with the same products."""

    def __init__(self, shape: Structure, tables: Sequence[Array], counts: Sequence[int]) -> None:
        size, total = shape.coefficients, sum(counts)
        least = 1e-10 * total

        def solve(table: Array, pull: float, toward: Array) -> tuple[Array, Array, Array]:
            # By QR, as the normal equations lose the second difference of a growing signal to round-off.
            root = _triangle(np.vstack([table, pull**0.5 * np.hstack([np.eye(size), toward])]))
            inverse = np.linalg.inv(root[:size, :size]).astype(float)
            W = inverse @ root[:size, size:]
            errors = table[:, size:] - table[:, :size] @ W
            return W, errors.T @ errors, inverse

        self.shared = solve(np.vstack(tables), least, np.zeros((size, shape.outputs)))[0]
        noise = np.diag(np.sum([solve(table, least, self.shared)[1] for table in tables], axis=0)) / total
        self.pull = float(noise.min()) / LIKENESS**2 + least
        gains, squares, inverses = zip(*(solve(table, self.pull, self.shared) for table in tables), strict=True)
        common = np.diag(np.diag(sum(squares)) / total + 1e4 * LEAST_VARIANCE)
        covariances = [(each + size * common) / (count + size) for each, count in zip(squares, counts, strict=True)]
        self.models = [Model(shape, W, Q, 1e-4 * np.diag(Q)) for W, Q in zip(gains, covariances, strict=True)]
        self.bases = [inverse * count**0.5 for inverse, count in zip(inverses, counts, strict=True)]


def most_lags(data: ScaledData) -> int:
    """Return the highest order for which every mode has enough unbroken data."""
    for lags in range(MOST_ORDER, 0, -1):
        counts = [len(rows) for rows in data.complete(lags, MOST_ROWS)]
        if min(counts) >= LEAST_SAMPLES // 2 + 5 * (lags - 1):
            return lags
    raise InputError(
        f"The mode '{data.modes[int(np.argmin(counts))]}' has only {min(counts)} pairs of complete samples in a row. "
        f"Record more, or check that dt ({data.wiring.dt:g} s) is not shorter than the data's sample time."
    )


def fit_linear(data: ScaledData) -> LinearFit:
    """Return the models of the lowest order that predicts about as well as any."""
    m, p = data.U.shape[1], data.Y.shape[1]
    shapes = [Structure(m, p, order) for order in range(1, most_lags(data) + 1)]
    shapes = [shape for shape in shapes if shape.states <= max(MOST_STATES, p)]
    # Every order is judged on the same rows, as few as the largest that is refined can afford.
    work = max([1, *(s.parameters * (s.lagged_outputs**2 + 10) for s in shapes if s.parameters <= MOST_REFINED)])
    judged = [thinned(rows, int(np.clip(MOST_WORK / work, 4000, MOST_ROWS))) for rows in data.steps]
    best, least = _fit(data, shapes[0], judged, shapes[-1].order)
    for shape in shapes[1:]:
        fit, loss = _fit(data, shape, judged, shapes[-1].order)
        # On little data the losses differ by chance, so each added parameter must also pay for itself.
        added = (shape.parameters - best.structure.parameters) * len(judged)
        if not loss < least - WORTHWHILE - added / (p * sum(map(len, judged))):
            break
        best, least = fit, loss
    return best


def _fit(data: ScaledData, shape: Structure, judged: Sequence[Indices], burn_in: int) -> tuple[LinearFit, float]:
    """Return the fit of one structure, and its loss per held-out value."""
    rows, folds = data.complete(shape.order, MOST_ROWS), np.arange(data.folds)
    parts = [[part[data.fold[part] == fold] for fold in folds] for part in rows]
    counts = np.array([[len(part) for part in mode] for mode in parts])
    roots = [[_triangle(np.hstack([shape.regressors(data.U, data.Y, r), data.Y[r]])) for r in mode] for mode in parts]

    def least_squares(kept: Indices) -> _LeastSquares:
        kept = kept if counts[:, kept].any() else folds
        tables = [np.vstack([mode[fold] for fold in kept]) for mode in roots]
        return _LeastSquares(shape, tables, counts[:, kept].sum(axis=1).tolist())

    def samples(part: Indices) -> Samples:
        return Samples.of(data, shape, part, burn_in)

    whole = least_squares(folds)

    def refined(starts: Sequence[Model], kept: Sequence[Indices], iterations: int) -> list[Model]:
        each = zip(starts, map(samples, kept), whole.bases, strict=True)
        return [refine(*arguments, whole.pull, whole.shared, iterations) for arguments in each]

    models = whole.models
    if small := shape.parameters <= MOST_REFINED:
        models = refined([Model(shape, model.W, model.Q / 2, np.diag(model.Q) / 4) for model in models], judged, 30)
    without_fold, losses = [], []
    for fold in folds:
        kept = [part[data.fold[part] != fold] for part in judged]
        without_fold.append(refined(models, kept, 4) if small else least_squares(np.delete(folds, fold)).models)
        for model, part, others in zip(without_fold[-1], judged, kept, strict=True):
            if len(others):
                losses.append(log_loss(model, samples(part[data.fold[part] == fold])))
    loss, count = np.sum([(0, 1), *losses], axis=0)
    return LinearFit(data, shape, models, without_fold, whole.bases), loss / count


def _triangle(table: Array) -> Array:
    """Return a small table with the same products of columns, so that each row of the data is gone through once."""
    return np.asarray(np.linalg.qr(table, "r")) if len(table) else table
