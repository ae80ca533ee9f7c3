"""Makes a service's request from a design's values, or says why they do not fit.

rclpy does not check what is put into a message, and a value of the wrong type can end the process when it is sent.
"""

import struct
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from rosidl_parser import definition as idl

from mode_detector.base.errors import hint
from mode_detector.nodes.supervisor.parameter_checks import converted

_FORMATS = {"float": "f", "double": "d", "octet": "B", "boolean": "?"}
_FORMATS |= {"int8": "b", "int16": "h", "int32": "i", "int64": "q", "uint8": "B", "uint16": "H", "uint32": "I"}
_FORMATS |= {"uint64": "Q"}
_PYTHON_TYPES = {"float": float, "double": float, "boolean": bool}


def filled(message: Any, values: Mapping[str, Any], prefix: str = "") -> Any:
    """Set fields, named with dots or in nested mappings, and return the message. Raises ValueError."""
    kinds = dict(zip(message.get_fields_and_field_types(), message.SLOT_TYPES, strict=True))
    for name, given in values.items():
        field, _, rest = name.partition(".")
        if field not in kinds:
            raise ValueError(f"there is no field {prefix}{field}.{hint(field, list(kinds))}")
        value = {rest: given} if rest else given
        if isinstance(kinds[field], idl.NamespacedType) and isinstance(value, Mapping):
            filled(getattr(message, field), value, f"{prefix}{field}.")
        else:
            setattr(message, field, _fitted(value, kinds[field], prefix + field))
    return message


def _fitted(value: Any, kind: Any, name: str) -> Any:
    if isinstance(kind, idl.AbstractNestedType):
        size, most = getattr(kind, "size", None), getattr(kind, "maximum_size", None)
        if isinstance(value, list) and size in (None, len(value)) and len(value) <= (most or len(value)):
            return [_fitted(item, kind.value_type, f"{name}[{index}]") for index, item in enumerate(value)]
        wanted = f"a list of {size}" if size else f"a list of at most {most}" if most else "a list"
    elif isinstance(kind, idl.NamespacedType):
        message = getattr(import_module(".".join(kind.namespaces)), kind.name)()
        if isinstance(value, Mapping):
            return filled(message, value, f"{name}.")
        wanted = f"the fields {', '.join(message.get_fields_and_field_types())}"
    elif isinstance(kind, idl.AbstractGenericString):
        most = getattr(kind, "maximum_size", None)
        if isinstance(value, str) and len(value) <= (most or len(value)):
            return value
        wanted = f"text of at most {most} characters" if most else "text"
    else:
        if (number := _number(value, kind.typename)) is not None:
            return number
        wanted = f"a value of the type {kind.typename}"
    raise ValueError(f"{name} takes {wanted}, not {value!r}")


def _number(value: Any, type_name: str) -> Any:
    if not isinstance(value, int | float):
        return None
    number = converted(value, _PYTHON_TYPES.get(type_name, int))
    try:
        packed = struct.pack(f"<{_FORMATS[type_name]}", number)
    except (KeyError, OverflowError, struct.error):
        return None
    return packed if type_name == "octet" else number
