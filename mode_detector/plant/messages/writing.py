"""Puts signals into messages: the reverse of `reading`. Like it, this works on rclpy's and rosbags' messages."""

import array
import importlib
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.base.errors import InputError, hint
from mode_detector.plant.messages.reading import ANGLES, NAME_FIELDS, field_names, header_of, naming_field
from mode_detector.plant.signals import ByName, Signal, Source, Step

_POSE = r"(position\.[xyz]|orientation\.\w+)"
_TWIST = r"(linear|angular)\.[xyz]"
_WRENCH = r"(force|torque)\.[xyz]"
_STANDARD_TYPES = {
    "std_msgs/msg/Float64": "data",
    "std_msgs/msg/Float64MultiArray": r"data\[\d+\]",
    "sensor_msgs/msg/JointState": r"(position|velocity|effort)\[.+\]",
    "sensor_msgs/msg/Imu": r"(angular_velocity|linear_acceleration)\.[xyz]|orientation\.\w+",
    "sensor_msgs/msg/MagneticField": r"magnetic_field\.[xyz]",
    "sensor_msgs/msg/NavSatFix": "latitude|longitude|altitude",
    "sensor_msgs/msg/Temperature": "temperature",
    "sensor_msgs/msg/FluidPressure": "fluid_pressure",
    "sensor_msgs/msg/Range": "range",
    "sensor_msgs/msg/BatteryState": r"voltage|current|charge|percentage|temperature|cell_voltage\[\d+\]",
    "sensor_msgs/msg/Joy": r"(axes|buttons)\[\d+\]",
    "nav_msgs/msg/Odometry": rf"pose\.pose\.{_POSE}|twist\.twist\.{_TWIST}",
    "geometry_msgs/msg/Twist": _TWIST,
    "geometry_msgs/msg/TwistStamped": rf"twist\.{_TWIST}",
    "geometry_msgs/msg/AccelStamped": rf"accel\.{_TWIST}",
    "geometry_msgs/msg/Pose": _POSE,
    "geometry_msgs/msg/PoseStamped": rf"pose\.{_POSE}",
    "geometry_msgs/msg/Wrench": _WRENCH,
    "geometry_msgs/msg/WrenchStamped": rf"wrench\.{_WRENCH}",
    "geometry_msgs/msg/Vector3": "[xyz]",
    "geometry_msgs/msg/Vector3Stamped": r"vector\.[xyz]",
    "geometry_msgs/msg/PointStamped": r"point\.[xyz]",
    "tf2_msgs/msg/TFMessage": r"transforms\[.+\]\.transform\.\w+\.\w+",
}
MAX_INDEX = 100_000

_Tree = dict[Step, Any]  # each step leads to another tree or to a number
NewElement = Callable[[Any, str], Any]
"""Given a message and one of its sequence fields, makes an element of that sequence."""


def message_type(signals: Sequence[Signal], topic: str, topics: Mapping[str, Mapping[str, Any]]) -> str:
    """The type that `topics` gives the topic, else the standard type that has all the fields read from it."""
    if given := topics.get(topic, {}).get("type"):
        return str(given)
    paths = [str(Source("", signal.source.path))[1:] for signal in signals if signal.source.topic == topic]
    for name, pattern in _STANDARD_TYPES.items():
        if all(re.fullmatch(pattern, path) for path in paths):
            return name
    raise InputError(
        f"No standard message type has the fields {', '.join(paths)}. Name the type of {topic} in the plant file: "
        f"topics: {{{topic}: {{type: package/msg/Type}}}}."
    )


def _new_rclpy_element(message: Any, field: str) -> Any:
    declared = message.get_fields_and_field_types()[field]
    if nested := re.search(r"(\w+)/(\w+)", declared):
        return getattr(importlib.import_module(f"{nested[1]}.msg"), nested[2])()
    return False if "boolean" in declared else ""


