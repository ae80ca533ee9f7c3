"""The data projection method (Hakem, Cocquempot and Pekpe, 2016).

The regressor z holds the input and its past values, any past outputs, and a 1 for the offset. U and Y hold the last L
columns z and y. The residual is the last column of Y (I - U' (U U')^+ U):

    v = (U U')^+ z      h = z' v      eps = y - Y U' v      t = eps' R^-1 eps / (1 - h) ~ chi2(outputs)

The CUSUM g = max(0, g + t - drift) raises the alarm, and the onset is where g left zero. A mode is recognised by the
rise of the projected sum of squares when the last W samples join its record, which in that mode is chi2(W outputs).

We depart from the paper in five places:

- With its L degrees of freedom (21)-(23) the test never fires, so we use one per output and a cumulative sum.
- Its criterion (30) falls with the lag for any data, so we divide it by 1 - h.
- Its lag from the norm of A (14) fails on its own second example, where that norm is above 1. We use the criterion.
- Its recognition by one column is little better than a guess at low excitation, so we use W columns.
- It has past inputs only. Slow poles, process noise and offsets then raise alarms, so we add outputs and a constant.
"""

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
