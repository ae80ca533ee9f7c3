"""Builders for JSON schemas. One schema gives an option's type, default and text."""

from collections.abc import Sequence
from typing import Any

Schema = dict[str, Any]


def _schema(types: str | list[str], description: str, default: Any, **rules: Any) -> Schema:
    rules = {"type": types, "description": description, "default": default, **rules}
    return {key: value for key, value in rules.items() if value is not None}


def number(
    description: str,
    default: float | None = None,
    *,
    minimum: float | None = None,
    above: float | None = None,
    maximum: float | None = None,
    below: float | None = None,
) -> Schema:
    """A finite number."""
    return _schema(
        "number", description, default, minimum=minimum, exclusiveMinimum=above, maximum=maximum, exclusiveMaximum=below
    )


def probability(description: str, default: float | None = None) -> Schema:
    """A number strictly between 0 and 1."""
    return number(description, default, above=0, below=1)


def integer(description: str, default: int | None = None, *, minimum: int = 0, maximum: int | None = None) -> Schema:
    """A whole number."""
    return _schema("integer", description, default, minimum=minimum, maximum=maximum)


def flag(description: str, default: bool | None = None) -> Schema:
    """True or false."""
    return _schema("boolean", description, default)


def text(description: str, default: str | None = None) -> Schema:
    """A name, kept as typed."""
    return _schema("string", description, default, minLength=1)


def choice(description: str, values: Sequence[str], default: str | None = None) -> Schema:
    """One of a few words."""
    return _schema("string", description, default, enum=list(values))


def numbers(description: str) -> Schema:
    """A number or nested lists of numbers. `plant.matrices` checks the shape."""
    return _schema(["number", "array"], description, None, format="numbers")


def listing(description: str, item: Schema, default: list[Any] | None = None) -> Schema:
    """A list of like items."""
    return _schema("array", description, default, items=item)


def names(description: str) -> Schema:
    """A list of distinct names."""
    return listing(description, text("")) | {"uniqueItems": True}


def section(description: str, keys: dict[str, Schema], required: Sequence[str] = ()) -> Schema:
    """A mapping with fixed keys."""
    return _schema("object", description, None, properties=keys, required=list(required), additionalProperties=False)


def mapping(description: str, key: str, value: Schema) -> Schema:
    """A mapping from names that the user chooses; `key` says what they name ("mode")."""
    return _schema("object", description, None, title=key, additionalProperties=value)


def either(*forms: Schema) -> Schema:
    """A value with several forms of different types. The first form gives the text and the default."""
    types = [kind for form in forms for kind in types_of(form)]
    merged = {key: value for form in reversed(forms) for key, value in form.items()}
    return merged | {"type": types}


def types_of(schema: Schema) -> list[str]:
    """Return the JSON types that a schema allows."""
    types = schema["type"]
    return [types] if isinstance(types, str) else list(types)
