"""A mode's prediction errors over a stretch of samples, as a sum of one part for each signal.

The errors are those of the steady-state Kalman predictor, in standard deviations. They are linear in the signals, so
the effect of a wrong scale, offset or delay in one signal can be fitted without running a filter again.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.uncertainty import Uncertainty

WINDOW = 256  # the most samples that are judged at once
BEFORE, AFTER = 64, 16  # further samples on each side: the longest delay and lead that can be found
_LENGTH = BEFORE + WINDOW + AFTER
_FFT = 2 * _LENGTH
_FASTER = 1e-4  # the step of the derivative by the speed of the dynamics
_SWEEPS, _SETTLED = 20, 0.02


@dataclass(frozen=True, eq=False)
class Stretch:
    """The acting inputs, the outputs and a column of ones, with `BEFORE` and `AFTER` rows around the judged ones.

    Lost outputs are interpolated in `values`. `present` says which outputs of the judged rows were measured.
    `margins` are the rows before and after them that were recorded; the others repeat the nearest.
    """

    values: Array
    present: NDArray[np.bool_]
    margins: tuple[int, int]

    @property
    def inputs(self) -> int:
        """The number of inputs."""
        return int(self.values.shape[1] - self.present.shape[1] - 1)

    @property
    def judged(self) -> Array:
        """The judged rows of `values`."""
        return self.values[BEFORE:-AFTER]


class Predictor:
    """x+ = A x + B z and errors = C x + D z, where z is a row of a stretch. `noise` is each output's stated spread."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        self._A, self._B, self._C, self._D, self.noise = (
            np.array(keys[key], dtype=float) for key in [*"ABCD", "noise"]
        )
        self.states = len(self._A)

    def _responses(self, speed: float) -> tuple[Array, Array]:
        """Return the errors' response to the first state and to an impulse, with the dynamics so many times as fast."""
        step = np.eye(self.states) + speed * (self._A - np.eye(self.states))
        free = self._C[None]
        while len(free) < _LENGTH:
            free, step = np.concatenate([free, free @ step]), step @ step
        return free[:_LENGTH], np.concatenate([self._D[None], free[: _LENGTH - 1] @ (speed * self._B)])

    @cached_property
    def _tables(self) -> tuple[Array, Array, NDArray[np.complex128], NDArray[np.complex128]]:
        (free, impulse), (fast_free, fast_impulse) = self._responses(1.0), self._responses(1 + _FASTER)
        by_speed = (fast_impulse - impulse) / _FASTER
        starts = np.concatenate([free, (fast_free - free) / _FASTER], axis=2)
        return starts, impulse, np.fft.rfft(impulse, _FFT, axis=0).T, np.fft.rfft(by_speed, _FFT, axis=0).T

    @property
    def starts(self) -> Array:
        """What an unknown first state can add to the errors, by sample, output and direction."""
        return self._tables[0]

    @property
    def impulse(self) -> Array:
        """The errors' response to an impulse, by sample, output and signal."""
        return self._tables[1]

    def parts(self, columns: Array, signals: Any = slice(None)) -> Array:
        """Return the errors that each column causes as one of `signals`, by column, output and sample."""
        spectra = np.fft.rfft(columns.T, _FFT)[:, None] * self._tables[2][signals]
        return np.fft.irfft(spectra, _FFT)[..., : len(columns)]

    def by_speed(self, values: Array) -> Array:
        """Return the derivative of the errors by the speed of the dynamics."""
        spectra = np.fft.rfft(values.T, _FFT)[:, None] * self._tables[3]
        return np.fft.irfft(spectra.sum(axis=0), _FFT)[..., : len(values)]


