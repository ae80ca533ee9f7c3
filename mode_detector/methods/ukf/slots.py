"""The arrays of the UKF's kernel. Its state is the plant's n states, then the weights of all modes but the last."""

from enum import auto

from mode_detector.detection.jit.workspace import Slots


class Slot(Slots):
    """A slot named like one of the design's parameters starts with that parameter."""

    # What a user's function is given, and what it returns.
    given_x = auto()
    given_u = auto()
    given_parameters = auto()
    given_count = auto()
    returned = auto()
    returned_count = auto()  # -1 if it raised

    # The models, with the mode as first index.
    dynamics = auto()
    readout = auto()
    Q = auto()
    R = auto()
    address = auto()  # of the compiled function; 0 for a linear mode
    parameters = auto()
    parameter_count = auto()
    same_readout = auto()
    distances = auto()  # squared, between the modes' numbers
    C_inverse = auto()
    diffuse_covariance = auto()

    # The settings.
    blend_parameters = auto()
    drift = auto()
    Z = auto()  # the shape of the weights' covariance that treats all modes alike
    limits = auto()  # chi-square thresholds by degrees of freedom
    warm_up = auto()

    # The filter, and its prediction and update for this sample.
    x = auto()
    P = auto()
    x_predicted = auto()
    P_predicted = auto()
    step = auto()
    P_updated = auto()
    blend = auto()  # all the weights

    # Scratch space.
    root = auto()
    point = auto()
    images = auto()  # a row per sigma point
    weights = auto()
    h = auto()
    K = auto()
    H = auto()
    z = auto()
    S = auto()
    L = auto()
    curvature = auto()  # the part of the outputs that is quadratic in a pair of sigma points; the last row is its mean

    # The tests.
    restart = auto()
    warming = auto()
    recent = auto()  # for `chi_square`
