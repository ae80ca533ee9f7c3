"""The data projection method (Hakem, Cocquempot and Pekpe, 2016)."""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary="No model: dates switches from the stream alone, and names the mode from labelled recordings.",
    options={
        "lag": schema.integer(
            "Past inputs that an output is explained by (the paper's i). Default: chosen from the data, else 10.",
            maximum=500,
        ),
        "past_outputs": schema.integer(
            "Past outputs that are used as well, for slow poles and process noise. Default: chosen, else 4.", maximum=50
        ),
        "feedthrough": schema.flag(
            "Use the sample's own input. Set it to false when that input is computed from the sample's outputs. "
            "Default: as the models say, else true unless the plant file has `control` or supervisor targets."
        ),
        "offset": schema.flag("Allow for a constant in the outputs.", True),
        "window": schema.integer(
            "Samples in the sliding fit (the paper's L). Default: ten per regressor.",
            minimum=2,
            maximum=10_000,
        ),
        "recognition_window": schema.integer("Samples that are compared with each mode.", 20, minimum=2, maximum=1000),
        "R": schema.numbers(
            "The covariance of what the fit leaves, written like a mode's R. Default: from the data, or the stream."
        ),
        "false_alarm": schema.probability(
            "The chance per sample of a false `switch` alarm, or of rejecting the right mode, at most.", 1e-6
        ),
        "outliers": schema.integer(
            "Samples in a row that may misfit, however badly, before they count as a switch.", 1, maximum=100
        ),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
    check=lazy(f"{__name__}.design", "read_noise"),
    uses_data=True,
)
