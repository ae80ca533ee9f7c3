"""One whitened parity residual per mode, on measured inputs and outputs."""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary=(
        "A parity-space test: a chi-square test of each mode's model on a short window of inputs and outputs. It "
        "works under any controller."
    ),
    options={
        "window": schema.integer(
            "The number of recent samples that are tested. Default: the fewest that tell the modes apart under the "
            "inputs of `simulation`.",
            minimum=2,
            maximum=256,
        ),
        "false_alarm": schema.probability("The chance per sample that the right mode is rejected.", 1e-6),
        "tolerance": schema.number("A factor on the thresholds, for models that are not exact.", 1.0, above=0),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
)
