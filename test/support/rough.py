"""A vehicle that no linear model describes: the ground sets the colour of a vibration that grows with speed."""

import numpy as np
from scipy.signal import lfilter

from mode_detector.api import Plant
from mode_detector.detection.method import Series

DT = 0.01
POLES = {"road": 0.7, "gravel": -0.3, "mud": 0.97}


def vehicle(**keys):
    return Plant(**{"dt": DT, "inputs": ["speed"], "outputs": ["shake", "load"]} | keys)


def drive(seed, *grounds, samples=600):
    """A recording with `samples` on each ground."""
    random = np.random.default_rng(seed)
    labels = np.repeat(grounds, samples)
    speed = np.repeat(random.uniform(0.3, 2, len(labels) // 100 + 1), 100)[: len(labels)]
    shake = np.concatenate([lfilter([1], [1, -POLES[ground]], random.standard_t(4, samples)) for ground in grounds])
    load = speed**2 + 3 * (labels == "mud") + 0.1 * random.standard_normal(len(labels))
    Y = np.column_stack([speed * shake, load])
    return Series(f"drive {seed}", DT * np.arange(len(labels)), speed[:, None], Y, labels)
