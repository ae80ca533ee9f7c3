"""Signals, and where in which message each is found."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mode_detector.base.errors import InputError
from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location

MAX_SIGNALS = 128
DEFAULT_TOPIC = "signals"
DEFAULT_TYPE = "sensor_msgs/msg/JointState"

Reading = tuple[int | None, int, tuple[int, ...], Sequence[float], str | None]
"""One message or table row: stamp in ns (None without one), arrival in ns, signal indices, their values, label.

The label holds from then on. It is empty for "unlabelled", and None if the reading says nothing of it.
"""

ROS_NAME = re.compile(r"(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_STEP = re.compile(r"\.([A-Za-z_]\w*)|\[([^\]]+)\]", re.ASCII)


@dataclass(frozen=True)
class ByName:
    """The element of an array whose entry in the message's list of names is `name`."""

    name: str


Step = str | int | ByName


@dataclass(frozen=True)
class Source:
    """A topic and the path to a number in its messages."""

    topic: str
    path: tuple[Step, ...]

    @classmethod
    def parse(cls, text: str) -> "Source":
        """Read `/topic.field.subfield`, with `[3]` or `[joint]` after an array."""
        topic = ROS_NAME.match(text)
        position = topic.end() if topic else 0
        path: list[Step] = []
        while topic and (step := _STEP.match(text, position)):
            path.append(step[1] or _selector(step[2].strip()))
            position = step.end()
        if not topic or position < len(text) or not path or not isinstance(path[0], str):
            raise InputError(
                f"'{text}' is not a source. Write topic.field, as in /odom.twist.twist.linear.x, /command.data[0] "
                "or /joint_states.velocity[shoulder]."
            )
        return cls(topic[0], tuple(path))

    def __str__(self) -> str:
        return self.topic + "".join(map(_spelling, self.path))


def _selector(text: str) -> int | ByName:
    if text.isascii() and text.isdigit():
        return int(text)
    return ByName(text[1:-1] if len(text) > 2 and text[0] == text[-1] and text[0] in "'\"" else text)


def _spelling(step: Step) -> str:
    if isinstance(step, ByName):
        return f"['{step.name}']" if step.name.isdigit() else f"[{step.name}]"
    return f".{step}" if isinstance(step, str) else f"[{step}]"


@dataclass(frozen=True)
class Signal:
    """An input or output. `timeout` is in seconds: None for the plant's, infinite for never.

    `turn` is the size of a whole turn, where `wrap` is set. Only an input has `limits`, and `delay` in seconds.
    """

    name: str
    source: Source
    wrap: bool = False
    timeout: float | None = None
    turn: float = math.tau
    limits: tuple[float, float] | None = None
    delay: float = 0.0
    optional: bool = False

    @property
    def explicit(self) -> bool:
        """Whether the user gave the source."""
        return self.source != default_source(self.name)


def default_source(name: str) -> Source:
    """Return where a signal travels when the plant file gives it no source."""
    return Source(DEFAULT_TOPIC, ("position", ByName(name)))


def signals_schema(description: str) -> schema.Schema:
    """Return the schema of `inputs` or `outputs`."""
    details = schema.section(
        "Where the signal is read from: either its `source` alone, or the keys below.",
        {
            "source": schema.text(
                "The message field that holds the signal, as `topic.field`. Choose an array's element with `[index]` "
                "or `[joint]`, as in `/joint_states.velocity[shoulder]`."
            ),
            "wrap": schema.either(
                schema.flag(
                    "The signal is an angle that jumps by a whole turn: `true` for radians, or the size of a turn, "
                    "such as 360.",
                    False,
                ),
                schema.number("", above=0),
            ),
            "limits": schema.listing(
                "Inputs only: the values `[low, high]` at which the actuator saturates.", schema.number("")
            ),
            "delay": schema.number(
                "Inputs only: the dead time in seconds, from a value's stamp until it acts. It is negative if the "
                "value is recorded after it has acted.",
                0.0,
            ),
            "optional": schema.flag(
                "Outputs only: carry on without this signal if a recording or a topic never has it.", False
            ),
            "timeout": schema.either(
                schema.number(
                    "The seconds without a message after which the signal is stale. Use `never` for a command that is "
                    "sent only when it changes. Default: `sampling.timeout`.",
                    above=0,
                ),
                schema.text("") | {"pattern": "^never$"},
            ),
        },
    )
    by_name = schema.mapping(description, "signal", schema.either(details, schema.text("")))
    return schema.either(by_name, schema.names("")) | {"maxItems": MAX_SIGNALS, "maxProperties": MAX_SIGNALS}


def read_signals(keys: Sequence[str] | Mapping[str, Any], where: Location) -> tuple[Signal, ...]:
    """Return the signals of a validated `inputs` or `outputs` section."""
    entries = keys if isinstance(keys, Mapping) else {name: _listed(name) for name in keys}
    signals = []
    for name, entry in entries.items():
        details: Mapping[str, Any] = {"source": entry} if isinstance(entry, str) else entry
        try:
            source = Source.parse(details["source"]) if "source" in details else default_source(name)
        except InputError as error:
            raise (where / name).error(str(error)) from None
        optional = details.get("optional", False)
        timeout = float("inf") if optional or details.get("timeout") == "never" else details.get("timeout")
        wrap = details.get("wrap", False)
        turn = math.tau if isinstance(wrap, bool) else wrap
        limits = _limits(details, where / name / "limits")
        signals.append(Signal(name, source, bool(wrap), timeout, turn, limits, details.get("delay", 0.0), optional))
    return tuple(signals)


def _limits(details: Mapping[str, Any], where: Location) -> tuple[float, float] | None:
    if "limits" not in details:
        return None
    limits = details["limits"]
    if len(limits) != 2 or limits[0] >= limits[1]:
        raise where.error(f"must be [low, high], with low below high, but is {limits}.")
    if details.get("wrap"):
        raise where.error("cannot go with `wrap`: an angle that wraps has no ends.")
    return limits[0], limits[1]


def _listed(name: str) -> dict[str, str]:
    """A listed name that is spelt like a source is its own source."""
    try:
        return {"source": name} if name.startswith("/") and Source.parse(name) else {}
    except InputError:
        return {}
