"""A bank of H2-optimal residual filters (Dong, Sharifi Kolarijani and Mohajerin Esfahani).

With q the forward shift and a(q) the polynomial of the poles, the filter for controller i and mode j is

    r_ij = (b_0 + b_1 q + ... + b_n q^n) y / a(q)

Under controller i, only noise reaches r_ij in mode j, and the gain at rest from the reference is at least 1 in size in
every other mode. Among such numerators we take the least noise variance eta, summed over the stable loops. The
threshold (margin + sqrt(2 ln(2 / false_alarm))) sqrt(max_j eta_ijj) holds for any sub-Gaussian noise.

We depart from the paper in these places:

- It drops the absolute value in (3.9b). With all signs positive, three filters of its own example do not exist, so we
  solve a convex quadratic program for every pattern of signs. Its LMIs reach the same filters more slowly.
- It decides on one sample, which takes its switch from 2 to 3 for mode 1 too often. We wait for `confirm` samples.
- It computes r(k) at sample k. The filters are strictly proper, so we compute r(k + 1).
- It assumes that u follows the law. Saturation or a ramp of gains would then look like a change of mode, so we take the
  measured u + K y out of the residual, along with offsets and feedthrough.
- It always decouples the reference. One output cannot both do that and test the mode, so we then read the reference.
- Its filters are linear. We saturate the numerators, so that an outlier rings for a bounded time.
"""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

MOST_ORDER = 10

METHOD = Method(
    summary=(
        "A bank of residual filters, one for each pair of controller and plant mode. It suits loops that settle at a "
        "reference other than zero."
    ),
    options={
        "reference": schema.mapping(
            "The usual value of the reference: an input that no controller drives, or an output for its set point. "
            "Several move together. Default: those with a mean under `simulation`.",
            "signal",
            schema.number(""),
        ),
        "measured": schema.choice(
            "What the filters read beside the outputs. `none` is the paper's design; `control` also allows for driven "
            "inputs that depart from the control law, as in saturation; `all` reads the reference too, in place of "
            "decoupling it. Default: `control`, or `all` where no good filters decouple the reference.",
            ["none", "control", "all"],
        ),
        "poles": schema.listing(
            "The filters' poles: real, distinct, and one more than the order. Default: the quickest that separate the "
            "modes.",
            schema.number("", above=-1, below=1),
        ),
        "order": schema.integer("The degree of the numerators. Default: chosen with the poles.", maximum=MOST_ORDER),
        "solver": schema.choice(
            "`exact` solves a quadratic program per sign pattern; `lmi` is the paper's convex restriction.",
            ["exact", "lmi"],
            "exact",
        ),
        "false_alarm": schema.probability(
            "A bound on the chance per sample that the right mode is rejected (beta).", 1e-6
        ),
        "margin": schema.number("What the thresholds allow for transients, in standard deviations (mu).", 0.5, above=0),
        "confirm": schema.integer(
            "The number of samples in a row on which a new mode must be the only one that fits.", 2, minimum=1
        ),
        "waiting_time": schema.integer(
            "The number of samples for which no decision is made after the controller changes. Default: the paper's "
            "bound, per controller."
        ),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
    check=lazy(f"{__name__}.closed_loops", "check"),
)
