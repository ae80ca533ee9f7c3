"""The closed-form indicator between two modes (Ragot, Domlan, Maquin and Huang, 2008).

Eliminating the state leaves an equation for each mode. For second order, its error is

    e_j = y_k + a1_j y_(k-1) + a0_j y_(k-2) - b1_j u_(k-1) - b0_j u_(k-2)

The blend mu e_1 + (1 - mu) e_2 is least over the window at mu = sum e_2'd / sum d'd, with d = e_2 - e_1. A mode is
rejected when its error along d exceeds the window's chi-square limit, which holds although d contains the same noise.

The paper's mu = e_2 / (e_2 - e_1) is a window of 1. It chatters, and is undefined when the errors are equal. The paper
treats one input, one output and second order, while here the equations are found for any size.
"""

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
