"""The keys under `arm.calibration`, which `identify` writes."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.plant.arm.bodies import Bodies
from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrices import Array, as_vector

DRIVE_KEYS = ("rotor_inertia", "viscous", "coulomb", "load_friction", "offset")
_JOINT_KEYS = {
    "scale": schema.number(
        "The effort that the driver reports for 1 N m. The keys below are in N m, or N for a prismatic joint."
    ),
    "scale_std": schema.number("The relative standard deviation of `scale`.", minimum=0),
    "rotor_inertia": schema.number("The drive's inertia, as torque per unit of acceleration."),
    "viscous": schema.number("The viscous friction, as torque per unit of velocity."),
    "coulomb": schema.number("The Coulomb friction, which does not depend on the speed."),
    "load_friction": schema.number("Further Coulomb friction, as a share of the torque on the link."),
    "offset": schema.number("A constant torque."),
    "noise": schema.number("The standard deviation of the fit's residual, after filtering.", above=0),
    "model_error": schema.number("The standard deviation of the fit's own error, over the workspace.", minimum=0),
    "inertial": schema.numbers("What is added to the mass, first moments and inertia of the body that it moves."),
}
CALIBRATION_SCHEMA = schema.section(
    "The arm's fitted friction, inertia and effort scales. `identify` writes this section.",
    {
        "checksum": schema.text(
            "A checksum of the model that was calibrated, so that `design` notices a change of the URDF."
        ),
        "joints": schema.mapping("", "joint", schema.section("", _JOINT_KEYS, required=list(_JOINT_KEYS))),
    },
    required=["checksum", "joints"],
)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The keys of all joints, with a row for each. `drive` has a column for each of `DRIVE_KEYS`."""

    scale: Array
    scale_std: Array
    drive: Array
    noise: Array
    model_error: Array
    inertial: Array

    def as_keys(self, bodies: Bodies, gravity: Array) -> dict[str, Any]:
        """Return the section for a plant file."""
        short = np.vectorize(lambda number: float(f"{number:.6g}"))
        columns = vars(self) | dict(zip(DRIVE_KEYS, self.drive.T, strict=True))
        joints = {
            name: {key: short(columns[key][j]).tolist() for key in _JOINT_KEYS} for j, name in enumerate(bodies.names)
        }
        return {"checksum": model_checksum(bodies, gravity), "joints": joints}


def read_calibration(keys: Mapping[str, Any], bodies: Bodies, where: Location) -> Calibration:
    """Return a validated section."""
    joints, where = keys["joints"], where / "joints"
    if set(joints) != set(bodies.names):
        raise where.error(f"must be the arm's joints, {', '.join(bodies.names)}. Delete `calibration` and identify.")
    for name, joint in joints.items():
        if not joint["scale"]:
            raise (where / name / "scale").error("must not be 0.")
    columns = {key: np.array([joints[name][key] for name in bodies.names]) for key in _JOINT_KEYS if key != "inertial"}
    inertial = [
        as_vector(joints[name]["inertial"], 10, "parameter", where / name / "inertial") for name in bodies.names
    ]
    drive = np.column_stack([columns.pop(key) for key in DRIVE_KEYS])
    return Calibration(**columns, drive=drive, inertial=np.array(inertial))


def model_checksum(bodies: Bodies, gravity: Array) -> str:
    """Return a digest of the numbers that a calibration rests on. Round-off does not change it."""
    numbers = np.concatenate([bodies.placements.ravel(), bodies.inertials.ravel(), gravity])
    steps = np.floor(numbers * 1e4 + 1 / np.pi)  # no number that someone types lies at the edge of a step
    return "m" + hashlib.sha256(str([int(step) for step in steps]).encode()).hexdigest()[:12]
