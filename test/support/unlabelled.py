"""Simulated machines to find modes in, and the score of what was found."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.signal import lfilter

from mode_detector.api import Plant, Series

DT = 0.01
JOINTS = {"empty": (0.15, 1.0), "loaded": (0.45, 1.0), "weak": (0.15, 0.5)}  # time constant and gain


def labels_of(data):
    return np.concatenate([series.labels for series in data])


def matched_accuracy(truth, found):
    """The balanced accuracy once each true mode is paired with a found one. A sample without a label is wrong."""
    true_modes, found_modes = (np.unique(labels[labels != ""]) for labels in (truth, found))
    shares = np.array([[np.mean(found[truth == a] == b) for b in found_modes] for a in true_modes])
    return shares[linear_sum_assignment(-shares)].sum() / len(true_modes)


def series_of(plant, table):
    U, Y = (table[[signal.name for signal in side]].to_numpy() for side in (plant.inputs, plant.outputs))
    return Series("run", table["time"].to_numpy(), U, Y, np.full(len(table), ""))


def steps(random, samples):
    """Random steps of about half a second."""
    return random.uniform(-1, 1, samples)[np.cumsum(random.random(samples) < 0.02)]


def speed(random, torque, labels):
    """A joint with friction, a sample of delay, and a noisy sensor with an offset."""
    force = np.sign(torque) * np.maximum(np.abs(torque) - 0.03, 0)
    edges = [0, *np.flatnonzero(labels[1:] != labels[:-1]) + 1, len(labels)]
    parts, last = [np.zeros(2)], 0.0
    for start, stop in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        lag, gain = JOINTS[labels[start]]
        pole = np.exp(-DT / lag)
        parts.append(lfilter([gain * (1 - pole)], [1, -pole], force[start:stop], zi=[pole * last])[0])
        last = parts[-1][-1]
    return np.concatenate(parts)[:-2] + 0.02 + 0.005 * random.standard_normal(len(labels))


def joint(**keys):
    return Plant(**{"name": "joint", "dt": DT, "inputs": ["torque"], "outputs": ["speed"]} | keys)


def joint_run(seed, *modes, samples=1500, shape=lambda torque: torque):
    """A recording with `samples` in each mode. `shape` changes the commands."""
    random, labels = np.random.default_rng(seed), np.repeat(modes, samples)
    torque = shape(steps(random, len(labels)))
    times = DT * np.arange(len(labels))
    return Series(f"run{seed}.csv", times, torque[:, None], speed(random, torque, labels)[:, None], labels)


def wide_plant():
    return Plant(dt=DT, inputs=[f"torque{k}" for k in range(5)], outputs=[f"speed{k}" for k in range(5)])


def wide_run(seed, samples):
    """Five joints that change mode together every 20 s."""
    modes = np.random.default_rng(seed).choice(list(JOINTS), samples // 2000)
    runs = [joint_run(5 * seed + k, *modes, samples=2000) for k in range(5)]
    U, Y = np.hstack([run.U for run in runs]), np.hstack([run.Y for run in runs])
    return Series(f"hour {seed}", runs[0].times, U, Y, runs[0].labels)