class Errors:
    """One mode's errors over one stretch. `parts` are by signal, output and row; `total` is their sum, `judged`."""

    def __init__(self, predictor: Predictor, stretch: Stretch) -> None:
        self.predictor, self.stretch = predictor, stretch
        self._present = stretch.present.T.ravel()
        starts = predictor.starts[: len(stretch.present)].transpose(1, 0, 2).reshape(len(self._present), -1)
        starts = starts * self._present[:, None]
        lengths = np.linalg.norm(starts, axis=0)
        directions, sizes, _ = np.linalg.svd(starts / np.where(lengths > 0, lengths, 1), full_matrices=False)
        self._starts = directions[:, sizes > 1e-8]
        self._degrees = max(int(self._present.sum()) - self._starts.shape[1], 1)
        self.parts = predictor.parts(stretch.values)
        self.constant_parts = predictor.parts(np.ones_like(stretch.values))
        self.total = self.judged(self.parts.sum(axis=0))

    def judged(self, errors: Array) -> Array:
        """Return the judged rows, output after output, less all that the first state can explain."""
        rows = errors[..., BEFORE:-AFTER].reshape(*errors.shape[:-2], len(self._present)) * self._present
        rest: Array = rows - (rows @ self._starts) @ self._starts.T
        return rest

    def power(self, judged: Array) -> Array:
        """Return the mean square of judged errors, which is 1 for a mode that fits."""
        power: Array = np.einsum("...k,...k", judged, judged) / self._degrees
        return power

    def powers_when_late(self, judged: Array, part: Array, shifts: NDArray[np.intp]) -> Array:
        """Return the mean square of judged errors plus a part that comes each of so many samples late."""
        present = self.stretch.present.T
        windows = sliding_window_view(part, present.shape[1], axis=1)[:, BEFORE - shifts] * present[:, None]
        weights = np.column_stack([judged, self._starts]).reshape(*present.shape, -1)
        products = (windows @ weights).sum(axis=0)
        squares = np.einsum("osk,osk->s", windows, windows) - np.sum(products[:, 1:] ** 2, axis=1)
        powers: Array = np.maximum(judged @ judged + 2 * products[:, 0] + squares, 0) / self._degrees
        return powers

    def by_output(self, judged: Array) -> Array:
        """Return the mean square of each output's judged errors."""
        present = self.stretch.present.T
        power: Array = np.sum(judged.reshape(present.shape) ** 2, axis=1) / np.maximum(present.sum(axis=1), 1)
        return power

    def unexplained(self, values: Array, uncertainty: Uncertainty) -> tuple[Array, float]:
        """Return the errors of these values that the uncertainty leaves, and the power of the inputs' part."""
        predictor, inputs = self.predictor, self.stretch.inputs
        parts, changed = self.parts.copy(), (values != self.stretch.values).any(axis=0)
        parts[changed] = predictor.parts(values[:, changed], changed)
        driven, constant = parts[:inputs], self.constant_parts
        columns = [
            uncertainty.time_constants * predictor.by_speed(values)[None],
            uncertainty.gain * driven,
            uncertainty.delay_samples * np.gradient(driven, axis=-1),
            uncertainty.load * np.ptp(values[:, :inputs], axis=0)[:, None, None] * constant[:inputs],
            uncertainty.sensor_offset * predictor.noise[:, None, None] * constant[inputs:-1],
        ]
        rest = _bounded_rest(self.judged(np.concatenate(columns)), self.judged(parts.sum(axis=0)))
        return rest, float(self.power(self.judged(driven.sum(axis=0))))


def _bounded_rest(columns: Array, errors: Array) -> Array:
    """Return the errors less their best fit by the columns, each with a weight from -1 to 1."""
    gram, target, weights = columns @ columns.T, columns @ errors, np.zeros(len(columns))
    used = np.flatnonzero(np.diag(gram) > 0).tolist()
    for _ in range(_SWEEPS):  # coordinate descent: scipy.optimize would take longer to import than all of this runs
        before = weights.copy()
        for i in used:
            weights[i] = min(max(weights[i] + (target[i] - gram[i] @ weights) / gram[i, i], -1.0), 1.0)
        if np.abs(weights - before).max() < _SETTLED:
            break
    rest: Array = errors - weights @ columns
    return rest
