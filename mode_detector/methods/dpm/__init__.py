"""The data projection method (Hakem, Cocquempot and Pekpe, 2016)."""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary=(
        "The data projection method needs no model. It finds the times of switches from the signals alone, and can "
        "name the mode if it is given labelled recordings."
    ),
    options={
        "lag": schema.integer(
            "The number of past input samples from which an output is predicted (the paper's i). Default: chosen from "
            "the data, else 10.",
            maximum=500,
        ),
        "past_outputs": schema.integer(
            "The number of past output samples that are used as well, which helps with slow poles and process noise. "
            "Default: chosen from the data, else 4.",
            maximum=50,
        ),
        "feedthrough": schema.flag(
            "Use the sample's own input. Set it to false when that input is computed from the sample's outputs. "
            "Default: as the models say, else true unless the plant file has `control` or supervisor targets."
        ),
        "offset": schema.flag("Allow for a constant offset in the outputs.", True),
        "window": schema.integer(
            "The number of samples in the sliding least-squares fit (the paper's L). Default: ten per regressor.",
            minimum=2,
            maximum=10_000,
        ),
        "recognition_window": schema.integer(
            "The number of recent samples that are compared with each mode's recordings.", 20, minimum=2, maximum=1000
        ),
        "R": schema.numbers(
            "The covariance of the fit's residual, written like a mode's R. Default: estimated from the recordings, "
            "or while running."
        ),
        "false_alarm": schema.probability(
            "The chance per sample of a false `switch` alarm, or of rejecting the right mode, at most.", 1e-6
        ),
        "outliers": schema.integer(
            "The number of bad samples in a row that are ignored as outliers, however large, before they count as a "
            "switch.",
            1,
            maximum=100,
        ),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
    check=lazy(f"{__name__}.design", "read_noise"),
    uses_data=True,
)
