"""A wheel, x+ = a x + b u, whose load changes every 500 samples. It is simulated apart from the product."""

import dataclasses

import numpy as np

from mode_detector.api import Plant, Series
from mode_detector.methods.learned.folds import make_folds
from mode_detector.offline.identification.models import fit_models

DT = 0.01
MODES = {"empty": (0.9, 0.2), "loaded": (0.98, 0.04)}


def blank(**keys):
    return Plant(**{"dt": DT, "inputs": ["torque"], "outputs": ["speed"]} | keys)


def steps(rows, seed=0, hold=10):
    random = np.random.default_rng(seed)
    return np.repeat(random.choice([-1, 1], rows) * random.uniform(0.5, 1.5, rows), hold)[:rows]


def wheel(rows=3000, seed=0, *, torque=None, law=None, delay=0, modes=MODES, noise=0.01, load=0.0):
    """`law(k, speeds)` is added to the torque. `noise` is the sensor's."""
    random = np.random.default_rng(seed + 100)
    u = np.array(steps(rows, seed) if torque is None else np.broadcast_to(torque, rows), float)
    labels = np.array(list(modes))[np.arange(rows) // 500 % len(modes)]
    y, x = np.zeros(rows), 0.0
    for k, (v, w) in enumerate(random.standard_normal((rows, 2))):
        y[k] = x + noise * w
        u[k] += law(k, y[: k + 1]) if law else 0.0
        a, b = modes[labels[k]]
        x = a * x + b * (u[max(k - delay, 0)] + load) + 0.003 * v
    return Series(f"run {seed}", DT * np.arange(rows), u[:, None], y[:, None], labels)


def turning(mean, rows=6000):
    """The wheel's angle in place of its speed, under a torque with this mean."""
    run = wheel(rows, torque=mean + steps(rows), noise=0)
    angle = DT * (np.cumsum(run.Y) - run.Y[:, 0]) + np.random.default_rng(0).normal(0, 1e-3, rows)
    return dataclasses.replace(run, Y=angle[:, None])


def models_of(data, plant=None):
    plant, data = plant or blank(), data if isinstance(data, list) else [data]
    folds = make_folds(plant.wiring, (), data)
    return fit_models(plant, folds, folds.modes[0])


def problems(models):
    return " ".join(doubt.problem for doubt in models.doubts)


def assert_recovered(models, modes=MODES):
    for mode in models.plant.modes:
        np.testing.assert_allclose([mode.A.item(), mode.B[0, 0]], modes[mode.name], atol=0.004)
