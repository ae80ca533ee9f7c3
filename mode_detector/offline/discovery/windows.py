"""Cuts the signals into windows, and keeps of each what can tell one mode from another.

An output that follows the inputs is *driven*: a window keeps rows of a linear regression for it, and its noise. Of any
other output it keeps the level and the vibration. These *features* may depend on the operating point, the *conditions*.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.signal import lfilter

from mode_detector.offline.discovery.signals import Mask, Signals, Stretch, tiled
from mode_detector.plant.parsing.matrices import Array

Indices = NDArray[np.intp]

ROWS = 10  # of the regression in a window
ORDER = 3  # low-pass filters in the chain whose states are the regressors
LAGS = (0.1, 0.3)  # of each filter, in windows; there is a regression for fast motion and one for slow
DEADBAND = 0.03  # of an input's range
MEAN_WEIGHT = 0.3  # of a window's mean error, which is where a wandering load shows
LEAST_DRIVEN = 0.3  # the share of an output's motion that the inputs must explain
STILL = 0.01  # of a signal's range
FAINT = 0.002  # of an output's range; less vibration than this is none


@dataclass(frozen=True, eq=False)
class Windows:
    """Each array has a row for each window. `start` is its first step in the stretch numbered `stretch`."""

    recording: Indices
    stretch: Indices
    start: Indices
    regressors: Array  # by window, lag, row and regressor
    targets: Array  # by window, lag, row and driven output
    features: Array
    conditions: Array
    spreads: Array  # of each output, the driven ones first
    present: Mask
    idle: Mask  # every input is zero
    steady: Mask  # no input moves

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, chosen: Mask | Indices) -> "Windows":
        return Windows(*(getattr(self, field.name)[chosen] for field in fields(self)))


def driven_outputs(signals: Signals) -> Mask:
    """Return which outputs, or their rates, follow the inputs within a window."""
    size, outputs = (ORDER + 1) * signals.stretches[0].U.shape[1], len(signals.resolution)
    gram = np.zeros((size + 2 * outputs, size + 2 * outputs))
    for stretch in signals.stretches:
        level, slower = _chain(stretch.Y, 2, LAGS[-1], signals.width)
        rows = np.concatenate([*_chain(stretch.U, ORDER + 1, LAGS[-1], signals.width), level, level - slower], axis=2)
        rows = (rows - rows.mean(axis=1, keepdims=True)).reshape(-1, len(gram))
        gram += rows.T @ rows
    cross = gram[:size, size:]
    explained = (cross * (np.linalg.pinv(gram[:size, :size], rcond=1e-9) @ cross)).sum(axis=0)
    return (explained > LEAST_DRIVEN * np.diag(gram)[size:]).reshape(2, outputs).any(axis=0)


def cut_windows(signals: Signals, driven: Mask, offset: int = 0) -> Windows:
    """Return the windows that follow each other from step `offset` of each stretch."""
    parts = [_windows(signals, number, driven, offset) for number in range(len(signals.stretches))]
    return Windows(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Windows)))


def _chain(values: Array, length: int, lag: float, width: int, offset: int = 0) -> list[Array]:
    """Return the windows' rows after one, two and more low-pass filters."""
    states, pole = [], np.exp(-1 / (lag * width))
    for _ in range(length):
        if values.size:
            values = lfilter([1 - pole], [1, -pole], values - values[0], axis=0) + values[0]
        states.append(tiled(values, width, offset)[:, ((np.arange(ROWS) + 0.5) * width / ROWS).astype(int)])
    return states


def _means(windows: Array, count: int) -> Array:
    """Return the means of so many parts of each window."""
    edges = np.arange(count + 1) * windows.shape[1] // count
    return np.add.reduceat(windows, edges[:-1], axis=1) / np.diff(edges)[:, None]


def _windows(signals: Signals, number: int, driven: Mask, offset: int) -> Windows:
    stretch, width = signals.stretches[number], signals.width
    U, Y = tiled(stretch.U, width, offset), tiled(stretch.Y, width, offset)
    regressors, targets = _regressions(stretch, driven, width, offset)
    commands = _means(U, ROWS // 2)  # a measured input is noisy
    level, rough, least = commands.mean(axis=1), Y[:, :, ~driven], FAINT + signals.resolution / 3
    noise = np.quantile(np.abs(np.diff(Y[:, :, driven], 2, axis=1)), 0.6, axis=1)  # a step of the input does not show
    vibration = [np.diff(rough, axis=1).std(axis=1), _means(rough, ROWS).std(axis=1)]
    steady = (commands.std(axis=1) < STILL).all(axis=1)
    start = offset + width * np.arange(len(Y))
    settled = start >= width * driven.any()  # the filters start from a guess
    return Windows(
        recording=np.full(len(Y), stretch.recording),
        stretch=np.full(len(Y), number),
        start=start,
        regressors=regressors,
        targets=targets,
        features=np.hstack(
            [rough.mean(axis=1), *(np.log(v + least[~driven]) for v in vibration), np.log(noise + least[driven])]
        ),
        conditions=np.hstack([level, np.log(np.abs(level) + 5 * STILL), np.log(U.std(axis=1) + STILL)]),
        spreads=np.hstack([targets[:, -1].std(axis=1), rough.std(axis=1)]),
        present=settled & tiled(stretch.present[:, None], width, offset).any(axis=(1, 2)),
        idle=steady & (np.abs(level) < STILL).all(axis=1) & bool(U.shape[2]),
        steady=steady,
    )


def _regressions(stretch: Stretch, driven: Mask, width: int, offset: int) -> tuple[Array, Array]:
    """Return regressions that hold for a linear machine of low order, also behind a deadband or a bent actuator."""
    U = stretch.U if driven.any() else stretch.U[:, :0]
    Y = median_filter(stretch.Y[:, driven], (3, 1), mode="nearest")  # takes out single wrong values
    bends = np.hstack([np.clip(U, -DEADBAND, DEADBAND), U * np.abs(U)])
    tables = []
    for lag in LAGS:
        chains = [_chain(values, length, lag, width, offset) for values, length in ((Y, ORDER), (U, ORDER), (bends, 2))]
        tables.append(np.concatenate([*chains[0], *chains[1], *chains[2], np.ones((len(chains[0][0]), ROWS, 1))], 2))
    table = np.stack(tables, axis=1)
    table -= (1 - MEAN_WEIGHT) * table.mean(axis=2, keepdims=True)
    return table[..., Y.shape[1] :], table[..., : Y.shape[1]]
