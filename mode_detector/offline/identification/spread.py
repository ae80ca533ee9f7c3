"""Measures the `uncertainty` keys: how much each mode differs from one recording to the next.

Each recording of a mode has its own small errors, one for each key and signal, which are drawn with a spread for each
key. The innovations are linear in these errors, so the spreads follow by expectation-maximisation. That leaves out what
a recording's own noise explains, and a key on which the data is silent stays at its default.
"""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import polynomial

from mode_detector.base.threads import in_threads
from mode_detector.methods.learned.folds import Indices
from mode_detector.offline.findings import rounded
from mode_detector.offline.identification.likelihood import Samples, innovations
from mode_detector.offline.identification.linear import LinearFit
from mode_detector.offline.identification.scaled_data import ScaledData, thinned
from mode_detector.offline.identification.structure import Model
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.uncertainty import Uncertainty

LEAST_ROWS, MOST_ROWS, MOST_RECORDINGS = 100, 1200, 12  # of one mode in one recording, and recordings of one mode
COVER = 2.0  # standard deviations between recordings that a key stands for
PRIOR = 0.5  # recordings' worth of belief in the defaults, so that a few that agree by chance do not look exact
ITERATIONS = 300
START = 0.01  # the least spread from which the iterations begin, as they cannot leave zero
NUDGE = 1e-4  # of the time scale
LARGEST = {"gain": 1.0, "time_constants": 1.0}


@dataclass(frozen=True, eq=False)
class _Recording:
    """The innovations of one mode in one recording, and their slope in each error."""

    innovations: Array
    slopes: Array
    keys: Sequence[str]


def measure_uncertainty(linear: LinearFit, defaults: Uncertainty) -> dict[str, float]:
    """Return the keys that apply, or none if no mode is in two recordings. `defaults` are what `design` would allow."""
    data, recordings, freedom = linear.data, [], 0
    for model, rows in zip(linear.models, data.complete(linear.structure.order, len(data.Y)), strict=True):
        parts = [rows[data.recording[rows] == index] for index in np.unique(data.recording[rows])]
        parts = [thinned(part, MOST_ROWS) for part in parts if len(part) >= LEAST_ROWS][:MOST_RECORDINGS]
        if len(parts) > 1:
            recordings += in_threads(partial(_linearised, data, model), parts)
            freedom += len(parts) - 1
    if not freedom:
        return {}
    priors = {key: (getattr(defaults, key) / COVER) ** 2 for key in recordings[0].keys}
    variances, errors = _variances(recordings, priors, freedom)
    found = {key: min(COVER * variance**0.5, LARGEST.get(key, np.inf)) for key, variance in variances.items()}
    left = [each.innovations - each.slopes @ error for each, error in zip(recordings, errors, strict=True)]
    levels = np.log([each.reshape(-1, data.Y.shape[1]).std(axis=0) + 1e-3 for each in left])
    squares = np.sum((levels - levels.mean(axis=0)) ** 2, axis=0).max() + PRIOR * (np.log(defaults.noise) / COVER) ** 2
    found["noise"] = np.exp(COVER * np.sqrt(squares / (len(levels) - 1 + PRIOR)))
    return {field.name: rounded(found[field.name], 2) for field in dataclasses.fields(defaults) if field.name in found}


def _variances(
    recordings: Sequence[_Recording], priors: Mapping[str, float], freedom: int
) -> tuple[dict[str, float], Array]:
    """Return each key's variance between recordings, and each recording's most likely errors."""
    members = np.array([[each == key for each in recordings[0].keys] for key in priors], float)
    information = np.array([each.slopes.T @ each.slopes for each in recordings])
    pulls = np.array([each.slopes.T @ each.innovations for each in recordings])[..., None]
    prior = np.array(list(priors.values())) + 1e-12
    variances = np.maximum(prior, START**2)
    for _ in range(ITERATIONS):
        covariances = np.linalg.inv(information + np.diag(1 / (variances @ members)))
        errors = (covariances @ pulls)[..., 0]
        # Each model was fitted to its recordings, which hides one recording's worth of their errors.
        squares = np.sum(errors**2, axis=0) + freedom * np.einsum("rii->i", covariances) / len(recordings)
        variances = (members @ squares / members.sum(axis=1) + PRIOR * prior) / (freedom + PRIOR)
    return dict(zip(priors, variances.tolist(), strict=True)), errors


def _linearised(data: ScaledData, model: Model, rows: Indices) -> _Recording:
    samples = Samples.of(data, model.structure, rows, model.structure.order)
    plain = innovations(model, samples)[0]
    slopes = [("time_constants", (plain - innovations(_quicker(model, 1 + NUDGE), samples)[0]) / NUDGE)]
    slopes += [(key, plain - innovations(model, changed)[0]) for key, changed in _changed(data, model, rows, samples)]
    return _Recording(plain, np.column_stack([slope for _, slope in slopes]), [key for key, _ in slopes])


def _changed(data: ScaledData, model: Model, rows: Indices, samples: Samples) -> Iterator[tuple[str, Samples]]:
    """Yield each key, once for each of its signals, with the samples as an error of 1 would leave them."""
    inputs, lags = data.U.shape[1], np.arange(1, model.structure.order + 1)
    for index in range(inputs):
        u, earlier = (data.U[rows[:, None] - lags - late, index] for late in (0, 1))
        changes = {
            "gain": u + data.centre[index] / data.scale[index],
            "delay_samples": np.nan_to_num(earlier - u),
            "load": data.ranges[index],
        }
        for key, change in changes.items():
            drive = samples.drive.copy()
            drive[:, index:-1:inputs] += change
            yield key, dataclasses.replace(samples, drive=drive)
    for offset in np.diag(np.sqrt(model.R)):
        yield "sensor_offset", dataclasses.replace(samples, Y=samples.Y - offset)


def _quicker(model: Model, factor: float) -> Model:
    """Return the model with each pole's distance from 1 multiplied by the factor, and the same static gain."""
    order, p = model.structure.order, model.structure.outputs
    # Row j holds the coefficients of factor^j (z + factor - 1)^(order - j), from z^order down.
    powers = [factor**j * polynomial.polypow([factor - 1, 1], order - j)[::-1] for j in range(order + 1)]
    mix = np.array([np.pad(row, (order + 1 - len(row), 0)) for row in powers])
    outputs, inputs = (part.reshape(order, -1, p) for part in np.split(model.W[:-1], [order * p]))
    outputs = np.tensordot(mix[1:, 1:].T, outputs, 1) - mix[0, 1:, None, None] * np.eye(p)
    inputs = np.tensordot(mix[1:, 1:].T, inputs, 1)
    return dataclasses.replace(model, W=np.vstack([*outputs, *inputs, factor**order * model.W[-1]]))
