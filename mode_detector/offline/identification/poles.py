"""Keeps a fitted model stable, unless the data shows an integrator or instability."""

import dataclasses

import numpy as np

from mode_detector.offline.identification.likelihood import Samples, log_loss
from mode_detector.offline.identification.linear import MOST_ROWS, LinearFit
from mode_detector.offline.identification.scaled_data import thinned
from mode_detector.offline.identification.structure import Model
from mode_detector.offline.identification.validation import simulate_mode
from mode_detector.plant.parsing.matrices import Array, square_root

TIME_CONSTANTS = 3  # that must fit into the data for a decay to be seen
CHANCE, CHANCE_PER_SAMPLE = 8.0, 0.002  # nats; the second allows for residuals that are not quite white
NEWTON_STEPS = 30


def with_settled_poles(linear: LinearFit) -> LinearFit:
    """Move the poles that are not seen to decay. The models without each fold get the same treatment as the whole."""
    settled = []
    for mode, models in enumerate(zip(linear.models, *linear.without_fold, strict=True)):
        slowest = max(1 - TIME_CONSTANTS / len(linear.data.steps[mode]), 0.9)
        radius = _supported_radius(linear, mode, slowest)
        settled.append([_moved(model, linear.bases[mode], slowest, radius) if radius else model for model in models])
    whole, *without_fold = zip(*settled, strict=True)
    return dataclasses.replace(linear, models=whole, without_fold=without_fold)


def _supported_radius(linear: LinearFit, mode: int, slowest: float) -> float | None:
    """Return `slowest` if the data allows that, else 1 if it allows that. None leaves the poles where they are."""
    model, shape = linear.models[mode], linear.structure
    if _radius(model) <= slowest:
        return None
    samples = Samples.of(linear.data, shape, thinned(linear.data.steps[mode], MOST_ROWS), shape.order)
    allowed = log_loss(model, samples)[0] + CHANCE + CHANCE_PER_SAMPLE * len(samples.Y)
    for radius in (slowest, 1.0):
        if log_loss(_moved(model, linear.bases[mode], slowest, radius), samples)[0] <= allowed:
            return radius
    # A model that fails its own simulation is no evidence of instability.
    return slowest if _radius(model) > 1 and len(simulate_mode(linear, mode).failed) else None


def _radius(model: Model) -> float:
    return float(np.abs(np.linalg.eigvals(model.companion)).max())


def _moved(start: Model, basis: Array, beyond: float, radius: float) -> Model:
    """Give the poles larger than `beyond` this radius, with the least change to the predictions (Newton's method)."""
    model, p, n = start, start.structure.outputs, start.structure.lagged_outputs
    noise = square_root(model.Q + np.diag(model.R))
    for _ in range(NEWTON_STEPS):
        poles, right = np.linalg.eig(model.companion)
        chosen = np.flatnonzero(np.abs(poles) > beyond - 1e-9)
        excess = np.abs(poles[chosen]) - radius
        if np.abs(excess).max(initial=0) < 1e-12:
            return model
        left, turned = np.linalg.pinv(right), np.exp(-1j * np.angle(poles))
        slopes = [basis[:n].T @ np.real(turned[k] * np.outer(right[:, k], left[k, :p])) @ noise for k in chosen]
        step = np.linalg.lstsq(np.reshape(slopes, (len(chosen), -1)), -excess)[0]
        model = dataclasses.replace(model, W=model.W + basis @ step.reshape(model.W.shape) @ noise.T)
    # Repeated poles have no slope to follow, so all poles shrink alike.
    W = start.W.copy()
    W[:n] *= (radius / _radius(start)) ** (1 + np.arange(n) // p)[:, None]
    return dataclasses.replace(start, W=W)
