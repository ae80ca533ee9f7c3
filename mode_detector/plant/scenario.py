"""The `simulation` section: what happens to the plant in a simulated run."""

from mode_detector.plant.parsing import schema

MAX_VALUES = 100_000_000  # samples times states and signals

WAVE_SCHEMA = schema.either(
    schema.section(
        "A constant, or the keys below.",
        {
            "kind": schema.choice(
                "The waveform. For each `period`, `steps` holds a random level of either sign, 0.5 to 1.5 times the "
                "amplitude; `gaussian` and `uniform` hold a random number from that distribution.",
                ["steps", "gaussian", "uniform", "sine", "square"],
                "steps",
            ),
            "amplitude": schema.number("The scale: a standard deviation for `gaussian`, else a peak.", 1.0, minimum=0),
            "mean": schema.number("A constant that is added.", 0.0),
            "period": schema.number(
                "Seconds per held value or per cycle. Default: 5 samples for `steps`, 50 for a cycle, else 1.", above=0
            ),
            "noise": schema.number("Standard deviation of the error with which an input is recorded.", 0.0, minimum=0),
        },
    ),
    schema.number(""),
)

SIMULATION_SCHEMA = schema.section(
    "The run that `simulate` makes. It also is the excitation that `design` and `compare` assume.",
    {
        "duration": schema.number(
            "The length of the run in seconds. Default: 500 samples for each entry of the schedule.", above=0
        ),
        "seed": schema.integer("Seed of the random numbers.", 0),
        "initial_state": schema.numbers("The state at the start. Default: zero."),
        "schedule": schema.listing(
            "The changes of mode, in order. Default: each mode in turn, for equal times.",
            schema.section(
                "",
                {
                    "at": schema.number("The time of the change in seconds.", minimum=0),
                    "mode": schema.text("The mode from then on."),
                },
                required=["at", "mode"],
            ),
        ),
        "inputs": schema.mapping(
            "What each input does; for an input that `control` drives, what is added to it. "
            "Default: `steps`, and nothing on a driven input.",
            "input",
            WAVE_SCHEMA,
        ),
        "reference": schema.mapping(
            "The reference r of each output in closed loop, with the keys of `inputs`. "
            "Default: `steps` of 100 samples for a PID, else zero.",
            "output",
            WAVE_SCHEMA,
        ),
        "faults": schema.listing(
            "Biases that act on the inputs without being recorded.",
            schema.section(
                "",
                {
                    "start": schema.number("The time in seconds at which the fault begins.", minimum=0),
                    "stop": schema.number(
                        "The time in seconds at which the fault ends. Default: the end of the run.", minimum=0
                    ),
                    "bias": schema.mapping("The size of the bias on each input.", "input", schema.number("")),
                    "label": schema.text("The label of the rows under this fault.", "fault"),
                },
                required=["start", "bias"],
            ),
        ),
    },
)
