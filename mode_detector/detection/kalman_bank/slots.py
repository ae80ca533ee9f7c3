"""The arrays of the bank. Where there is one per mode, the mode is the first index.

For exact models a filter's state is the plant's n states. Otherwise the errors follow, each as a share of its bound:
the speed of each state; the gain, load, friction, lateness and earliness of each input; the offset of each output.
"""

from enum import auto

from mode_detector.detection.jit.workspace import BANK_SLOTS, Slots


class Bank(Slots):
    """`layout` fills them."""

    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return BANK_SLOTS + count

    # The models.
    dynamics = auto()  # from (x, u, 1) to the next state
    readout = auto()  # from (x, u, 1) to the outputs
    Q = auto()
    R = auto()
    effects = auto()  # C, and for uncertain models D and the largest offsets
    T = auto()  # T (y - D u - output_offset) has unit noise
    H = auto()  # the rows of T `effects` that are not zero
    variances = auto()  # of the noise that T takes to 1, row by row
    steady_variances = auto()  # of the innovations of the exact filter
    feedthrough = auto()
    same_outputs = auto()  # this mode's z is the previous mode's
    C_inverse = auto()
    diffuse_covariance = auto()

    # The settings.
    address = auto()  # of the compiled bank
    bounds = auto()  # the fields of `Uncertainty`
    margins = auto()  # rows: the least and the greatest value of each state of a filter
    student_t = auto()  # 0 for Gaussian
    limits = auto()  # chi-square thresholds by degrees of freedom
    warm_up = auto()

    # The filters.
    x = auto()
    P = auto()
    x_predicted = auto()
    P_predicted = auto()
    nis = auto()  # normalised innovation squared, e' S^-1 e; before the update, the weights of a mixture
    squares = auto()  # its terms, row by row
    spreads = auto()  # the rows' variances, in units of their noise
    scales = auto()  # the variances of that noise
    foreseen = auto()  # whether each input's next value is known along with the outputs
    lagged = auto()  # the inputs, as late as they may be
    regressors = auto()  # what each error, at its bound, adds to each input

    # The tests.
    tests = auto()  # rows: statistics, thresholds. Columns: sample, window
    recent = auto()  # for `chi_square.add_to_window`
    restart = auto()  # the state is to be found afresh from the next sample
    warming = auto()  # samples of warm-up left
    outliers = auto()  # in a row

    # Scratch space.
    F = auto()
    FP = auto()
    h = auto()
    K = auto()
    z = auto()
    L = auto()
    H_partial = auto()
