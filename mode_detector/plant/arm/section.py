"""The `arm` section, and the modes that go with it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.plant.arm.bodies import Bodies, rigid_bodies
from mode_detector.plant.arm.calibration import CALIBRATION_SCHEMA, Calibration, read_calibration
from mode_detector.plant.arm.urdf import expand_xacro, is_text, read_urdf
from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrices import Array, as_array, as_vector
from mode_detector.plant.parsing.validation import with_defaults
from mode_detector.plant.signals import ROS_NAME

METHOD = "payload"
FIELDS = ("position", "velocity", "effort")

ARM_SCHEMA = schema.section(
    "An arm whose modes are payloads. It takes the place of `inputs` and `outputs`, and selects the method `payload`.",
    {
        "urdf": schema.text("A URDF file, a `.xacro` file (which needs `--allow-code`), or the URDF's text."),
        "xacro_args": schema.mapping("The arguments of a xacro file.", "argument", schema.text("")),
        "tip": schema.text("The link that carries the payload."),
        "payload_at": schema.numbers(
            "The payload's centre of mass in the tip's frame, in m. Default: near its origin."
        ),
        "topic": schema.text("The topic of the `JointState` messages.", "/joint_states"),
        "joints": schema.names("The measured joints; others are held at 0. Default: those from the root to the tip."),
        "gravity": schema.numbers(
            "The gravity vector in the root link's frame, in m/s^2. Set it if the base is tilted or hangs from a "
            "ceiling."
        )
        | {"default": [0, 0, -9.81]},
        "effort_scale": schema.numbers(
            "The effort that the driver reports for 1 N m, as when it reports currents. Give one number for all "
            "joints, or one for each from the root outward. It is negative if the effort has the opposite sign. "
            "Default: what `identify` finds, else 1."
        ),
        "calibration": CALIBRATION_SCHEMA,
    },
    required=["urdf", "tip"],
)
PAYLOAD_KEYS = {
    "mass": schema.number(
        "With `arm`, in place of a model: the payload's mass in kg, on top of the empty arm.", minimum=0, maximum=1e5
    ),
    "at": schema.numbers("With `mass`: this payload's centre of mass. Default: `arm.payload_at`."),
}
_NOT_FOR_ARMS = {
    "inputs": "`arm` supplies the signals",
    "outputs": "`arm` supplies the signals",
    "noise": "`identify` measures an arm's noise",
    "simulation": "an arm cannot be simulated here",
    "control": "gains are neither designed nor checked for an arm. Write each mode's own under `supervisor`",
}


@dataclass(frozen=True, eq=False)
class Arm:
    """`masses` and `centres` have a row per mode; centres are in the frame of the tip's body.

    `placed` says that the user gave the centre of every payload. `effort_scale` is None unless they gave that.
    """

    bodies: Bodies
    gravity: Array
    topic: str
    masses: Array
    centres: Array
    placed: bool
    effort_scale: Array | None
    calibration: Calibration | None

    @property
    def outputs(self) -> dict[str, dict[str, Any]]:
        """The `outputs` that the arm stands for: all positions, all velocities, then all efforts."""
        return {
            f"{self.topic}/{joint}/{field}": {"source": f"{self.topic}.{field}['{joint}']"}
            | ({"optional": True} if field == "velocity" else {})
            for field in FIELDS
            for joint in self.bodies.names
        }


def without_xacro(keys: dict[str, Any], folder: Path, where: Location, *, allow_code: bool) -> dict[str, Any]:
    """Return a validated section with the expanded text in place of a xacro file, so that it never runs again."""
    if is_text(keys["urdf"]) or not keys["urdf"].lower().endswith(".xacro"):
        if "xacro_args" in keys:
            raise (where / "xacro_args").error("has no effect, as `urdf` does not name a .xacro file.")
        return keys
    try:
        text = expand_xacro(folder / keys["urdf"], keys.get("xacro_args", {}), allow_code=allow_code)
    except InputError as error:
        raise _about_urdf(keys, error, where) from None
    return {key: value for key, value in keys.items() if key != "xacro_args"} | {"urdf": text}


def seen_from(keys: dict[str, Any], folder: Path, other_folder: Path) -> dict[str, Any]:
    """Return the section as a plant file in another folder must have it."""
    if is_text(keys["urdf"]) or Path(keys["urdf"]).is_absolute():
        return keys
    return keys | {"urdf": os.path.relpath((folder / keys["urdf"]).resolve(), other_folder)}


def read_arm(plant: Mapping[str, Any], folder: Path, where: Location) -> Arm | None:
    """Return the arm of a plant's validated keys, if it has one."""
    _check_keys(plant, where)
    if "arm" not in plant:
        return None
    keys, at = with_defaults(plant["arm"], ARM_SCHEMA), where / "arm"
    if not ROS_NAME.fullmatch(keys["topic"]):
        raise (at / "topic").error(f"'{keys['topic']}' is not the name of a topic.")
    try:
        robot = read_urdf(keys["urdf"], folder)
    except InputError as error:
        raise _about_urdf(keys, error, at) from None
    bodies = rigid_bodies(robot, keys["tip"], keys["joints"], at)
    _check_inertia(bodies, at / "urdf")
    modes = plant["modes"]
    usual = _vector(keys["payload_at"] if keys["payload_at"] is not None else [0, 0, 0], at / "payload_at")
    centres = [_vector(mode.get("at", usual), where / "modes" / name / "at") for name, mode in modes.items()]
    scale = keys["effort_scale"]
    if scale is not None and not (scale := as_vector(scale, len(bodies.joints), "joint", at / "effort_scale")).all():
        raise (at / "effort_scale").error("must not be 0.")
    return Arm(
        bodies=bodies,
        gravity=_vector(keys["gravity"], at / "gravity"),
        topic=keys["topic"],
        masses=np.array([mode["mass"] for mode in modes.values()]),
        centres=centres @ bodies.tip[:3, :3].T + bodies.tip[:3, 3],
        placed=keys["payload_at"] is not None or all("at" in mode for mode in modes.values() if mode["mass"]),
        effort_scale=scale,
        calibration=keys["calibration"] and read_calibration(keys["calibration"], bodies, at / "calibration"),
    )


