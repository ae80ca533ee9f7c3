"""What the decision layer must know of the models to tell a machine at rest."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mode_detector.detection.design.kalman import innovation_variances
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array

PULSE = 20  # samples for which the response to a pulse is followed


def standstill_parameters(modes: Sequence[Mode], input_size: ArrayLike) -> Mapping[str, Any]:
    """Return the `standstill` of the layer's `Rules`."""
    with np.errstate(all="ignore"):  # a mode may be unstable
        reach = np.fmin(np.max([_reach(mode) for mode in modes], axis=0), 1e30)
    alike = all(_same(mode, modes[0], ("Q", "R")) for mode in modes)
    return {
        "input_size": input_size,
        "input_reach": reach,
        "output_noise": np.min([np.diag(mode.R + mode.C @ mode.Q @ mode.C.T) for mode in modes], axis=0),
        "noisiness": [0.0 if alike else 0.5 * np.log(innovation_variances(mode)).sum() for mode in modes],
        "same_response": [[same_response(mode, other) for other in modes] for mode in modes],
    }


def same_response(mode: Mode, other: Mode) -> bool:
    """Whether two modes differ at most in their noise."""
    keys = ("A", "B", "C", "D", "state_offset", "output_offset", "parameters")
    return mode.function == other.function and _same(mode, other, keys)


def _same(mode: Mode, other: Mode, keys: Sequence[str]) -> bool:
    return all(np.array_equal(getattr(mode, key), getattr(other, key)) for key in keys)


def _reach(mode: Mode) -> Array:
    """Return the standard deviations by which a unit pulse on each input moves the outputs."""
    responses, moved = [mode.D], mode.B
    for _ in range(PULSE):
        responses.append(mode.C @ moved)
        moved = mode.A @ moved
    whitened = np.linalg.inv(np.linalg.cholesky(mode.R)) @ np.array(responses)
    return np.asarray(np.sqrt(np.sum(whitened**2, axis=(0, 1))))
