"""Finds methods by name: the built-in ones, and those that other packages add through an entry point."""

import importlib
from typing import TYPE_CHECKING, Any

from mode_detector.base.errors import InputError, hint
from mode_detector.detection.method import Method
from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.validation import validate, with_defaults

if TYPE_CHECKING:
    from mode_detector.plant.plant_file import Plant

ENTRY_POINT_GROUP = "mode_detector.methods"

# Each is a folder beside this file whose `METHOD` describes it.
BUILT_IN = (
    "imm",
    "parity",
    "glr",
    "filter_bank",
    "ukf",
    "algebraic",
    "dpm",
    "invalidation",
    "learned",
    "payload",
)


def method_names() -> list[str]:
    """Return the names of all installed methods."""
    return [*BUILT_IN, *sorted(set(_plug_ins()) - set(BUILT_IN))]


def find_method(name: str) -> Method:
    """Return the method called `name`."""
    if name in BUILT_IN:
        method: Method = importlib.import_module(f"{__package__}.{name}").METHOD
        return method
    entry = _plug_ins().get(name)
    if entry is None:
        raise InputError(f"there is no method '{name}'.{hint(name, method_names())}")
    try:
        method = entry.load()
    except Exception as error:
        raise InputError(f"the method '{name}' ({entry.value}) cannot be loaded: {error}") from error
    if not isinstance(method, Method):
        raise InputError(f"the method '{name}' ({entry.value}) is not a mode_detector.methods.plugin.Method.")
    return method


def read_options(plant: "Plant") -> dict[str, Any]:
    """Check a plant's `detector` section against its method, and return every option."""
    where = plant.where / "detector"
    try:
        method = find_method(plant.method)
    except InputError as error:
        raise (where / "method").error(str(error)) from None
    rules = schema.section("", {"method": schema.text(""), **method.options})
    given = validate(plant.keys.get("detector", {}), rules, where)
    if given:
        plant.keys["detector"] = given  # now typed, so that `save` writes numbers as numbers
    options = with_defaults(given, rules)
    del options["method"]
    if method.check:
        method.check(plant, options)
    return options


def _plug_ins() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
