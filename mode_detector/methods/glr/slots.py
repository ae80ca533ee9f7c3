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
    banked = auto()  # the bank of Kalman filters runs too

    # The filter, a copy for trials, and the filter with inflated noise.
    x = auto()
    P = auto()
    x_trial = auto()
    P_trial = auto()
    x_inflated = auto()
    P_inflated = auto()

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
    named = auto()  # the mode whose bias is nearest to the estimated one
    since_jump = auto()  # samples since the last jump was found
    jump_age = auto()  # its age then
    onset_age = auto()  # of the change that may be under way
    dated = auto()  # that age comes from a jump
    restart = auto()
    warming = auto()
    held = auto()  # the last sample fitted nothing, and waits in `held_u` and `held_y`
    held_u = auto()
    held_y = auto()
    trusted_bias = auto()  # from before the held sample
