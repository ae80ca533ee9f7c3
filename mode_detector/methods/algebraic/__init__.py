"""The closed-form indicator between two modes (Ragot, Domlan, Maquin and Huang, 2008)."""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary="Tells exactly two modes apart by which one's input-output equation fits the data. It needs no filter.",
    options={
        "window": schema.integer(
            "The number of samples over which the equations are compared. 1 gives the paper's indicator, which "
            "chatters.",
            10,
            minimum=1,
            maximum=10_000,
        ),
        "false_alarm": schema.probability(
            "The chance per sample that a test for `unknown` rejects a right model.", 1e-6
        ),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
)
