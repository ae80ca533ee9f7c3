"""Fits a linear model to each mode, with the order and the input delay that predict held-out data best."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import LEAST_SAMPLES, Folds, Indices
from mode_detector.methods.learned.front_end import centre_and_scale
from mode_detector.methods.learned.regression import ridge
from mode_detector.offline.identification.likelihood import LEAST_VARIANCE, Samples, log_loss, refine
from mode_detector.offline.identification.structure import Model, Structure
from mode_detector.plant.actuation import acting_inputs
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import Wiring

MOST_ORDER, MOST_DELAY = 4, 10
MOST_STATES = 12  # unless the outputs alone are more; the cost of a Kalman step grows with the cube
MOST_REFINED = 36  # parameters of a mode that is refined beyond least squares
WORTHWHILE = 0.01  # nats per value that a larger model must gain
LIKENESS = 0.3  # how far a mode's coefficients are expected to lie from the shared ones, on signals of unit variance
PIECE = 400  # samples that stay together when a mode's data is thinned
MOST_ROWS, MOST_WORK = 20_000, 6e6  # per mode; work is rows x parameters x the operations of a filter step


@dataclass(frozen=True)
class LinearFit:
    """A model per mode, from all the data and from the data without each fold."""

    structure: Structure
    models: Sequence[Model]
    without_fold: Sequence[Sequence[Model]]
    unexplained: float  # the share of the outputs' variance that is noise to the models


class _Data:
    """All series end to end, scaled, with NaN between them. `steps[mode]` are the rows that this mode led to."""

    def __init__(self, wiring: Wiring, folds: Folds) -> None:
        def joined(parts: Sequence[Array] | Sequence[Indices], filler: float) -> Array:
            gap = np.full((MOST_ORDER + MOST_DELAY, *parts[0].shape[1:]), filler)
            return np.concatenate([block for part in parts for block in (gap, part)])

        values = joined([_signals(wiring, series) for series in folds.series], np.nan)
        self.centre, self.scale = centre_and_scale(values)
        self.U, self.Y = np.split((values - self.centre) / self.scale, [len(wiring.inputs)], axis=1)
        self.fold, self.folds = joined(folds.fold_of, -1), len(folds.held_out)
        truth = joined([folds.truth(series) for series in folds.series], -1)
        self.steps = [np.flatnonzero((truth == m) & (np.roll(truth, 1) == m)) for m in range(len(folds.modes))]
        broken = np.isnan(values).any(axis=1)
        rows = np.arange(len(values))
        # How many complete rows of one mode end with each row.
        before = np.where(broken, rows, np.where(truth != np.roll(truth, 1), rows - 1, 0))
        self.unbroken = rows - np.maximum.accumulate(before)

    def complete(self, lags: int, most: int) -> list[Indices]:
        """Return up to `most` of each mode's rows that have `lags` complete rows before them."""
        return [_thinned(rows[self.unbroken[rows] > lags], most) for rows in self.steps]

    def samples(self, structure: Structure, rows: Indices, burn_in: int) -> Samples:
        drive = structure.regressors(self.U, self.Y, rows)[:, structure.lagged_outputs :].copy()
        drive[np.diff(rows, prepend=-1) != 1] = np.nan
        return Samples(np.ascontiguousarray(self.Y[rows]), drive, burn_in)


