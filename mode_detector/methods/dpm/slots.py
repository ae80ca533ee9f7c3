"""The arrays of the data projection kernel.

A row is (z, y). Fit 0 slides over the stream; fit j > 0 is the record of mode j - 1 joined by the newest rows.
Each fit has two factors: the live one, and a shadow that only gains rows and replaces it once it has them all.
"""

from enum import auto

from mode_detector.detection.jit.workspace import Slots


class Slot(Slots):
    """A slot named like one of the design's parameters starts with that parameter."""

    # The settings.
    entries = auto()  # (age, signal) of each entry of a row
    centre = auto()
    find_centre = auto()  # it is to be taken from the first whole sample
    drift = auto()
    threshold = auto()
    sample_limit = auto()
    limits = auto()  # for recognition, by number of rows
    outliers = auto()
    least_rows = auto()
    twins = auto()

    # The data.
    history = auto()  # newest first: the inputs, the outputs, 1
    row = auto()
    ring = auto()
    newest = auto()
    rest = auto()  # a row as the factor's rotations leave it; it ends with the errors of prediction
    spare = auto()  # of the size of y
    share = auto()  # 1 - h of this row in the sliding fit

    # The fits.
    length = auto()
    prior = auto()  # the factor without any row of the stream
    factors = auto()  # fit x 2 x p x (p + outputs)
    live = auto()  # which of the two
    counts = auto()
    sums = auto()  # of the rows' whitened residuals squared
    energy = auto()  # of each signal, over the rows of fit 0
    scales = auto()  # the energies by which its two factors' ridges were set

    # The noise of each fit, as a factor of R; while it is being learnt, of R times `noise_degrees`.
    noise = auto()
    noise_degrees = auto()
    learning = auto()
    quiet = auto()  # by output: samples in a row far below the learnt noise
    log_det = auto()

    # The decisions.
    g = auto()  # the cumulative sum
    rising = auto()  # samples since it was zero
    misfits = auto()  # in a row
    waiting = auto()  # samples until the regressors hold nothing from before a switch
    settling = auto()  # samples until the recognition window holds none of those
    armed = auto()  # the sliding fit has reached `least_rows` since the last switch
