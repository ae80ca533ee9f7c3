"""Turns numbers from a file into arrays of a known shape."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.plant.parsing.location import Location

Array = NDArray[np.float64]


def as_array(value: Any, where: Location) -> Array:
    """Return a rectangular array of finite numbers."""
    try:
        array = np.array(value, dtype=np.float64)
    except (ValueError, TypeError):
        raise where.error("must be numbers in rows of equal length.") from None
    if not np.isfinite(array).all():
        raise where.error("must hold finite numbers.")
    return array


def as_matrix(value: Any, rows: int, columns: int, meaning: str, where: Location) -> Array:
    """Return a matrix. A single row or column may be a flat list; `meaning` is like "states x inputs"."""
    array = as_array(value, where)
    if array.size == rows * columns and (array.size == 0 or (array.ndim < 2 and 1 in (rows, columns))):
        return array.reshape(rows, columns)
    if array.shape != (rows, columns):
        raise where.error(f"must be {rows} x {columns} ({meaning}), but is {_shape(array)}.")
    return array


def as_vector(value: Any, size: int, each: str, where: Location) -> Array:
    """Return a vector with a number for `each` ("state"). One number stands for all."""
    array = as_array(value, where)
    if array.ndim == 0:
        return np.full(size, float(array))
    if array.size != size or size not in array.shape:
        raise where.error(f"must have {size} numbers, one per {each}, but is {_shape(array)}.")
    return array.reshape(size)


def as_covariance(value: Any, size: int, each: str, where: Location, *, definite: bool = False) -> Array:
    """Return a covariance from a scalar, a diagonal or a matrix."""
    array = as_array(value, where)
    if array.ndim < 2 or array.size == 1 or (array.size == size and size in array.shape):
        array = np.diag(as_vector(array.item() if array.shape == (1, 1) else array, size, each, where))
    array = as_matrix(array, size, size, f"{each}s x {each}s", where)
    variances = np.diag(array)
    if (variances < 0).any():
        raise where.error(f"has the negative variance {variances.min():g}.")
    if definite and (variances == 0).any():
        raise where.error("must be positive definite, but has a zero variance. Use a small one, such as 1e-12.")
    # Judged as correlations, so that channels in very different units are treated alike.
    spread = np.sqrt(np.where(variances > 0, variances, max(variances.max(initial=0) * 1e-20, 1e-300)))
    correlation = array / spread / spread[:, None]
    if not np.allclose(correlation, correlation.T, rtol=0, atol=1e-6):
        raise where.error("must be symmetric.")
    least = np.linalg.eigvalsh(correlation).min(initial=1)
    if least < (1e-12 if definite else -1e-6):
        raise where.error(f"must be positive {'' if definite else 'semi'}definite, as a covariance is.")
    return (array + array.T) / 2


def as_distribution(value: Any, size: int, where: Location) -> Array:
    """Return probabilities, one per mode, that sum to 1."""
    vector = as_vector(value, size, "mode", where)
    if (vector < 0).any():
        raise where.error(f"has the negative probability {vector.min():g}.")
    if abs(vector.sum() - 1) > 1e-6:
        raise where.error(f"must sum to 1, but sums to {vector.sum():.7g}.")
    normalised: Array = vector / vector.sum()
    return normalised


def square_root(covariance: Array) -> Array:
    """Return L with L L' equal to a positive semidefinite covariance."""
    values, vectors = np.linalg.eigh(covariance)
    root: Array = vectors * np.sqrt(np.clip(values, 0, None))
    return root


def _shape(array: Array) -> str:
    if array.ndim == 0:
        return "a single number"
    return f"a list of {array.size}" if array.ndim == 1 else " x ".join(map(str, array.shape))
