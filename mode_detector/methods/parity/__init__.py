"""One whitened parity residual per mode, on measured inputs and outputs.

Over the window, a mode's stacked outputs are Y = O x + Tu U + offsets + noise, where O is the observability matrix and
Tu the block Toeplitz matrix of the impulse response. Let L L' be the covariance of the stacked noise, and let the
orthonormal rows of V annul L^-1 O. Then

    r = V L^-1 (Y - Tu U - offsets)

is unit white noise in the right mode, whatever the state and the inputs are, and |r|^2 is tested against chi-square.
A missing value is one more unknown: its direction is projected out of r, and the threshold is lowered to match. A lone
sample that fits no mode is treated as missing once the previous mode fits without it.

This extends the decoupling of `filter_bank` to measured inputs, and is not in that method's paper.
"""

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
        "tolerance": schema.number(
            "A factor on the thresholds. For rough models, raise `uncertainty` instead.", 1.0, above=0
        ),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
    allows_uncertainty=True,
)
