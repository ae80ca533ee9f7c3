"""What a method tells the decision layer about a sample, and what the layer remembers."""

from enum import auto

from mode_detector.detection.jit.workspace import DECISION_SLOTS, Slots

# The phases. A method names one for each sample.
STARTING = 0  # it needs more samples
MISSING = 1  # it lacks a value that it needs
OUTLIER = 2  # the sample is so far from every mode that it was passed over
NO_EVIDENCE = 3  # some mode fits, and the method knows that the sample cannot tell which
INCONCLUSIVE = 4  # the evidence counts, but the method knows that it singles out no mode yet
TESTED = 5

DECISIVE = 1000.0  # the evidence against a mode that a test has rejected


class Decision(Slots):
    """A slot named like a field of `Rules` starts with that field."""

    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return DECISION_SLOTS + count

    # From the method, for each sample.
    phase = auto()
    evidence = auto()  # each mode's log-likelihood, up to a constant
    misfit = auto()  # the best mode's test statistic over its threshold
    model_allowance = auto()  # optional: the evidence that the model's errors could give, beyond the `Rules`' allowance
    noise_level = auto()  # optional: each output's noise variance, as a multiple of the stated one

    # The rules.
    address = auto()  # of the compiled layer
    transition = auto()
    temper = auto()
    allowance = auto()
    window = auto()
    span = auto()
    distrust = auto()
    guarded = auto()
    first_odds = auto()  # what the leader needs while no mode is decided

    # Validity.
    recovery = auto()  # samples that must still fit before the status stops being `unknown`
    suspicion = auto()  # samples that must still fit before another mode than the held one is believed

    # Excitation.
    output_noise = auto()
    input_reach = auto()
    noisiness = auto()
    same_response = auto()
    inputs = auto()  # a row per input, with the columns that `motion` names
    outputs = auto()  # likewise
    separation = auto()  # the recent evidence per sample between each pair of modes

    # Accumulation.
    probabilities = auto()
    predicted = auto()  # the probabilities before this sample
    held = auto()  # the mode that was last decided
    decided = auto()  # it has been decided since the start, or since no mode fitted
    settled = auto()  # the mode that was held when the last `span` had passed
    claimant = auto()  # the mode that was last singled out
    challenged = auto()  # samples since the settled mode began to lose, or one claimant gave way to another
