"""The arrays of the bank. Those with an entry for each mode are `lanes.side_by_side`, unless they are said to be plain.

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
    R = auto()  # plain
    effects = auto()  # plain: C, and for uncertain models D and the largest offsets
    T = auto()  # T (y - D u - output_offset) has unit noise
    H = auto()  # the rows of T `effects` that are not zero
    variances = auto()  # of the noise that T takes to 1, row by row
    steady_variances = auto()  # plain: of the innovations of the exact filter
    feedthrough = auto()
    C_inverse = auto()  # plain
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
    P = auto()  # only the upper triangle is kept
    x_predicted = auto()
    P_predicted = auto()
    nis = auto()  # normalised innovation squared, e' S^-1 e; a vector by mode, with the lanes that are left over
    squares = auto()  # its terms, row by row
    spreads = auto()  # the rows' variances, in units of their noise
    scales = auto()  # the variances of that noise
    foreseen = auto()  # whether each input's next value is known along with the outputs
    lagged = auto()  # the inputs, as late as they may be
    regressors = auto()  # what each error, at its bound, adds to each input

    # The tests.
    tests = auto()  # rows: statistics, thresholds. Columns: sample, window
    recent = auto()  # for `chi_square`
    restart = auto()  # the state is to be found afresh from the next sample
    warming = auto()  # samples of warm-up left

    # Scratch space, for one group of modes.
    weights = auto()  # of each mode in each mixture; this one is for all groups
    apart = auto()  # each mode's state less the mixed one
    F = auto()
    FP = auto()
    following = auto()  # the plant's next state
    corner = auto()  # its covariance
    centred = auto()  # y - D u - output_offset
    z = auto()
    h = auto()  # a row of H, over the whole state
    columns = auto()  # in which a row of F or H is not zero
    roots = auto()  # for `covariance.take_in_batches`
    L = auto()
    H_partial = auto()  # H when some outputs are missing
