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
    input_taps = auto()  # by input and sample: like `taps`, for shorter residuals of the same lengths
    state_taps = auto()  # by mode: from the window to its first state
    speed_roots = auto()  # by mode, triangular: from `course` to the effect of the largest error of the time constants
    offset_margins = auto()  # by mode
    margins = auto()
    departed = auto()  # the inputs of the sample before the window
    effects = auto()  # scratch space: rows like those of `input_taps`
    course = auto()  # scratch space: the window's inputs, 1, and its first state

    # The filters, one for each mode or none at all.
    steps = auto()  # a row for each of (1, y, u, x), a column for each of (innovation, next x)
    spans = auto()  # orthonormal rows: what an error in the window's first state does to the innovations
    x = auto()  # predicted for the newest sample
    innovations = auto()
    stepped = auto()
    rest = auto()
    peaks = auto()  # of each signal since the filters started
    filtering = auto()  # the filters took the previous sample
