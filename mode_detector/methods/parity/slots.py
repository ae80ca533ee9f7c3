"""The arrays of the parity test's kernel."""

from enum import auto

from mode_detector.detection.jit.workspace import Slots


class Slot(Slots):
    """The residuals of all modes lie end to end, each padded with zeros to the longest."""

    taps = auto()  # a row for each value in the window
    biases = auto()
    degrees = auto()
    limits = auto()  # chi-square thresholds by degrees of freedom
    window = auto()
    missing = auto()
    r = auto()
    basis = auto()
    aside = auto()
    suspect = auto()  # the previous sample may have been an outlier

    # For uncertain models; see `thresholds`.
    uncertain = auto()
    gain = auto()
    delay_samples = auto()
    load = auto()
    most_noise = auto()  # as a factor on the variances
    speed_taps = auto()  # like `taps`: what the largest error of the time constants adds to the residuals
    speed_biases = auto()
    offset_margins = auto()  # by mode
    margins = auto()
    departed = auto()  # the inputs of the sample before the window
    effects = auto()  # scratch space: rows like `r`

    # The filters, one for each mode or none at all.
    steps = auto()  # a row for each of (1, y, u, x), a column for each of (innovation, next x)
    spans = auto()  # orthonormal rows: what an error in the window's first state does to the innovations
    x = auto()  # predicted for the newest sample
    innovations = auto()
    stepped = auto()
    rest = auto()
    peaks = auto()  # of each signal since the filters started
    filtering = auto()  # the filters took the previous sample
