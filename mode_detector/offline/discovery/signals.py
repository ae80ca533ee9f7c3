"""The recordings as scaled arrays without holes, and the length of window that suits the machine."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.signal import correlate

from mode_detector.base.errors import InputError
from mode_detector.detection.method import Series
from mode_detector.offline.findings import listed
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import Wiring

Mask = NDArray[np.bool_]

SHORTEST, USUAL = 20, 50  # steps in a window
LEAST_SECONDS = 0.5  # of a window
LEAST_WINDOWS, PLENTY_OF_WINDOWS = 20, 100
REPEATING = 0.7  # the autocorrelation at which the outputs are taken to go through a cycle
TAIL = 0.001  # the share of values at either end that does not count towards a signal's range
WILD = 3.0  # ranges beyond the range, where a value is taken as missing
EXAMINED = 50_000  # samples from which the time scales and the resolution are measured


@dataclass(frozen=True, eq=False)
class Stretch:
    """One series, with a row for each step. `present` is false where the outputs had to be interpolated."""

    recording: int
    U: Array
    Y: Array
    present: Mask


@dataclass(frozen=True, eq=False)
class Signals:
    """The signals that vary, in units of their range. Inputs keep their zero, and outputs are centred.

    A step is the mean of `stride` samples, and a window has `width` steps. `resolution` is each output's smallest
    change.
    """

    stretches: Sequence[Stretch]
    stride: int
    width: int
    resolution: Array
    warnings: Sequence[str]


def prepare(wiring: Wiring, data: Sequence[Series]) -> Signals:
    """Refuse data that is too short, or in which no output moves."""
    lengths = np.array([len(series.Y) for series in data], int)
    if (usable := lengths[lengths >= SHORTEST].sum()) < (needed := LEAST_WINDOWS * SHORTEST):
        raise InputError(
            f"The recordings are too short to find modes in. That takes {needed} samples ({needed * wiring.dt:g} "
            f"s at dt = {wiring.dt:g} s) in stretches of {SHORTEST} or more, and they hold {usable}. Record more."
        )
    table, inputs, constant = _varying(wiring, data)
    if inputs == table.shape[1]:
        raise InputError(
            f"No output ever changes, so nothing can tell modes apart. Constant or absent: {listed(constant)}. "
            "Check the signals' sources, and record the machine at work."
        )
    present = np.isfinite(table[:, inputs:]).any(axis=1, keepdims=True)
    edges = np.cumsum(lengths)[:-1]
    parts, seen = np.split(table, edges), np.split(present, edges)
    for part in parts:
        _interpolate(part)
    samples = _window(parts[lengths.argmax()], inputs, wiring.dt, lengths)
    stride = max(samples // USUAL, 1)
    numbers = {name: number for number, name in enumerate(dict.fromkeys(series.name for series in data))}
    stretches = []
    for series, part, has in zip(data, parts, seen, strict=True):
        U, Y = np.split(tiled(part, stride).mean(axis=1), [inputs], axis=1)
        stretches.append(Stretch(numbers[series.name], U, Y, tiled(has, stride)[:, :, 0].sum(axis=1) > 0))
    changes = np.abs(np.diff(table[:EXAMINED, inputs:], axis=0)).T
    resolution = np.array([np.quantile(each[each > 0], 0.1) if each.any() else 0 for each in changes]) / stride
    warnings = [
        f"{name} never changes, so it says nothing about the modes. Check its source, or remove it."
        for name in constant
    ]
    return Signals(stretches, stride, samples // stride, resolution, warnings)


def tiled(values: NDArray, width: int, offset: int = 0) -> NDArray:
    """Return a table's rows from `offset` on in whole groups of `width`."""
    count = max(len(values) - offset, 0) // width
    return values[offset : offset + count * width].reshape(count, width, values.shape[1])


def _varying(wiring: Wiring, data: Sequence[Series]) -> tuple[Array, int, list[str]]:
    """Return the signals that vary as one table, how many of them are inputs, and the names of the others."""
    table, inputs = np.concatenate([np.hstack([s.U, s.Y]) for s in data], dtype=float), len(wiring.inputs)
    varies = np.zeros(table.shape[1], bool)
    for index, values in enumerate(table.T):
        known = values[np.isfinite(values)]
        if len(known) and known.min() < known.max():
            low, middle, high = np.quantile(median_filter(known, 3), [TAIL, 0.5, 1 - TAIL])
            span, varies[index] = high - low or np.ptp(known), True
            values[(values < low - WILD * span) | (values > high + WILD * span)] = np.nan
            values[:] = (values - middle * (index >= inputs)) / span
    constant = [f"'{signal.name}'" for signal, moves in zip(wiring.signals, varies, strict=True) if not moves]
    return table[:, varies], int(varies[:inputs].sum()), constant


def _interpolate(table: Array) -> None:
    rows = np.arange(len(table))
    for column in table.T:
        if not (known := np.isfinite(column)).all():
            column[:] = np.interp(rows, rows[known], column[known]) if known.any() else 0


def _window(longest: Array, inputs: int, dt: float, lengths: NDArray[np.intp]) -> int:
    """Return the samples in a window: the time in which the signals move, or one cycle of a machine without inputs."""
    centred = longest[:EXAMINED] - longest[:EXAMINED].mean(axis=0)
    memory = np.array([correlate(x, x, method="fft")[len(x) - 1 :] / (x @ x + 1e-30) for x in centred.T])
    paces = np.argmax(memory < 0.5, axis=1)  # where each autocorrelation has fallen to a half
    # Windows must be many, and fit into the series that hold most of the data.
    typical = np.sort(lengths)[np.searchsorted(np.cumsum(np.sort(lengths)), lengths.sum() / 2)]
    most = max(min(lengths.sum() // PLENTY_OF_WINDOWS, typical // 4), SHORTEST)
    if not inputs:
        repeats = np.median(memory, axis=0)[: most + 1]
        repeats *= np.minimum.accumulate(repeats) < 0.5  # a cycle comes back after it has gone away
        if repeats.max() > REPEATING:
            cycle = int(repeats.argmax())
            return cycle * -(-SHORTEST // cycle)
    pace = min(np.median(side) for side in np.split(paces, [inputs]) if len(side))
    return int(np.clip(max(pace / 2, round(LEAST_SECONDS / dt)), SHORTEST, most))