class MessageWriter:
    """Writes the signals that one topic carries. `new_element` is needed only for messages that are not rclpy's."""

    def __init__(self, signals: Sequence[Signal], topic: str, new_element: NewElement = _new_rclpy_element) -> None:
        self._topic, self._new_element = topic, new_element
        self._paths = {index: item.source.path for index, item in enumerate(signals) if item.source.topic == topic}
        self.indices = tuple(self._paths)

    def fill(self, message: Any, indices: Sequence[int], values: Sequence[float], stamp: int | None = None) -> bool:
        """Set, in a new message, those of the signals that are this topic's, and the stamp in ns if it has a header.

        False if none of them is this topic's. Elements that an array needs and no signal gives are NaN.
        """
        tree: _Tree = {}
        for index, value in zip(indices, values, strict=True):
            if path := self._paths.get(index):
                branch = tree
                for step in path[:-1]:
                    branch = branch.setdefault(step, {})
                branch[path[-1]] = float(value)
        try:
            self._fill(message, tree, None)
        except (ValueError, OverflowError, AssertionError, TypeError) as error:
            raise InputError(f"A message for {self._topic} cannot be made: {error}") from None
        if stamp is not None and hasattr(header_of(message), "stamp"):
            if not 0 <= stamp < 2**31 * 10**9:
                raise InputError(f"The time {stamp / 1e9:g} s does not fit the stamp of a ROS message.")
            for stamped in [message] if hasattr(message, "header") else message.transforms:
                stamped.header.stamp.sec, stamped.header.stamp.nanosec = divmod(int(stamp), 10**9)
        return bool(tree)

    def _fill(self, message: Any, tree: _Tree, names: list[str] | None) -> None:
        fields = field_names(message)
        if sorted(fields) == ["w", "x", "y", "z"] and tree.keys() & ANGLES.keys():
            message.x, message.y, message.z, message.w = _quaternion(*(tree.get(angle, 0.0) for angle in ANGLES))
            tree = {step: branch for step, branch in tree.items() if step not in ANGLES}
        listing = next((name for name in NAME_FIELDS if isinstance(getattr(message, name, None), list)), None)
        if listing and (found := _names_in(tree)):
            names = found
            setattr(message, listing, names)
        for field, branch in tree.items():
            if not isinstance(field, str) or field not in fields:
                raise ValueError(f"there is no field '{field}'.{hint(str(field), fields)}")
            current = getattr(message, field)
            if not isinstance(branch, dict):
                setattr(message, field, _like(current, branch, field))
            elif isinstance(current, list | array.array | np.ndarray):
                setattr(message, field, self._elements(message, field, branch, names))
            else:
                self._fill(current, branch, names)

    def _elements(self, message: Any, field: str, tree: _Tree, names: list[str] | None) -> Any:
        current = getattr(message, field)
        order = names or _names_in(tree)
        steps = {order.index(step.name) if isinstance(step, ByName) else step: step for step in tree}
        positions = {position: step for position, step in steps.items() if isinstance(position, int)}
        if len(positions) < len(steps) or max(positions) > MAX_INDEX:
            raise ValueError(f"'{field}' is an array, which takes a name or an index up to {MAX_INDEX}.")
        size = max(max(positions) + 1, len(current), len(names or ()))
        if isinstance(current, list):
            elements = [*current, *(self._new_element(message, field) for _ in range(size - len(current)))]
        else:
            is_float = np.asarray(current).dtype.kind == "f"
            elements = [*current.tolist(), *[math.nan if is_float else 0] * (size - len(current))]
        for position, step in positions.items():
            if isinstance(step, ByName) and not names:
                if not (naming := naming_field(elements[position])):
                    raise ValueError(f"it does not name the elements of '{field}'. Use an index, such as [0].")
                setattr(elements[position], naming, step.name)
            if isinstance(tree[step], dict):
                self._fill(elements[position], tree[step], names)
            else:
                elements[position] = _like(elements[position], tree[step], field)
        if isinstance(current, array.array):
            return array.array(current.typecode, elements)
        return elements if isinstance(current, list) else np.array(elements, current.dtype)


def _names_in(tree: _Tree) -> list[str]:
    names: dict[str, None] = {}
    for step, branch in tree.items():
        if isinstance(step, ByName):
            names[step.name] = None
        elif isinstance(branch, dict):
            names.update(dict.fromkeys(_names_in(branch)))
    return list(names)


def _like(current: Any, value: float, field: str) -> float | int | bool:
    """The value in the field's own type."""
    if isinstance(current, float):
        return value
    if not isinstance(current, int):
        raise ValueError(f"'{field}' is not a number.")
    if not math.isfinite(value):
        raise ValueError(f"'{field}' takes whole numbers, and cannot hold {value}.")
    return type(current)(round(value))


def _quaternion(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    """x, y, z, w of the rotations about the fixed axes x, y and z, in that order."""
    if not math.isfinite(roll + pitch + yaw):
        return 0.0, 0.0, 0.0, 0.0  # read as "no orientation"
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(angle / 2), math.sin(angle / 2)) for angle in (roll, pitch, yaw))
    return (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )
