"""The arrays of the GLR kernel, for n states, p biases, N = n + p, and M channels: one for each possible onset."""

from enum import auto

from mode_detector.detection.jit.workspace import Slots


class Slot(Slots):
    """A slot named like one of the design's parameters starts with that parameter."""

    # The models. After the first, `dynamics` and `readout` hold each mode's difference from it.
    dynamics = auto()
    readout = auto()
    Q = auto()
    R = auto()
    transition = auto()  # n x N: [A E]; the columns of the modes' shares change with the sample
    observation = auto()  # [C F], likewise
    fixed_outputs = auto()  # all modes have the same readout and R, so that `T` and `H_fixed` serve
    T = auto()  # whitens, and rotates so that only the first rows depend on the state
    H_fixed = auto()
    direct = auto()  # a bias shows in the outputs of its own sample
    C_inverse = auto()
    diffuse_covariance = auto()

    # The settings.
    ridge = auto()
    threshold = auto()
    limits = auto()  # chi-square thresholds for `unknown`, by degrees of freedom
    target = auto()  # the bias in each reported mode; NaN where it is free
    penalty = auto()  # what a mode pays for its free sizes
    warm_up = auto()
    inflate = auto()

    # The filter, a copy for trials, and the filter with inflated noise.
    x = auto()
    P = auto()
    x_trial = auto()
    P_trial = auto()
    x_inflated = auto()
    P_inflated = auto()

    # The exact filters of the plant's modes, whose biases are fixed.
    exact_x = auto()
    exact_P = auto()
    exact_nis = auto()
    scores = auto()  # each mode's log-likelihood, less the best one's
    shortfall = auto()  # the log-likelihood that the filter has lost to the best mode
    behind = auto()  # samples over which it has

    # The last measurement, as scalar updates.
    step = auto()  # the change of x
    P_updated = auto()
    z = auto()
    H = auto()
    L = auto()
    rows = auto()
    K = auto()
    e = auto()
    s = auto()
    log_likelihood = auto()

    # The channels. Their index is the last one, so that loops over them vectorise.
    Psi = auto()  # N x (p M)
    g = auto()  # p M
    d = auto()  # p x M
    J = auto()  # p x p x M, lower triangle
    factor = auto()  # J = L D L', with 1 / D on the diagonal
    solved = auto()  # L^-1 d
    t = auto()
    age = auto()
    nis = auto()  # summed since the channel's onset
    degrees = auto()
    newest = auto()

    # Scratch space.
    product = auto()  # n x N
    column = auto()  # N
    Psi_next = auto()  # n x (p M)
    square = auto()  # p x p
    root = auto()
    gap = auto()  # p
    distance = auto()  # by mode
    kept_residuals = auto()

    # The decisions.
    carrying = auto()  # the bias is being estimated; else it is exactly the mode's
    settled = auto()  # samples for which the best mode has been certain
    since_alarm = auto()
    exact = auto()  # samples that have fitted without an estimated bias
    visibility = auto()  # the statistic that a switch to the nearest other mode would have caused lately
    restart = auto()
    warming = auto()
    doubt = auto()  # samples that must still fit after a restart for misfit
    held = auto()  # the last sample fitted nothing, and waits in `held_u` and `held_y`
    held_u = auto()
    held_y = auto()
    trusted_bias = auto()  # from before the held sample
