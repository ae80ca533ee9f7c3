"""Signals, and where in which message each is found."""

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
    """An input or output. `timeout` is in seconds: None for the plant's, infinite for never."""

    name: str
    source: Source
    wrap: bool = False
    timeout: float | None = None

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
        "The source alone, or the keys below.",
        {
            "source": schema.text("`topic.field`, with `[index]` or `[joint]` after an array."),
            "wrap": schema.flag("The signal is an angle in radians that jumps by a whole turn.", False),
            "timeout": schema.either(
                schema.number(
                    "Seconds of silence that make it stale, or `never`. Default: `sampling.timeout`.", above=0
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
        timeout = float("inf") if details.get("timeout") == "never" else details.get("timeout")
        signals.append(Signal(name, source, details.get("wrap", False), timeout))
    return tuple(signals)


def _listed(name: str) -> dict[str, str]:
    """A listed name that is spelt like a source is its own source."""
    try:
        return {"source": name} if name.startswith("/") and Source.parse(name) else {}
    except InputError:
        return {}
