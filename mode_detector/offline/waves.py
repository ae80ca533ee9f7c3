"""The test signals of a simulation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.plant.matrices import Array
from mode_detector.plant.scenario import WAVE_SCHEMA
from mode_detector.plant.validation import with_defaults

_DEFAULT_PERIODS = {"steps": 5, "sine": 50, "square": 50}  # samples


def wave_keys(entry: float | Mapping[str, Any]) -> dict[str, Any]:
    """Return every key of a wave; a number is a constant."""
    return with_defaults(entry if isinstance(entry, Mapping) else {"mean": entry, "amplitude": 0.0}, WAVE_SCHEMA)


def make_wave(keys: Mapping[str, Any], samples: int, dt: float, random: np.random.Generator) -> Array:
    """Return the values of a wave."""
    kind = keys["kind"]
    period = keys["period"] / dt if keys["period"] else _DEFAULT_PERIODS.get(kind, 1)
    if kind in ("sine", "square"):
        phase = np.arange(samples) / period
        shape = np.sin(2 * np.pi * phase) if kind == "sine" else np.where((phase + 1e-9) % 1 < 0.5, 1.0, -1.0)
    else:
        hold = max(round(period), 1)
        shape = _levels(kind, -(-samples // hold), random)[np.arange(samples) // hold]
    values: Array = keys["mean"] + keys["amplitude"] * shape
    return values


def _levels(kind: str, count: int, random: np.random.Generator) -> Array:
    if kind == "gaussian":
        return random.standard_normal(count)
    if kind == "uniform":
        return random.uniform(-1, 1, count)
    return random.choice([-1.0, 1.0], count) * random.uniform(0.5, 1.5, count)
