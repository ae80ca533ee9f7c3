"""The `supervisor` section: when a change counts, and what is switched."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.validation import with_defaults
from mode_detector.plant.signals import ROS_NAME

HOLD = "hold"
TROUBLES = ("unknown", "stale", "detector_lost")
MAX_SECONDS = 1e9
_KEEP = "keep what the mode before it set"

_SCALAR = schema.either(schema.number(""), schema.flag(""), schema.text(""))
_VALUE = schema.either(_SCALAR, schema.listing("", _SCALAR))
for _ in range(4):  # ROS parameter files nest dotted names, so that form is accepted too
    _VALUE = schema.either(_SCALAR, schema.listing("", _SCALAR), schema.mapping("", "parameter", _VALUE))
_FIELD = _SCALAR
for _ in range(4):  # a request's lists may hold messages
    _FIELDS = schema.mapping("", "field", _FIELD)
    _FIELD = schema.either(_SCALAR, schema.listing("", schema.either(_SCALAR, _FIELDS)), _FIELDS)
_PID_I = re.compile(r"gains\..+\.i")
_SERVICE_TYPE = re.compile(r"(\w+)/(?:srv/)?(\w+)")

_SERVICE = schema.section(
    "",
    {
        "type": schema.text(
            "The service's type, such as `ur_msgs/srv/SetPayload`. Default: the type of the running server."
        ),
        "modes": schema.mapping(
            "The request of each mode. Fields that are left out have their defaults.",
            "mode",
            schema.mapping("", "field", _FIELD),
        ),
    },
    required=["modes"],
)

_FALLBACK = schema.section(
    "What to do while the mode is not known. Each choice is `hold`, which keeps the present mode, or the name of a "
    "safe mode to change to.",
    {
        "unknown": schema.text("The choice when no mode fits the data.", HOLD),
        "stale": schema.text("The choice when a signal has stopped coming.", HOLD),
        "detector_lost": schema.text("The choice when the detector's estimates have stopped coming.", HOLD),
        "after": schema.number(
            "The seconds for which `unknown` or `stale` must last before the fallback is taken. Default: "
            "`confirm_for`.",
            minimum=0,
        ),
    },
)

SUPERVISOR_SCHEMA = schema.section(
    "When a detected mode is confirmed, and what is then switched. What is switched is called a target: `parameters`, "
    "`controllers`, `services` or `gains`. Without any, the supervisor only reports.",
    {
        "initial_mode": schema.text(
            "The mode assumed until one is confirmed. Nothing is applied on this assumption. Default: the first mode."
        ),
        "confirm_for": schema.number(
            "A debounce: the seconds for which a new mode must be detected, with the status `ok`, before it is "
            "confirmed. Default: 5 samples.",
            minimum=0,
        ),
        "min_confidence": schema.number(
            "The least confidence at which a sample counts toward `confirm_for`.", 0.95, minimum=0, maximum=1
        ),
        "min_dwell": schema.number(
            "The minimum dwell time: the least seconds between two changes of mode.", 0.0, minimum=0
        ),
        "transitions": schema.mapping(
            "The modes that may follow each mode. A mode that is not listed may be followed by any.",
            "mode",
            schema.names(""),
        ),
        "latched": schema.names(
            "Fault modes that, once entered, are kept until an operator runs `mode-detector acknowledge`."
        ),
        "fallback": _FALLBACK,
        "detector_timeout": schema.number(
            "The seconds without an estimate after which the detector counts as lost. Default: twice "
            "`sampling.timeout`.",
            above=0,
        ),
        "report_only": schema.flag("Decide and report, but change nothing.", False),
        "parameters": schema.mapping(
            "The parameters to set on other nodes in each mode, such as a controller's gains. Each node's are set "
            "atomically.",
            "node",
            schema.mapping("", "mode", schema.mapping("", "parameter", _VALUE)),
        ),
        "controllers": schema.section(
            "The ros2_control controllers to switch between, through `switch_controller`.",
            {
                "manager": schema.text("The controller manager's node.", "/controller_manager"),
                "modes": schema.mapping("The controllers that are active in each mode.", "mode", schema.names("")),
            },
            required=["modes"],
        ),
        "services": schema.mapping("The services to call at each change of mode.", "service", _SERVICE),
        "gains": schema.mapping(
            "The numbers to publish on `~/active_mode` in each mode, for a controller of your own.",
            "mode",
            schema.mapping("", "gain", schema.number("")),
        ),
        "ramp": schema.number(
            "The seconds over which numeric parameters and gains move to their new values, to soften a switch.",
            0.0,
            minimum=0,
        ),
        "reply_timeout": schema.number("The seconds within which a target must answer.", 1.0, above=0),
        "retries": schema.integer(
            "The number of further tries after a target refuses or does not answer.", 3, maximum=1000
        ),
    },
)


@dataclass(frozen=True)
class Supervision:
    """The `supervisor` section with every default filled in. The fields are its keys."""

    initial_mode: str
    confirm_for: float
    min_confidence: float
    min_dwell: float
    transitions: Mapping[str, Sequence[str]]
    latched: Sequence[str]
    fallback: Mapping[str, Any]
    detector_timeout: float
    report_only: bool
    parameters: Mapping[str, Mapping[str, Mapping[str, Any]]]
    controllers: Mapping[str, Any] | None
    gains: Mapping[str, Mapping[str, float]]
    ramp: float
    reply_timeout: float
    retries: int
    services: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def confirmation_samples(self, dt: float) -> int:
        """Return how many samples span `confirm_for`."""
        return math.ceil(self.confirm_for / dt - 1e-9) + 1

    def gains_of(self, mode: str) -> dict[str, float]:
        """Return the numbers that `~/active_mode` shows: the mode's `gains`, or else its numeric parameters."""
        if self.gains:
            return {name: float(gain) for name, gain in self.gains.get(mode, {}).items()}
        return {
            f"{node}:{name}" if len(self.parameters) > 1 else name: float(value)
            for node, table in self.parameters.items()
            for name, value in table.get(mode, {}).items()
            if isinstance(value, int | float) and not isinstance(value, bool)
        }

    def by_mode_tables(self) -> dict[tuple[str, ...], Mapping[str, Any]]:
        """Return each target's table of modes, by its key path."""
        tables: dict[tuple[str, ...], Any] = {("parameters", node): table for node, table in self.parameters.items()}
        tables |= {("services", service, "modes"): keys["modes"] for service, keys in self.services.items()}
        if self.gains:
            tables["gains",] = self.gains
        if self.controllers:
            tables["controllers", "modes"] = self.controllers["modes"]
        return tables


