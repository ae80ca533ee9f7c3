"""The arrays of the learned detector's kernel. Signals are ordered outputs first, then inputs."""

from enum import auto

from mode_detector.detection.jit.workspace import Slots


class Slot(Slots):
    """A slot named like a key of the model starts with that key's numbers."""

    # The model.
    window = auto()
    test_window = auto()
    growing = auto()
    centre = auto()
    scale = auto()
    width = auto()
    reach = auto()
    patience = auto()
    predictor = auto()
    error_scale = auto()
    error_limit = auto()
    rest = auto()
    quiet = auto()
    longest_hold = auto()
    bias = auto()
    allowance = auto()
    tolerance = auto()
    experts = auto()  # a row per expert: start, features, columns, local models, lags, weight, two limits
    coefficients = auto()  # those of all experts, end to end
    local_models = auto()  # a row per local model of all experts: owner, constant
    sections = auto()  # band x biquad x (b0, b1, b2, 1, a1, a2)
    angles = auto()  # the size of each signal's turn, or 0
    probe = auto()  # the slot that is copied to `Io.state`, for fitting

    # The signals.
    last = auto()  # the last value of each signal, as given
    ages = auto()  # samples since each output was last present
    expected = auto()
    errors = auto()
    clean = auto()  # usable samples in a row, this one counted
    misfits = auto()  # outliers in a row
    jumped = auto()  # the averages restarted because of outliers

    # The features. Averages have a row per window: short, middle, long.
    features = auto()  # as `Layout` describes, then `clean`
    seen = auto()  # samples in the averages of signals
    errors_seen = auto()
    means = auto()
    error_means = auto()
    error_sizes = auto()
    error_products = auto()
    variations = auto()
    joined = auto()  # each output without the jumps over gaps
    filter_states = auto()
    amplitudes = auto()

    # The decision.
    products = auto()  # one expert's coefficients times its features
    drifts = auto()  # per expert, the running mean of each whitened residual
    votes = auto()  # per expert: a vote per mode, then the spread and the drift of its residuals
    evidence = auto()
    held = auto()  # samples for which the inputs have been steady
    resting = auto()  # samples in a row at rest
