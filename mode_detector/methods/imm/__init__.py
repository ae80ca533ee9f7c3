"""The interacting multiple model filter (Blom and Bar-Shalom; as applied by Hasan, Mnati and Obied, 2018)."""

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
            "A factor on the thresholds for `unknown`, for models that are not exact.", 1.0, above=0
        ),
        "min_separation": schema.number(
            "The least evidence per sample that tells two modes apart, as the natural logarithm of their likelihood "
            "ratio. With less, the status is `ambiguous`.",
            0.01,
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
)
