"""The single faults that could make a mode misfit. Each is given the size that suits the errors best."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mode_detector.pipeline.misfit.innovations import AFTER, BEFORE, Errors
from mode_detector.plant.actuation import delayed
from mode_detector.plant.parsing.matrices import Array

SPIKE = 8.0  # times the usual distance of a value from the median of its neighbours
SPARSE = 0.2  # the largest share of the values that may be spikes
GUESSED = 0.2  # the share of the rows that a delay may replace with guessed or other ones
FELT = 4.0  # times the power left, for a signal's part whose scale and sign are more than chance
DEAD = 0.1  # a scale below this that is not felt is zero
ALL_INPUTS = -1
_LEVELS = 9  # tried at once, in each of two rounds


@dataclass(frozen=True, eq=False)
class Trial:
    """A fault of one signal, the stretch's values without it, and the mean square of the errors that are left.

    Shrinking an output shrinks its errors too. `stretching` is the factor on their power that undoes this.
    """

    kind: str
    signal: int
    size: float
    values: Array
    power: float
    stretching: float = 1.0

    @property
    def score(self) -> float:
        """The power left, in a form that can be compared between faults. Less than the noise is no better."""
        return math.inf if math.isnan(self.power) else max(self.power, 1) * self.stretching


def trials(errors: Errors) -> Iterator[Trial]:
    """Yield each kind of fault for each signal that it can affect."""
    inputs, signals = errors.stretch.inputs, len(errors.parts) - 1
    yield from _scales(errors)
    yield from _offsets(errors)
    for signal in range(inputs):
        yield _delay(errors, signal, [signal])
        yield _saturation(errors, signal)
    if inputs > 1:
        yield _delay(errors, ALL_INPUTS, list(range(inputs)))
    for signal in range(inputs, signals):
        if signals - inputs > 1:  # a late output is on time if all other signals are made late
            yield _delay(errors, signal, [other for other in range(signals) if other != signal])
        yield from _spikes(errors, signal)


def extra_noise(errors: Errors, rest: Array) -> tuple[Array, float]:
    """Return each output's noise as a multiple of the stated one, and the power that this adds to the errors.

    It is measured from one sample to the next, where other faults leave little. Errors in bursts do not count.
    """
    present, predictor = errors.stretch.present.T, errors.predictor
    impulse = predictor.impulse[:, :, errors.stretch.inputs : -1] * predictor.noise
    steps = [np.diff(row[known]) for row, known in zip(rest.reshape(present.shape), present, strict=True)]
    normal = [min(np.mean(step**2), 3 * np.median(step**2)) if len(step) else 0.0 for step in steps]  # 2.2 if Gaussian
    effect = np.sum(np.diff(impulse, axis=0, prepend=0) ** 2, axis=0)
    added = np.maximum(np.linalg.lstsq(effect, np.subtract(normal, 2), rcond=None)[0], 0)
    return np.sqrt(1 + added), float(np.mean(np.sum(impulse**2, axis=0) @ added))


def _with_column(errors: Errors, signal: int, column: Array) -> Array:
    values = errors.stretch.values.copy()
    values[:, signal] = column
    return values


def _regressions(errors: Errors, parts: Array) -> Iterator[tuple[int, float, float]]:
    """Yield each signal, the multiple of its part that best explains the errors, and the power that is left."""
    for signal, (part, whole) in enumerate(zip(errors.judged(parts[:-1]), parts[:-1], strict=True)):
        if part @ part > 1e-20 * np.sum(whole**2):  # else only round-off is left of it
            weight = float(part @ errors.total / (part @ part))
            yield signal, weight, float(errors.power(errors.total - weight * part))


def _scales(errors: Errors) -> Iterator[Trial]:
    """The size is the outputs' response as a multiple of the models', whichever signal is at fault."""
    stretch = errors.stretch
    for signal, weight, power in _regressions(errors, errors.parts):
        factor = 1 - weight
        values = _with_column(errors, signal, factor * stretch.values[:, signal])
        felt = factor**2 * errors.power(errors.judged(errors.parts[signal])) > FELT * power
        kind = "sign" if factor < 0 and felt else "scale"
        if signal < stretch.inputs:
            yield Trial(kind, signal, factor if felt or abs(factor) > DEAD else 0.0, values, power)
        elif felt:
            yield Trial(kind, signal, 1 / factor, values, power, abs(factor) ** (-2 / stretch.present.shape[1]))


def _offsets(errors: Errors) -> Iterator[Trial]:
    values = errors.stretch.values
    for signal, offset, power in _regressions(errors, errors.constant_parts):
        yield Trial("offset", signal, offset, _with_column(errors, signal, values[:, signal] - offset), power)


def _delay(errors: Errors, signal: int, moved: list[int]) -> Trial:
    """The size is in samples."""
    stretch, part = errors.stretch, errors.parts[moved].sum(axis=0)
    only_inputs = max(moved) < stretch.inputs
    # Moving outputs far would replace the samples that misfit with others.
    before, after = (only_inputs * margin + int(GUESSED * len(stretch.present)) for margin in stretch.margins)
    shifts = np.arange(-min(after, AFTER), min(before, BEFORE) + 1)
    powers = errors.powers_when_late(errors.total - errors.judged(part), part, shifts)
    best = int(powers.argmin())
    delay, power = float(shifts[best]), float(powers[best])
    if only_inputs and 0 < best < len(shifts) - 1:  # between two samples of an output, its noise would average away
        earlier, later = powers[best - 1] - power, powers[best + 1] - power
        if earlier + later > 0:  # the lowest point of a parabola through the three
            fraction = (earlier - later) / (earlier + later) / 2
            delay, power = delay + fraction, max(power - (earlier - later) * fraction / 4, 0.0)
    values = errors.stretch.values
    return Trial("delay", signal, float(delay), delayed(values, delay * np.isin(range(values.shape[1]), moved)), power)


def _saturation(errors: Errors, signal: int) -> Trial:
    column, others = errors.stretch.values[:, signal], errors.total - errors.judged(errors.parts[signal])
    largest = np.abs(errors.stretch.judged[:, signal]).max()
    best, reach = largest / 2, largest / 2
    for _ in range(2):
        levels = np.clip(np.linspace(best - reach, best + reach, _LEVELS), largest / _LEVELS, largest)
        parts = errors.predictor.parts(np.clip(column[:, None], -levels, levels), signal)
        powers = errors.power(others + errors.judged(parts))
        best, reach = float(levels[powers.argmin()]), reach / (_LEVELS // 2)
    return Trial("saturation", signal, best, _with_column(errors, signal, column.clip(-best, best)), powers.min())


def _spikes(errors: Errors, signal: int) -> Iterator[Trial]:
    column = errors.stretch.values[:, signal]
    usual = np.concatenate([column[:2], np.sort(sliding_window_view(column, 5))[:, 2], column[-2:]])
    away = (column - usual)[BEFORE:-AFTER]
    noise = errors.predictor.noise[signal - errors.stretch.inputs]
    spikes = np.abs(away) > max(SPIKE * noise, SPIKE * np.median(np.abs(away)), np.abs(away).max() / SPIKE)
    if 0 < spikes.sum() <= SPARSE * len(away):
        mended = np.where(np.pad(spikes, (BEFORE, AFTER)), usual, column)
        rest = errors.total + errors.judged(errors.predictor.parts((mended - column)[:, None], signal)[0])
        size = float(away[np.abs(away).argmax()])
        yield Trial("spike", signal, size, _with_column(errors, signal, mended), float(errors.power(rest)))
