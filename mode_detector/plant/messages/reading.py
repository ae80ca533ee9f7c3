"""Reads signals from messages. It uses attributes only, so rclpy's and rosbags' messages both work."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from mode_detector.base.errors import InputError, hint
from mode_detector.plant.signals import ByName, Signal, Source, Step

NAME_FIELDS = ("name", "names", "joint_names", "dof_names", "interface_names")
"""The fields in which messages list the names of their array elements."""

ELEMENT_NAMES = ("name", "child_frame_id")
"""The fields in which an array's elements name themselves."""

Getter = Callable[[Any], Any]


def roll(x: float, y: float, z: float, w: float) -> float:
    """Return a quaternion's rotation about x, in ROS's fixed-axis convention."""
    return math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)


def pitch(x: float, y: float, z: float, w: float) -> float:
    """Return a quaternion's rotation about y."""
    sine = 2 * (w * y - z * x) / (x * x + y * y + z * z + w * w)
    return math.asin(min(max(sine, -1.0), 1.0))


def yaw(x: float, y: float, z: float, w: float) -> float:
    """Return a quaternion's rotation about z."""
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


ANGLES = {"roll": roll, "pitch": pitch, "yaw": yaw}


def quaternion_angle(name: str, x: float, y: float, z: float, w: float) -> float:
    """Return roll, pitch or yaw; NaN for the zero quaternion, which drivers send when they have no orientation."""
    return ANGLES[name](x, y, z, w) if x * x + y * y + z * z + w * w > 0 else math.nan


def header_of(message: Any) -> Any:
    """Return a message's header, or None. That of a message on /tf is its first transform's."""
    header = getattr(message, "header", None)
    if header is None and len(getattr(message, "transforms", ())):
        return getattr(message.transforms[0], "header", None)
    return header


def stamp_of(message: Any) -> int | None:
    """Return the header's stamp in nanoseconds, or None where there is no header or the stamp is zero."""
    stamp = getattr(header_of(message), "stamp", None)
    if stamp is None or not hasattr(stamp, "nanosec"):
        return None
    return int(stamp.sec) * 1_000_000_000 + int(stamp.nanosec) or None


def field_names(message: Any) -> list[str]:
    """Return the names of a message's fields."""
    if hasattr(message, "get_fields_and_field_types"):
        return list(message.get_fields_and_field_types())
    return [name for name in getattr(message, "__dataclass_fields__", ()) if name.islower() and name[0] != "_"]


class MessageReader:
    """Reads the signals that one topic carries."""

    def __init__(self, signals: Sequence[Signal], topic: str) -> None:
        self._sources = {index: signal.source for index, signal in enumerate(signals) if signal.source.topic == topic}
        self._getters: dict[int, Getter] = {}
        self.indices = tuple(self._sources)

    def read(self, message: Any) -> tuple[tuple[int, ...], list[float]]:
        """Return the indices and values of the signals in `message`; a joint or element that it lacks is left out."""
        try:
            return self.indices, [float(self._getters[index](message)) for index in self.indices]
        except LookupError:
            return self._read_some(message)

    def why_absent(self, index: int, message: Any) -> str:
        """Say why `message` does not carry the signal `index`; empty when it does."""
        try:
            _compile(self._sources[index], message)
        except LookupError as error:
            return f"{self._sources[index]}: {error.args[0]}"
        return ""

    def _read_some(self, message: Any) -> tuple[tuple[int, ...], list[float]]:
        found = {}
        for index, source in self._sources.items():
            try:
                if index not in self._getters:
                    self._getters[index] = _compile(source, message)
                found[index] = float(self._getters[index](message))
            except LookupError:
                continue
        return tuple(found), list(found.values())


def _compile(source: Source, message: Any) -> Getter:
    """Check a path against a message and return its getter.

    A path that no message of this type can satisfy is an InputError; one that another message may is a LookupError.
    """
    getter: Getter | None = None
    owners: list[tuple[Getter | None, Any]] = []
    value = message
    for step in source.path:
        owners.append((getter, value))
        getter = _extend(getter, step, owners, source)
        value = getter(message)
    if getter is None or isinstance(value, str | bytes) or _is_array(value) or not hasattr(value, "__float__"):
        advice = " Add [index] or [name]." if _is_array(value) else hint("", field_names(value))
        raise InputError(f"{source}: is not a number.{advice}")
    return getter


def _is_array(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)


def _extend(outer: Getter | None, step: Step, owners: list[tuple[Getter | None, Any]], source: Source) -> Getter:
    value = owners[-1][1]
    if isinstance(step, str):
        return _chain(outer, _attribute(step, value, source))
    if outer is None or not _is_array(value):
        raise InputError(f"{source}: the field before the brackets is not an array.")
    getter = (lambda message: outer(message)[step]) if isinstance(step, int) else _by_name(outer, step, owners, source)
    if isinstance(step, int) and step >= len(value):
        raise LookupError(f"the array has {len(value)} elements.")
    return getter


def _chain(outer: Getter | None, inner: Getter) -> Getter:
    return inner if outer is None else lambda message: inner(outer(message))


def _attribute(name: str, value: Any, source: Source) -> Getter:
    fields = field_names(value)
    if name in fields:
        return attrgetter(name)
    is_quaternion = sorted(fields) == ["w", "x", "y", "z"]
    if is_quaternion and name in ANGLES:
        return lambda q: quaternion_angle(name, q.x, q.y, q.z, q.w)
    raise InputError(f"{source}: there is no field '{name}'.{hint(name, fields + list(ANGLES) * is_quaternion)}")


def _by_name(array: Getter, step: ByName, owners: list[tuple[Getter | None, Any]], source: Source) -> Getter:
    """Find the names beside the array, else in an enclosing message, else in the elements themselves."""
    elements = owners[-1][1]
    for owner_getter, owner in reversed(owners[:-1]):
        field = next((name for name in NAME_FIELDS if _is_array(getattr(owner, name, None))), None)
        if field:
            return _lookup(array, _chain(owner_getter, attrgetter(field)), step.name)
    if len(elements) == 0:
        raise LookupError("the array is empty.")
    if not (field := naming_field(elements[0])):
        raise InputError(f"{source}: this message does not name the array's elements. Use an index, such as [0].")
    return _lookup(
        array, lambda message: [getattr(each, field).lstrip("/") for each in array(message)], step.name.lstrip("/")
    )


def naming_field(element: Any) -> str | None:
    """Return the field in which an element of an array holds its own name, if any."""
    return next((field for field in ELEMENT_NAMES if isinstance(getattr(element, field, None), str)), None)


def _lookup(array: Getter, names: Getter, name: str) -> Getter:
    def element(message: Any) -> Any:
        listed, values = names(message), array(message)
        if name not in listed:
            raise LookupError(f"the message does not name '{name}'.{hint(name, listed)}")
        if len(values) != len(listed):
            raise LookupError(f"the array has {len(values)} elements for {len(listed)} names.")
        return values[listed.index(name)]

    return element
