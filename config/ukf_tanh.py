"""The modes of ukf_tanh.yaml."""

import math


def step(x, u, parameters):
    """Return the next state: a number here, and an array or a tuple for several states."""
    return math.tanh(parameters[0]) * x[0] + u[0]