def fit_linear(wiring: Wiring, folds: Folds) -> LinearFit:
    """Return the models, in the plant's units."""
    data = _Data(wiring, folds)
    m, p = len(wiring.inputs), len(wiring.outputs)
    enough = (n for n in range(MOST_ORDER + MOST_DELAY, 0, -1) if _fewest(data, n) >= LEAST_SAMPLES // 2 + 5 * (n - 1))
    if not (lags := next(enough, 0)):
        mode = folds.modes[int(np.argmin([len(rows) for rows in data.complete(1, MOST_ROWS)]))]
        raise InputError(
            f"The mode '{mode}' has only {_fewest(data, 1)} pairs of complete samples in a row. "
            f"Record more, or check that dt ({wiring.dt:g} s) is not shorter than the data's sample time."
        )
    orders = [n for n in range(1, min(lags, MOST_ORDER) + 1) if n == 1 or Structure(m, p, n, 0).states <= MOST_STATES]
    delay = _choose_delay(data, Structure(m, p, orders[-1], 0), lags)
    shapes = [Structure(m, p, order, delay) for order in orders]
    shapes = [shape for shape in shapes if shape.states <= max(MOST_STATES, shapes[0].states)]
    # Every order is judged on the same rows, as few as the largest that is refined can afford.
    work = max([1, *(s.parameters * (s.lagged_outputs**2 + 10) for s in shapes if s.parameters <= MOST_REFINED)])
    judged = [_thinned(rows, int(np.clip(MOST_WORK / work, 4000, MOST_ROWS))) for rows in data.steps]
    best, least = _fit(data, shapes[0], judged, shapes[-1].order)
    for shape in shapes[1:]:
        fit, loss = _fit(data, shape, judged, shapes[-1].order)
        # On little data the losses differ by chance, so each added parameter must also pay for itself.
        added = (shape.parameters - best.structure.parameters) * len(judged)
        if not loss < least - WORTHWHILE - added / (p * sum(map(len, judged))):
            break
        best, least = fit, loss

    def unscaled(models: Sequence[Model]) -> list[Model]:
        return [model.unscaled(data.centre, data.scale) for model in models]

    return replace(best, models=unscaled(best.models), without_fold=[unscaled(models) for models in best.without_fold])


def _fewest(data: _Data, lags: int) -> int:
    return min(map(len, data.complete(lags, MOST_ROWS)))


def _thinned(rows: Indices, most: int) -> Indices:
    return rows[np.arange(len(rows)) // PIECE % max(-(-len(rows) // most), 1) == 0]


def _signals(wiring: Wiring, series: Series) -> Array:
    """Return [u, y] with angles unwrapped. A slow output, which would leave no complete rows, is interpolated."""
    values = np.hstack([acting_inputs(wiring, series.U), series.Y])
    sampled = np.flatnonzero(~np.isnan(series.Y).all(axis=1))
    for signal, column in zip(wiring.signals, values.T, strict=True):
        present = np.flatnonzero(~np.isnan(column))
        if signal.wrap:
            column[present] = np.unwrap(column[present], period=signal.turn)
        if 0 < len(present) < 0.8 * len(sampled):
            column[sampled] = np.interp(sampled, present, column[present])
    return values


def _least_squares(data: _Data, shape: Structure, rows: Sequence[Indices]) -> tuple[list[Model], float, Array]:
    """Return each mode's model, and the pull and the shared coefficients that regularised them."""
    tables = [(shape.regressors(data.U, data.Y, part), data.Y[part]) for part in rows]
    X, Y = (np.concatenate(parts) for parts in zip(*tables, strict=True))
    shared = ridge(X, Y, 1e-10 * len(X))
    least = 1e-10 * len(X)
    noise = np.var(np.concatenate([Y - X @ ridge(X, Y, least, shared) for X, Y in tables]), axis=0)
    pull = float(noise.min()) / LIKENESS**2 + least
    gains = [ridge(X, Y, pull, shared) for X, Y in tables]
    errors = [Y - X @ W for (X, Y), W in zip(tables, gains, strict=True)]
    common = np.mean(np.concatenate(errors) ** 2, axis=0) + 1e4 * LEAST_VARIANCE
    covariances = [(E.T @ E + len(shared) * np.diag(common)) / (len(E) + len(shared)) for E in errors]
    return [Model(shape, W, Q, 1e-4 * np.diag(Q)) for W, Q in zip(gains, covariances, strict=True)], pull, shared


def _choose_delay(data: _Data, shape: Structure, lags: int) -> int:
    rows = data.complete(lags, 3000)
    most = min(MOST_DELAY, lags - shape.order, MOST_STATES // shape.inputs) if shape.inputs else 0
    losses = []
    for delay in range(most + 1):
        delayed, errors = Structure(shape.inputs, shape.outputs, shape.order, delay), []
        for fold in range(data.folds):
            kept = [part[data.fold[part] != fold] for part in rows]
            models = _least_squares(data, delayed, kept if any(map(len, kept)) else rows)[0]
            for model, part in zip(models, (part[data.fold[part] == fold] for part in rows), strict=True):
                errors.append(data.Y[part] - delayed.regressors(data.U, data.Y, part) @ model.W)
        losses.append(np.log(np.mean(np.concatenate(errors) ** 2, axis=0) + LEAST_VARIANCE).mean() / 2)
    chance = LEAST_SAMPLES / sum(map(len, rows))
    return int(np.argmin(losses)) if min(losses) < losses[0] - WORTHWHILE - chance else 0


def _fit(data: _Data, shape: Structure, judged: Sequence[Indices], burn_in: int) -> tuple[LinearFit, float]:
    """Return the fit of one structure, and its loss per held-out value."""
    rows = data.complete(shape.order + shape.delay, MOST_ROWS)
    models, pull, shared = _least_squares(data, shape, rows)
    if small := shape.parameters <= MOST_REFINED:
        starts = [Model(shape, model.W, model.Q / 2, np.diag(model.Q) / 4) for model in models]
        samples = [data.samples(shape, part, burn_in) for part in judged]
        models = [refine(start, part, pull, shared, 30) for start, part in zip(starts, samples, strict=True)]
    without_fold, losses = [], []
    for fold in range(data.folds):
        kept = [part[data.fold[part] != fold] for part in (judged if small else rows)]
        if small:
            samples = [data.samples(shape, part, burn_in) for part in kept]
            refit = [refine(model, part, pull, shared, 4) for model, part in zip(models, samples, strict=True)]
        else:
            refit = _least_squares(data, shape, kept if any(map(len, kept)) else rows)[0]
        without_fold.append(refit)
        for model, part, others in zip(refit, judged, kept, strict=True):
            if len(others):
                losses.append(log_loss(model, data.samples(shape, part[data.fold[part] == fold], burn_in)))
    loss, count = np.sum([(0, 1), *losses], axis=0)
    unexplained = float(np.mean([np.diag(model.Q) + model.R for model in models]))
    return LinearFit(shape, models, without_fold, unexplained), loss / count
