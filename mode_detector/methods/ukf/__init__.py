"""An unscented Kalman filter on the state and the modes' weights (Ragot, Domlan, Maquin and Huang, 2008).

The next state is x+ = sum_j w_j f_j(x, u), and the outputs, Q and R are blended alike. The weights follow a random
walk. A sample that the walk cannot explain is tried again as a switch, with the weights free to jump.

We depart from the paper in three places:

- Its indicators (10) and (12) are free. A blend outside the simplex is no mode, so we project the weights onto it.
- Its indicator names the mode. With poles 0.9, 0.5 and 0.1 the middle mode is also a blend of the others, so we name
  the likeliest pure mode.
- It has a random walk alone. We add jumps, to follow a switch at once, and a bound on the weights' variance, so that
  rest does not spread the sigma points.
"""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary=(
        "One unscented Kalman filter estimates the state and a weight for each mode. It suits nonlinear modes and "
        "gradual blends."
    ),
    options={
        "drift": schema.number(
            "The variance per sample of a weight's random walk. A larger one follows changes faster, and chatters "
            "more.",
            0.001,
            above=0,
            maximum=1,
        ),
        "blend": schema.choice(
            "What the weights mix: the modes' next states, or the `parameters` of the one function that they share.",
            ["states", "parameters"],
            "states",
        ),
        "false_alarm": schema.probability(
            "The chance per sample that a test for `unknown` rejects a right model.", 1e-6
        ),
        "window": schema.integer(
            "The number of recent samples that the test for `unknown` looks at.", 20, minimum=1, maximum=10_000
        ),
        "initial_state": schema.numbers("The state at the first sample. Default: found from the first samples."),
        "initial_covariance": schema.numbers("The covariance of `initial_state`."),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
    check=lazy(f"{__name__}.design", "check"),
    allows_uncertainty=True,
)
