"""A detector learned from labelled recordings: several simple experts vote, and a mode filter adds up the votes.

There are seven experts because no one model suits every machine: a mode can show in levels, in short means, in
vibration or in the dynamics. None of them sees the time.

    static         up to three Student-t regressions per mode of the outputs on the inputs
    order 1, 3, 8  a Student-t ARX model per mode, drawn toward a shared one
    recent         a Student-t density per mode of short means, and of the size of a shared predictor's errors
    level          sparse logistic regression on means and errors over a short and a long window
    texture        logistic regression on amplitudes in seven bands, magnitudes, and correlations between errors
"""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

_EXPERT = schema.section(
    "",
    {
        "name": schema.text("The kind of features that this expert, which is one local model or classifier, looks at."),
        "start": schema.integer("The first feature that it reads."),
        "lags": schema.integer("Earlier samples that must be present for it to vote."),
        "weight": schema.number("Its share of the vote.", minimum=0),
        "coefficients": schema.numbers("A row per feature, then a row of constants."),
        "owners": schema.numbers("The mode of each local model; empty for a classifier."),
        "constants": schema.numbers("The constant in each local model's log-likelihood."),
        "limits": schema.numbers("The spread and the drift of its residuals above which no mode fits."),
    },
    required=["name", "start", "lags", "weight", "coefficients", "owners", "constants", "limits"],
)

_MODEL_KEYS = {
    "modes": schema.names("The modes, in the order of the numbers."),
    "inputs": schema.names("The inputs that it was fitted to."),
    "outputs": schema.names("The outputs that it was fitted to."),
    "dt": schema.number("The sample time that it was fitted at.", above=0),
    "window": schema.integer("Samples in the middle one of the three averages.", minimum=3),
    "angles": schema.numbers("1 for each signal that wraps, and whose increment is used."),
    "centre": schema.numbers("The median of each output, then of each input."),
    "scale": schema.numbers("The scale of each signal."),
    "width": schema.numbers("The width of the bulk of each signal, in scales."),
    "reach": schema.numbers("The distance from the centre, in scales, beyond which a value is an outlier."),
    "patience": schema.numbers("Samples for which each output may be held."),
    "predictor": schema.numbers("The one-step predictor shared by all modes."),
    "error_scale": schema.numbers("The size of its errors."),
    "error_limit": schema.numbers("The error, in those sizes, beyond which a value is an outlier."),
    "rest": schema.numbers("The size of each input under which the plant is at rest."),
    "quiet": schema.numbers("The log error size of each output under which the plant is at rest."),
    "longest_hold": schema.integer("Samples of steady inputs after which the plant is at rest; 0 for never."),
    "experts": schema.listing("The experts.", _EXPERT),
    "bias": schema.numbers("A constant vote for each mode."),
    "temper": schema.number("The factor on the votes that cross-validated best.", above=0),
}

_OPTIONAL_KEYS = {
    "test_window": schema.integer("Samples that the tests for `unknown` average over. Default: `window`.", minimum=3),
    "growing": schema.numbers("1 for each signal that keeps growing, and whose increment is used. Default: none."),
    "allowance": schema.number("The vote per sample that the held mode gets in addition.", 0.0, minimum=0),
}

METHOD = Method(
    summary="Local models and classifiers learned from labelled recordings, for plants that are not linear.",
    options={
        "temper": schema.number(
            "A factor on the evidence: a larger one detects sooner, and a smaller one switches wrongly less often. "
            "Default: cross-validated.",
            above=0,
        ),
        "tolerance": schema.number("A factor on the thresholds for `unknown`.", 1.0, above=0),
        "window": schema.integer(
            "The number of samples over which the features are averaged. It takes effect when fitting. Default: from "
            "how long the modes last.",
            minimum=3,
            maximum=10_000,
        ),
        "model": schema.section(
            "The fitted numbers, which `identify` writes.", _MODEL_KEYS | _OPTIONAL_KEYS, list(_MODEL_KEYS)
        ),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
    uses_data=True,
)
