"""The labelled data as the linear fits and the checks read it."""

from collections.abc import Iterable, Sequence

import numpy as np

from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import Folds, Indices
from mode_detector.methods.learned.front_end import centre_and_scale
from mode_detector.plant.actuation import acting_inputs
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import Wiring

MOST_ORDER = 4
PIECE = 400  # samples that stay together when a mode's data is thinned
LARGEST_SCALE = 1000  # times the spread of an output's steps; the noise of a growing angle must not look like round-off


class ScaledData:
    """All series end to end, scaled, with NaN between them. U holds the inputs as they act, within `ranges`.

    `steps[mode]` are the rows that this mode led to. For each row, `first` is the first row of its series, and
    `recording` is the index of its recording.
    """

    def __init__(self, wiring: Wiring, folds: Folds) -> None:
        def joined(parts: Sequence[Array] | Sequence[Indices], filler: float) -> Array:
            gap = np.full((MOST_ORDER, *parts[0].shape[1:]), filler)
            return np.concatenate([block for part in parts for block in (gap, part)])

        self.wiring, self.modes, inputs = wiring, folds.modes, len(wiring.inputs)
        values = joined([_signals(wiring, series) for series in folds.series], np.nan)
        self.centre, self.scale = centre_and_scale(values)
        steps = centre_and_scale(np.diff(values[:, inputs:], axis=0))[1]
        self.scale[inputs:] = np.fmin(self.scale[inputs:], LARGEST_SCALE * steps)
        self.U, self.Y = np.split((values - self.centre) / self.scale, [inputs], axis=1)
        self.ranges = np.ptp(np.nanquantile(self.U, [0.01, 0.99], axis=0), axis=0) if inputs else np.zeros(0)
        self.fold, self.folds = joined(folds.fold_of, -1), len(folds.held_out)
        names = list(dict.fromkeys(series.name for series in folds.series))
        self.recording = joined([np.full(len(s.Y), names.index(s.name)) for s in folds.series], -1)
        truth, rows = joined([folds.truth(series) for series in folds.series], -1), np.arange(len(values))
        self.first = np.maximum.accumulate(np.where(self.fold < 0, rows + 1, 0))
        self.steps = [np.flatnonzero((truth == m) & (np.roll(truth, 1) == m)) for m in range(len(folds.modes))]
        # How many complete rows of one mode end with each row.
        before = np.where(np.isnan(values).any(axis=1), rows, np.where(truth != np.roll(truth, 1), rows - 1, 0))
        self._unbroken = rows - np.maximum.accumulate(before)

    def complete(self, lags: int, most: int) -> list[Indices]:
        """Return up to `most` of each mode's rows that have `lags` complete rows before them."""
        return [thinned(rows[self._unbroken[rows] > lags], most) for rows in self.steps]


def thinned(rows: Indices, most: int) -> Indices:
    """Return about `most` of the rows, in pieces from all over."""
    return rows[np.arange(len(rows)) // PIECE % max(-(-len(rows) // most), 1) == 0]


def lagged(values: Array, rows: Indices, lags: Iterable[int]) -> Array:
    """Return the columns of `values` at each of these numbers of samples before the rows, side by side."""
    return np.hstack([np.empty((len(rows), 0)), *(values[rows - lag] for lag in lags)])


def unexplained(targets: Array, *regressors: Array) -> Array:
    """Return what is left of the targets after a regression on these columns and a constant."""
    X = np.hstack([np.ones((len(targets), 1)), *regressors])
    basis, sizes, _ = np.linalg.svd(X, full_matrices=False)
    basis = basis[:, sizes > 1e-11 * sizes.max(initial=0)]
    left: Array = targets - basis @ (basis.T @ targets)
    return left


def _signals(wiring: Wiring, series: Series) -> Array:
    """Return [u, y] with angles unwrapped. A slow output, which would leave no complete rows, is interpolated."""
    values = np.hstack([acting_inputs(wiring, series.U), series.Y])
    sampled = np.flatnonzero(~np.isnan(series.Y).all(axis=1))
    for index, (signal, column) in enumerate(zip(wiring.signals, values.T, strict=True)):
        present = np.flatnonzero(~np.isnan(column))
        if signal.wrap:
            column[present] = np.unwrap(column[present], period=signal.turn)
        if index >= len(wiring.inputs) and 0 < len(present) < 0.8 * len(sampled):
            column[sampled] = np.interp(sampled, present, column[present])
    return values
