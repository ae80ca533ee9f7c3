"""Gives a tree the types and defaults that its schema names, and refuses what does not fit."""

import math
import re
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.base.errors import hint
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.schema import Schema, types_of
from mode_detector.plant.parsing.yaml_file import Plain

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_TRUTH = {"true": True, "false": False}
_LOOSE_TRUTH = _TRUTH | {"yes": True, "on": True, "no": False, "off": False}
_TYPE_WORDS = {
    "number": "a number",
    "integer": "a whole number",
    "boolean": "true or false",
    "string": "a name",
    "array": "a list",
    "object": "a mapping of keys",
}
_BOUND_WORDS = {"minimum": "at least", "exclusiveMinimum": "above", "maximum": "at most", "exclusiveMaximum": "below"}


def validate(value: Any, schema: Schema, where: Location) -> Any:
    """Return `value` as plain Python data of the schema's types, without defaults."""
    import jsonschema  # slow to import, and a detector that only runs never needs it

    typed = _coerce(value, schema, where)
    for error in jsonschema.Draft7Validator(schema).iter_errors(typed):
        for key in error.absolute_path:
            where /= key
        raise where.error(_cause(error))
    return typed


def with_defaults(keys: Mapping[str, Any], schema: Schema) -> dict[str, Any]:
    """Return every key of a section: its given value, else its default, else None."""
    return {name: keys.get(name, rule.get("default")) for name, rule in schema["properties"].items()}


def _coerce(value: Any, schema: Schema, where: Location) -> Any:
    types = types_of(schema)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if _is_blank(value, types) and "object" in types:
        value = {}
    if isinstance(value, Mapping):
        return _coerce_mapping(value, schema, where) if "object" in types else dict(value)
    if isinstance(value, list | tuple):
        if schema.get("format") == "numbers":
            return _coerce_numbers(value, where)
        rule = schema.get("items")
        return [_coerce(item, rule, where / index) if rule else item for index, item in enumerate(value)]
    if isinstance(value, str) and schema.get("format") == "numbers":  # a file's name is never a number
        value = Plain(value) if _NUMBER.fullmatch(value) else value
    return _coerce_scalar(value, types, where)


def _is_blank(value: Any, types: list[str]) -> bool:
    blanks = ("", "~") if types == ["string"] else ("", "~", "null")
    return value is None or (isinstance(value, Plain) and value.lower() in blanks)


def _coerce_mapping(value: Mapping[Any, Any], schema: Schema, where: Location) -> dict[str, Any]:
    known = schema.get("properties", {})
    other = schema.get("additionalProperties", True)
    typed = {}
    for raw_key, item in value.items():
        key = str(raw_key)
        if not key:
            raise where.error("has an empty name.")
        if key in known:
            if not _is_blank(item, types_of(known[key])):
                typed[key] = _coerce(item, known[key], where / key)
        elif other is False:
            raise (where / key).error(f"is not a known key.{hint(key, known)}")
        else:
            typed[key] = item if other is True else _coerce(item, other, where / key)
    return typed


def _coerce_numbers(value: Any, where: Location) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_coerce_numbers(item, where / index) for index, item in enumerate(value)]
    number = _coerce_scalar(value, ["number"], where)
    if not isinstance(number, float):
        raise where.error(_wrong_type(number, ["number"]))
    return number


def _coerce_scalar(value: Any, types: list[str], where: Location) -> Any:
    if isinstance(value, str):
        value = _read_text(value, types)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if isinstance(value, float) and not math.isfinite(value):
        raise where.error(f"must be a finite number, not {value}.")
    if "integer" in types and value == int(value):
        return int(value)
    if "number" in types:
        return float(value)
    return str(value) if "string" in types else value


def _read_text(value: str, types: list[str]) -> str | float | bool:
    may_be_text = "string" in types
    if may_be_text and not isinstance(value, Plain):
        return value
    truth = _TRUTH if may_be_text else _LOOSE_TRUTH
    if "boolean" in types and value.lower() in truth:
        return truth[value.lower()]
    digits = value.replace("\u2212", "-")
    if ("number" in types or "integer" in types) and _NUMBER.fullmatch(digits):
        return float(digits)
    return str(value)


def _wrong_type(value: Any, types: list[str]) -> str:
    containers: dict[type, str] = {dict: "a mapping", list: "a list"}
    found = containers.get(type(value), "empty" if value in ("", None) else reprlib.repr(value))
    advice = " Write decimals with a point." if isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value) else ""
    return f"must be {' or '.join(_TYPE_WORDS[kind] for kind in types)}, but is {found}.{advice}"


def _cause(error: Any) -> str:
    rule, limit, value = error.validator, error.validator_value, error.instance
    if rule == "type":
        return _wrong_type(value, types_of(error.schema))
    if rule == "enum":
        return f"'{value}' is not one of the choices.{hint(str(value), limit)}"
    if rule == "required":
        return f"the key '{next(key for key in limit if key not in value)}' is missing."
    if rule in _BOUND_WORDS:
        return f"must be {_BOUND_WORDS[rule]} {limit:g}, but is {value:g}."
    if rule == "uniqueItems":
        return f"names '{next(item for item in value if value.count(item) > 1)}' twice."
    if rule in ("maxItems", "maxProperties"):
        return f"has {len(value)} entries; the limit is {limit}."
    if rule in ("minItems", "minProperties", "minLength") and not value:
        return "must not be empty."
    return f"{error.message}."
