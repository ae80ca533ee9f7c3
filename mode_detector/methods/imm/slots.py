"""The arrays of the IMM's kernel. Where there is one per mode, the mode is the first index."""

from enum import auto

from mode_detector.detection.jit.workspace import Slots


class Slot(Slots):
    """A slot named like one of the design's parameters starts with that parameter."""

    # The models.
    A = auto()
    B = auto()
    C = auto()
    D = auto()
    Q = auto()
    R = auto()
    state_offset = auto()
    output_offset = auto()
    transition = auto()
    T = auto()  # z = T (y - D u - output_offset) has unit noise
    H = auto()  # the rows of T C that are not zero
    log_det_R = auto()
    C_inverse = auto()
    feedthrough = auto()
    same_outputs = auto()  # this mode's z is the previous mode's

    # The settings.
    safeguards = auto()
    temper = auto()
    student_t = auto()  # 0 for Gaussian
    min_separation = auto()
    rest_evidence = auto()  # the least separation of each pair of modes while the inputs are steady
    input_scales = auto()
    limits = auto()  # chi-square thresholds by degrees of freedom
    warm_up = auto()
    diffuse_covariance = auto()

    # The filters.
    x = auto()
    P = auto()
    x_predicted = auto()
    P_predicted = auto()
    reach = auto()  # the probability of each mode before the sample is seen
    nis = auto()  # normalised innovation squared, e' S^-1 e
    log_det = auto()
    log_likelihood = auto()
    centred = auto()
    z = auto()
    H_partial = auto()  # H and the Cholesky factor of R, for the channels that are present
    L_partial = auto()

    # The safeguards.
    restart = auto()  # the state is to be found afresh from the next sample
    warming = auto()  # samples of warm-up left
    misfits = auto()  # samples in a row that no mode fitted
    doubt = auto()  # samples that must still fit after a restart for misfit
    recent = auto()  # ring of (NIS, degrees of freedom)
    recent_at = auto()
    recent_nis = auto()
    recent_degrees = auto()
    separation = auto()  # running evidence per sample between each pair of modes
    input_means = auto()
    trusted = auto()  # the last mode that was `ok`
    debt = auto()  # what the best mode has yet to gain on it
    loudness = auto()  # running NIS per degree of freedom; 1 for a right model
