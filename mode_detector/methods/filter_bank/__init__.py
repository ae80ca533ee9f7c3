"""A bank of H2-optimal residual filters (Dong, Sharifi Kolarijani and Mohajerin Esfahani)."""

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
