"""The mass that an arm carries, from its URDF and its joints' efforts."""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary="For a plant with `arm`: the mass that explains the efforts which the empty arm's dynamics leave over.",
    options={
        "mass_tolerance": schema.number(
            "The share by which a payload may differ from its mode's mass before it is `unknown`.",
            0.05,
            minimum=0,
            maximum=1,
        ),
        "centre_tolerance": schema.number(
            "The standard deviation of the payload's centre, in m. Default: 0.03 if the centre is given, else 0.1.",
            minimum=0,
            maximum=10,
        ),
        "friction_drift": schema.number(
            "The standard deviation of the friction since calibration, as a share.", 0.1, minimum=0, maximum=10
        ),
        "effort_drift": schema.number("The same for the scale of the efforts.", 0.01, minimum=0, maximum=10),
        "use_velocity": schema.flag("With false, positions are differenced even where there is a velocity.", True),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
)
