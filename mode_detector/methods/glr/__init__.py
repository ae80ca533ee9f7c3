"""The generalised likelihood ratio test on Kalman innovations (Willsky and Jones; Hasan, Mnati and Obied, 2018)."""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary=(
        "A generalised likelihood ratio test on the innovations of one Kalman filter. It estimates when a fault began "
        "and how large it is."
    ),
    options={
        "faults": schema.mapping(
            "Named faults of unknown size, each a direction: the bias that a fault of size 1 puts on inputs or "
            "outputs. Default for a plant with one mode: the mode `fault`, with a free bias on every input.",
            "fault",
            schema.mapping("", "signal", schema.number("")) | {"minProperties": 1},
        )
        | {"maxProperties": 64},
        "reaction": schema.choice(
            "How the state estimate follows a fault: `bias` carries the estimated bias in the model; "
            "`inflate` raises the noise along the fault by its squared size.",
            ["bias", "inflate"],
            "bias",
        ),
        "window": schema.integer(
            "The number of recent samples that are searched for the start of a fault.", 16, minimum=1, maximum=1000
        ),
        "false_alarm": schema.probability("The chance per sample of an alarm without a fault, at most.", 1e-6),
        "initial_state": schema.numbers("The state at the first sample. Default: found from the first samples."),
        "initial_covariance": schema.numbers("The covariance of `initial_state`."),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
    check=lazy(f"{__name__}.design", "check"),
)
