"""Fits a design's values to a node's parameters, or says why they do not fit."""

import math
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.parameter import Parameter

from mode_detector.pipeline.supervision.ramp import Values
from mode_detector.pipeline.supervision.target import Refused

_Type = Parameter.Type
_SCALARS = {_Type.BOOL: bool, _Type.INTEGER: int, _Type.DOUBLE: float, _Type.STRING: str}
_ARRAYS = {_Type.BOOL_ARRAY: bool, _Type.INTEGER_ARRAY: int, _Type.DOUBLE_ARRAY: float, _Type.STRING_ARRAY: str}
_SIGNS = {"i_clamp_min": -1, "i_clamp_max": 1, "i_clamp": 1, "tracking_time_constant": 1}


def fitted(name: str, value: Any, kind: Parameter.Type, descriptor: ParameterDescriptor, mode: str) -> Any:
    """Return the value in the parameter's type: 10 becomes 10.0 for a double, and 10.0 becomes 10 for an integer."""
    if descriptor.read_only:
        raise Refused(f"has {name} as a read-only parameter")
    listed = isinstance(value, list)
    wanted = (_ARRAYS if listed else _SCALARS).get(kind)
    items = [converted(item, wanted) for item in (value if listed else [value])]
    if wanted is None or None in items:
        type_name = kind.name.lower().replace("_", " ")
        raise Refused(f"has {name} of the type {type_name}, but the mode {mode} gives {value!r}")
    for span in ranges_of(descriptor) if wanted in (int, float) else ():
        if not all(_within(item, span) for item in items):
            steps = f" in steps of {span.step:g}" if span.step else ""
            allowed = f"from {span.from_value:g} to {span.to_value:g}{steps}"
            raise Refused(f"takes {name} {allowed}, but the mode {mode} gives {value!r}")
    return items if listed else items[0]


def ranges_of(descriptor: ParameterDescriptor) -> list[Any]:
    return [*descriptor.floating_point_range, *descriptor.integer_range]


def check_pid_limits(values: Values, present: Values, mode: str) -> None:
    """ros2_control's PID answers success to limits that it cannot use, and then discards them or the whole set."""
    merged = {**present, **values}
    for name, value in values.items():
        switch = f"{name[: -len('u_clamp_max')]}saturation"
        if name.endswith(("u_clamp_min", "u_clamp_max")) and merged.get(switch) is False:
            raise Refused(f"would ignore {name} in the mode {mode}, as {switch} is false")
        sign = _SIGNS.get(name.rpartition(".")[2])
        if sign and isinstance(value, float) and sign * value < 0:
            side = "below" if sign > 0 else "above"
            raise Refused(f"would discard all gains of the mode {mode}, as {name} = {value:g} is {side} 0")
    for lower in (name for name in merged if name.endswith("_clamp_min")):
        upper = lower.removesuffix("min") + "max"
        low, high = merged[lower], merged.get(upper)
        if not ((lower in values or upper in values) and isinstance(low, float) and isinstance(high, float)):
            continue
        if low > high or (low == high and lower.endswith("u_clamp_min")):
            raise Refused(f"would have {lower} = {low:g}, not below {upper} = {high:g}, in the mode {mode}")


def converted(value: Any, wanted: type | None) -> Any:
    """Return the value as this Python type, or None if that would change its meaning."""
    if isinstance(value, bool | str):
        return value if type(value) is wanted else None
    if wanted is int:
        return int(value) if value == int(value) and abs(value) < 2**63 else None
    return float(value) if wanted is float else None


def _within(value: float, span: Any) -> bool:
    if not span.from_value <= value <= span.to_value:
        return False
    steps = (value - span.from_value) / span.step if span.step and value != span.to_value else 0.0
    return math.isclose(steps, round(steps), abs_tol=1e-6)
