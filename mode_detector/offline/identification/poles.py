"""Keeps a fitted model stable, unless the data shows an integrator or instability."""

import dataclasses

import numpy as np

from mode_detector.offline.identification.likelihood import Samples, log_loss
from mode_detector.offline.identification.structure import Model
from mode_detector.plant.parsing.matrices import Array, square_root

TIME_CONSTANTS = 3  # that must fit into the data for a decay to be seen
CHANCE, CHANCE_PER_SAMPLE = 8.0, 0.002  # nats; the second allows for residuals that are not quite white
NEWTON_STEPS = 30


def with_settled_poles(model: Model, samples: Samples, basis: Array) -> Model:
    """Move the poles that are not seen to decay inside the unit circle, or else onto it, if the data allows either.

    `basis` is as for `refine`.
    """
    slowest = max(1 - TIME_CONSTANTS / len(samples.Y), 0.9)
    if np.abs(np.linalg.eigvals(model.companion)).max() <= slowest:
        return model
    allowed = log_loss(model, samples)[0] + CHANCE + CHANCE_PER_SAMPLE * len(samples.Y)
    for radius in (slowest, 1.0):
        moved = _moved(model, basis, slowest, radius)
        if moved and log_loss(moved, samples)[0] <= allowed:
            return moved
    return model


def _moved(model: Model, basis: Array, beyond: float, radius: float) -> Model | None:
    """Give the poles larger than `beyond` this radius, with the least change to the predictions (Newton's method)."""
    p, n = model.structure.outputs, model.structure.lagged_outputs
    noise = square_root(model.Q + np.diag(model.R))
    for _ in range(NEWTON_STEPS):
        poles, right = np.linalg.eig(model.companion)
        chosen = np.flatnonzero(np.abs(poles) > beyond - 1e-6)
        excess = np.abs(poles[chosen]) - radius
        if np.abs(excess).max(initial=0) < 1e-12:
            return model
        left, turned = np.linalg.pinv(right), np.exp(-1j * np.angle(poles))
        slopes = [basis[:n].T @ np.real(turned[k] * np.outer(right[:, k], left[k, :p])) @ noise for k in chosen]
        step = np.linalg.lstsq(np.reshape(slopes, (len(chosen), -1)), -excess)[0]
        model = dataclasses.replace(model, W=model.W + basis @ step.reshape(model.W.shape) @ noise.T)
    return None