def read_supervision(
    keys: Mapping[str, Any], modes: Sequence[str], dt: float, timeout: float, where: Location
) -> Supervision:
    """Return the settings of a validated section, checked against the modes that the detector can report."""
    computed = {"initial_mode": modes[0], "confirm_for": 5 * dt, "detector_timeout": 2 * timeout, "latched": []}
    values = with_defaults({**computed, "transitions": {}, "parameters": {}, "gains": {}, **keys}, SUPERVISOR_SCHEMA)
    values["fallback"] = with_defaults({"after": values["confirm_for"], **keys.get("fallback", {})}, _FALLBACK)
    if values["controllers"]:
        values["controllers"] = with_defaults(keys["controllers"], SUPERVISOR_SCHEMA["properties"]["controllers"])
    values["parameters"] = {
        node: {mode: _dotted(table, where / "parameters" / node / mode) for mode, table in by_mode.items()}
        for node, by_mode in values["parameters"].items()
    }
    values["services"] = {
        service: _read_service(given, where / "services" / service)
        for service, given in keys.get("services", {}).items()
    }
    settings = Supervision(**values)
    _check_mode_names(settings, modes, where)
    _check_times(settings, dt, where)
    _check_targets(settings, where)
    return settings


def uneven_targets(settings: Supervision, modes: Sequence[str]) -> list[str]:
    """Return a warning for each value that is given for some modes and not for others."""
    warnings = []
    for path, table in settings.by_mode_tables().items():
        every = dict.fromkeys(name for entry in table.values() if isinstance(entry, Mapping) for name in entry)
        for mode in modes:
            lacking = ", ".join(name for name in every if name not in table[mode]) if mode in table else "anything"
            outcome = "send the default" if path[0] == "services" and mode in table else _KEEP
            if lacking:
                warnings.append(
                    f"supervisor.{'.'.join(path)} does not set {lacking} for the mode '{mode}', which will {outcome}. "
                    "If that is not meant, set it in every mode."
                )
    return warnings


