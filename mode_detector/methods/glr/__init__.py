"""The generalised likelihood ratio test on Kalman innovations (Willsky and Jones; Hasan, Mnati and Obied, 2018).

A Kalman filter runs on the state and a bias b of size p: x+ = A x + B u + E b, y = C x + D u + F b. Its innovation is
e, with covariance S and gain K, and H and F_a are the matrices of the joint state. Each of the last M samples has a
channel, which follows what a jump of b at that sample would have done to the filter:

    G = H Psi      d += G' S^-1 e      J += G' S^-1 G      Psi <- F_a (I - K H) Psi
    jump = J^-1 d, of covariance J^-1      t = d' J^-1 d ~ chi2(p) without a fault

The alarm is raised when the largest t exceeds chi2(p; false_alarm / M). That channel's jump then corrects the filter.
A mode is named by the distance of b from its own bias, and a fault pays for its free size. A further mode of the plant
is a direction that changes with the state and the input: its difference from the first mode.

We depart from the paper of 2018 in four places:

- Its signature (29)-(30) lacks the direct term and is one step off, so we use the recursion above.
- With its outputs x window degrees of freedom (41) the test never fires, so we use p.
- Adding the bias to u after an alarm (44) makes the alarms repeat, so the bias is a state.
- It inflates Q by experiment (43). We add E (b b' + P_b) E', which leaves nothing to tune.
"""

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
    allows_uncertainty=True,
    finds_faults=lambda keys: bool(keys.get("faults")),
)
