"""The UKF beside fast-kalman's, in its quickest form for one sample: a callback for all sigma points at once."""

from collections.abc import Iterator

import kalman
import numpy as np

from measuring import Ratio, interleave
from mode_detector.api import design, load_plant, simulate
from mode_detector.base.resources import resource_path
from speed.works import stepping

PEER_SAMPLES = 1000


def ratios() -> Iterator[Ratio]:
    plant = load_plant(resource_path("config") / "ukf_second_order.yaml")
    data, (first, second) = simulate(plant, duration=6000 * plant.dt), plant.modes
    A, B = np.hstack([second.A.T, (first.A - second.A).T]), np.hstack([second.B.T, (first.B - second.B).T])
    Q = np.pad(first.Q, (0, 1)) + np.diag([0, 0, plant.keys["detector"]["drift"]])
    covariances = [matrix.ravel().tolist() for matrix in (np.diag([1, 1, 0.25]), Q, first.R)]
    drive = np.zeros(4)

    def transition(points: np.ndarray) -> np.ndarray:
        terms, images = points[:, :2] @ A + drive, points.copy()
        images[:, :2] = terms[:, :2] + points[:, 2:] * terms[:, 2:]
        return images

    def measurement(points: np.ndarray) -> np.ndarray:
        return points[:, 1:2].copy()

    def peer() -> int:
        nonlocal drive
        ukf = kalman.UnscentedKalmanFilter(3, 1, [0, 0, 0.5], *covariances, 1.0, 2.0, 0.0)
        for u, y in zip(data.U[:PEER_SAMPLES], data.Y[:PEER_SAMPLES], strict=True):
            ukf.correct_batch(y, measurement)
            drive = u @ B
            ukf.predict_batch(transition)
        return PEER_SAMPLES

    ours, theirs = interleave(stepping(design(plant, analyse=False).detector(), data), peer)
    yield Ratio("UKF step, 3 states in all", "fast-kalman", ours, theirs, 2, 5)