def frozen_integrals(settings: Supervision) -> list[str]:
    """Return a warning for each mode that turns off the integral gain of ros2_control's PID, but not its term."""
    warnings = []
    for node, table in settings.parameters.items():
        in_use = {
            name for values in table.values() for name, value in values.items() if _PID_I.fullmatch(name) and value
        }
        for mode, values in table.items():
            for name in sorted(name for name in in_use if values.get(name) == 0):
                clamps = [values.get(f"{name}_clamp_{end}", values.get(f"{name}_clamp")) for end in ("min", "max")]
                if clamps != [0, 0]:
                    warnings.append(
                        f"supervisor.parameters.{node} sets {name} to 0 for the mode '{mode}'. From Jazzy on, the PID "
                        "of ros2_control then keeps its integral term, and goes on pushing; on Humble the term drops "
                        f"to 0. To clear it on both, set {name}_clamp_min and {name}_clamp_max to 0 in that mode."
                    )
    return warnings


def _read_service(keys: Mapping[str, Any], where: Location) -> dict[str, Any]:
    match = _SERVICE_TYPE.fullmatch(keys.get("type", ""))
    if "type" in keys and not match:
        raise (where / "type").error(f"must have the form package/srv/Type, but is '{keys['type']}'.")
    return {
        "type": match and f"{match[1]}/srv/{match[2]}",
        "modes": {mode: _dotted(request, where / "modes" / mode) for mode, request in keys["modes"].items()},
    }


def _dotted(table: Mapping[str, Any], where: Location) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = _dotted(value, where / key) if isinstance(value, Mapping) else {"": value}
        for suffix, leaf in nested.items():
            name = f"{key}.{suffix}" if suffix else key
            if name in flat:
                raise where.error(f"sets {name} twice.")
            flat[name] = leaf
        if not nested:
            raise (where / key).error("has no value.")
    return flat


def _check_times(settings: Supervision, dt: float, where: Location) -> None:
    times = [(where / key, getattr(settings, key)) for key in ("confirm_for", "min_dwell", "ramp", "reply_timeout")]
    for place, seconds in [*times, (where / "fallback" / "after", settings.fallback["after"])]:
        if seconds > MAX_SECONDS:
            raise place.error(f"must be at most {MAX_SECONDS:g} s.")
    if settings.detector_timeout < 1.5 * dt:
        raise (where / "detector_timeout").error(f"must be at least 1.5 times dt ({dt:g} s).")


def _check_targets(settings: Supervision, where: Location) -> None:
    nodes = {node: where / "parameters" / node for node in settings.parameters}
    if settings.controllers:
        nodes[settings.controllers["manager"]] = where / "controllers" / "manager"
    services = {service: where / "services" / service for service in settings.services}
    for kind, places in (("node", nodes), ("service", services)):
        for target, place in places.items():
            if not ROS_NAME.fullmatch(target):
                raise place.error(f"'{target}' is not a ROS 2 {kind} name, which has letters, digits, _ and /.")
    for node, table in settings.parameters.items():
        given = [(mode, name, value) for mode, values in table.items() for name, value in values.items()]
        numbers = {name for _, name, value in given if _holds(value, float)}
        for mode, name, value in given:
            if name in numbers and _holds(value, str):
                raise (nodes[node] / mode / name).error(f"must be a number, as it is elsewhere, but is {value!r}.")


def _holds(value: Any, kind: type) -> bool:
    return any(isinstance(item, kind) for item in (value if isinstance(value, list) else [value]))


def _check_mode_names(settings: Supervision, modes: Sequence[str], where: Location) -> None:
    named: list[tuple[tuple[str, ...], str]] = [(("initial_mode",), settings.initial_mode)]
    named += [(("latched",), mode) for mode in settings.latched]
    named += [(("transitions",), name) for mode, after in settings.transitions.items() for name in (mode, *after)]
    named += [(("fallback", key), settings.fallback[key]) for key in TROUBLES if settings.fallback[key] != HOLD]
    named += [(path, mode) for path, table in settings.by_mode_tables().items() for mode in table]
    for path, name in named:
        Location(where.file, where.lines, where.path + path).index_of(name, modes, "mode")
