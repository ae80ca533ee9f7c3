"""The mass that an arm carries, from its URDF and its joints' efforts.

    effort / scale = inverse dynamics(q, dq, ddq) + m phi(q, dq, ddq)
                     + rotor ddq + viscous dq + (coulomb + load_friction |torque|) direction + offset

phi is the torque that 1 kg adds at the payload's centre, so the effort is linear in the mass m. The test `contact` is
the chi-square of the best mass of at least 0, and the test `mass` is what the best mode adds to that. At rest the
evidence is discounted by how badly the best mode fits, because resting joints do not betray a push on an inner link.
"""

from mode_detector.detection.method import Method, lazy
from mode_detector.plant.parsing import schema

METHOD = Method(
    summary=(
        "For a plant with `arm`: estimates the payload's mass from the difference between the measured joint efforts "
        "and those that the empty arm would need."
    ),
    options={
        "mass_tolerance": schema.number(
            "The fraction by which a payload may differ from its mode's mass before the status is `unknown`.",
            0.05,
            minimum=0,
            maximum=1,
        ),
        "centre_tolerance": schema.number(
            "How far the payload's centre of mass may be from where it is stated, as a standard deviation in m. "
            "Default: 0.03 if the centre is given, else 0.1.",
            minimum=0,
            maximum=10,
        ),
        "friction_drift": schema.number(
            "How much the friction may have changed since the calibration, as a relative standard deviation.",
            0.1,
            minimum=0,
            maximum=10,
        ),
        "effort_drift": schema.number(
            "How much the scale of the efforts may have changed since the calibration, as a relative standard "
            "deviation.",
            0.01,
            minimum=0,
            maximum=10,
        ),
        "use_velocity": schema.flag(
            "Use the reported velocities. With false, they are computed from the positions.", True
        ),
    },
    design=lazy(f"{__name__}.design", "design"),
    detector=lazy(f"{__name__}.detector", "build"),
)
