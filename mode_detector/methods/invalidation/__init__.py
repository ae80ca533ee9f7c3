"""Model invalidation under bounded noise (Harirchi and Ozay; the baseline of Dong et al.).

The program (5.2) of Dong et al. has continuous-time matrices and bounds on norms, and tests only the healthy mode. We
use the sampled matrices and a bound on each component, and test every mode, so a fault is also named. The least-squares
noise bounds the result from both sides, and the solver is called only when those bounds do not settle the test.
"""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary=(
        "Model invalidation rejects a mode when no noise within given bounds can explain the recent samples. It "
        "solves linear programs, so it is far slower than the other methods."
    ),
    options={
        "window": schema.integer(
            "The number of recent samples that are tested. Default: the fewest that tell the modes apart under the "
            "inputs of `simulation`.",
            minimum=2,
            maximum=64,
        ),
        "sigmas": schema.number(
            "The size of the bounds that are not given below, in standard deviations of Q and R.", 5.0, above=0
        ),
        "output_noise": schema.numbers("The bound on each output's noise, in place of R."),
        "process_noise": schema.numbers("The bound on each state's noise, in place of Q."),
        "input_noise": schema.numbers("The bound on each input's error. Default: zero."),
        "state_min": schema.numbers("The least value of each state. Default: none."),
        "state_max": schema.numbers("The greatest value of each state. Default: none."),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
    check=lazy(f"{__name__}.design", "read_bounds"),
)
