"""filterpy's IMM, set up from a plant."""

import numpy as np
from filterpy.kalman import IMMEstimator, KalmanFilter


def filterpy_imm(plant, transition, prior, x0, P0):
    """The modes must have no feedthrough and no offsets, which filterpy lacks."""
    filters = []
    for mode in plant.modes:
        kalman = KalmanFilter(mode.states, len(mode.C), mode.B.shape[1])
        kalman.F, kalman.B, kalman.H, kalman.Q, kalman.R = mode.A, mode.B, mode.C, mode.Q, mode.R
        kalman.x, kalman.P = np.array(x0, dtype=float), np.array(P0, dtype=float)
        filters.append(kalman)
    return IMMEstimator(filters, np.array(prior, dtype=float), np.array(transition, dtype=float))
