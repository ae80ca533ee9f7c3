"""The interacting multiple model filter (Blom and Bar-Shalom; as applied by Hasan, Mnati and Obied, 2018).

With mode probabilities mu, and pi_ij the chance of going from mode i to mode j, one sample is:

    c_j  = sum_i pi_ij mu_i                 w_ij = pi_ij mu_i / c_j
    x0_j = sum_i w_ij x_i                   P0_j = sum_i w_ij (P_i + (x_i - x0_j)(x_i - x0_j)')
    a Kalman step of mode j from (x0_j, P0_j) gives the innovation e_j and its covariance S_j
    l_j  = -(e_j' S_j^-1 e_j + ln det S_j) / 2
    mu_j = c_j exp(l_j - max l), normalised

With `safeguards: false` the probabilities and states equal filterpy's to 1e-9. Where modes are barely apart, a wrong
one reaches a confidence c on up to (1 - stay_probability)(1 - c) / c of the samples, so the default stay is long.

The paper of 2018 needs these corrections. Equations (66) and (73) must take the spread about the mixed estimate, and
mixing runs at every sample. (74) lacks the input, (76) a transpose, and (79) the factor (2 pi)^l.
"""

from mode_detector.detection.kalman_bank.defaults import MIN_SEPARATION
from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary=(
        "The interacting multiple model estimator: a Kalman filter for each mode, mixed by the modes' probabilities."
    ),
    options={
        "stay_probability": schema.number(
            "The chance per sample that the mode does not change. Default: one change in 1000 s, kept within 0.999 to "
            "0.999999.",
            above=0,
            maximum=1,
        ),
        "transition": schema.numbers("In place of `stay_probability`: row i holds the chances of going from mode i."),
        "prior": schema.numbers("The probability of each mode at the start. Default: equal."),
        "initial_state": schema.numbers("The state at the first sample. Default: found from the first samples."),
        "initial_covariance": schema.numbers("The covariance of `initial_state`."),
        "unlisted": schema.section(
            "Adds a mode for faults that have no model: the first mode with more process noise (the two-Q IMM).",
            {
                "name": schema.text("The added mode's name.", "fault"),
                "input_std": schema.numbers("The expected size of a fault on each input; Q grows by B diag(std^2) B'."),
                "scale": schema.number("A factor on Q. Default: 100, or 1 beside `input_std`.", minimum=1),
            },
        ),
        "false_alarm": schema.probability(
            "The chance per sample that a test for `unknown` rejects a right model.", 1e-6
        ),
        "window": schema.integer(
            "The number of recent samples that the tests for `unknown` and `ambiguous` look at.",
            20,
            minimum=1,
            maximum=10_000,
        ),
        "tolerance": schema.number(
            "A factor on the thresholds for `unknown`. For rough models, raise `uncertainty` instead.", 1.0, above=0
        ),
        "min_separation": schema.number(
            "The least evidence per sample that tells two modes apart, as the natural logarithm of their likelihood "
            "ratio. With less, the status is `ambiguous`.",
            MIN_SEPARATION,
            minimum=0,
            below=1,
        ),
        "temper": schema.number(
            "A factor on the log-likelihoods. Lower it if the residuals are correlated, which overstates the evidence.",
            1.0,
            above=0,
            maximum=1,
        ),
        "student_t": schema.number(
            "The degrees of freedom of a Student-t likelihood, which gives outliers less weight. Default: Gaussian.",
            above=0,
        ),
        "safeguards": schema.flag("False gives the textbook filter, whose status is always `ok`.", True),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
    check=lazy(f"{__name__}.design", "read_chain"),
    allows_uncertainty=True,
    finds_faults=lambda keys: keys.get("unlisted") is not None,
)
