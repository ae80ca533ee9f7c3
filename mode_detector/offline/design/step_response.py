"""The step response of a linear mode."""

from collections.abc import Sequence

import numpy as np

from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array

TIME_CONSTANTS = 5  # for which a step response is followed
LEAST_SAMPLES, USUAL_SAMPLES, MOST_SAMPLES = 20, 100, 5000
LARGEST = 1e150  # at which an unstable response is cut off


def settling_samples(modes: Sequence[Mode]) -> int:
    """Return the samples in which the slowest pole settles, or an unstable one has grown as much."""
    rates = np.log(np.abs(np.concatenate([np.linalg.eigvals(mode.A) for mode in modes])) + 1e-9)
    rates = rates[np.abs(rates) > 1e-6]  # an integrator has no time scale
    if not len(rates):
        return USUAL_SAMPLES
    return int(np.clip(TIME_CONSTANTS / abs(rates.max()), LEAST_SAMPLES, MOST_SAMPLES))


def step_response(mode: Mode, samples: int) -> Array:
    """Return samples x outputs x inputs."""
    x, outputs = np.zeros_like(mode.B), []
    for _ in range(samples):
        outputs.append(mode.C @ x + mode.D)
        x = np.clip(mode.A @ x + mode.B, -LARGEST, LARGEST)
    return np.array(outputs)