def _about_urdf(keys: Mapping[str, Any], error: InputError, where: Location) -> InputError:
    named = is_text(keys["urdf"]) or Path(keys["urdf"]).name in str(error)
    return (where / "urdf").error(str(error) if named else f"{keys['urdf']}: {error}")


def _vector(value: Any, where: Location) -> Array:
    if (vector := as_array(value, where)).shape != (3,):
        raise where.error("must be three numbers, [x, y, z].")
    return vector


def _check_keys(plant: Mapping[str, Any], where: Location) -> None:
    is_arm = "arm" in plant
    if not is_arm and "outputs" not in plant:
        raise where.error("the key 'outputs' is missing.")
    for key, reason in _NOT_FOR_ARMS.items():
        if is_arm and key in plant:
            raise (where / key).error(f"cannot go with `arm`: {reason}.")
    if is_arm and not plant.get("modes"):
        raise (where / "arm").error("needs `modes`, each with its mass in kg, as in `empty: {mass: 0}`.")
    for name, mode in plant.get("modes", {}).items():
        for key in mode:
            if (key in PAYLOAD_KEYS) != is_arm:
                cause = "cannot go with `arm`, whose modes have a `mass`." if is_arm else "needs the section `arm`."
                raise (where / "modes" / name / key).error(cause)
        if is_arm and "mass" not in mode:
            raise (where / "modes" / name).error("the key 'mass' is missing. Give the payload in kg, or 0.")


def _check_inertia(bodies: Bodies, where: Location) -> None:
    """A body may be without mass only where two joints meet, as in a gimbal."""
    for j, joint in enumerate(bodies.joints):
        reach = [np.linalg.norm(bodies.placements[k, :3, 3]) for k, parent in enumerate(bodies.parents) if parent == j]
        if not bodies.inertials[j, 0] and max(reach, default=1.0) > 1e-6:
            raise where.error(
                f"the link '{joint.child}' has no inertia, so the effort of '{joint.name}' cannot be predicted. "
                "Give it an <inertial> with a mass; `identify` corrects a rough one."
            )
