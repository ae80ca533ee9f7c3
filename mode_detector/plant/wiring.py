"""The signals of a plant and their timing: what plant files and design files have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.signals import DEFAULT_TOPIC, DEFAULT_TYPE, Signal, read_signals, signals_schema

MAX_DELAY = 10_000  # samples

_TOPIC = schema.section(
    "",
    {
        "type": schema.text(
            "The message type, such as `nav_msgs/msg/Odometry`. Default: the type that is found on the topic."
        ),
        "qos": schema.section(
            "The subscription's quality of service.",
            {
                "reliability": schema.choice(
                    "The reliability policy. Default: one that matches the publishers.", ["reliable", "best_effort"]
                ),
                "durability": schema.choice(
                    "The durability policy. Default: `volatile`.", ["volatile", "transient_local"]
                ),
                "depth": schema.integer(
                    "The number of messages that may wait in the queue.", minimum=1, maximum=100_000
                ),
            },
        ),
    },
)

WIRING_KEYS = {
    "name": schema.text("A name for reports and logs.", "plant"),
    "dt": schema.number("The sample time in seconds.", minimum=1e-6, maximum=1e6),
    "inputs": signals_schema("The inputs u, in order: a list of names, or a mapping from name to source."),
    "outputs": signals_schema("The outputs y, written like the inputs, without `limits` and `delay`.")
    | {"minItems": 1, "minProperties": 1},
    "topics": schema.mapping("Settings for the topics that the sources name.", "topic", _TOPIC),
    "sampling": schema.section(
        "How messages that come at their own rates are turned into one sample every `dt`.",
        {
            "timeout": schema.number(
                "The seconds without a message after which a signal is stale and the detector restarts. "
                "Default: 20 samples, and at least 1 s.",
                above=0,
            ),
            "max_wait": schema.number(
                "The seconds for which a sample waits for outputs on other topics. Default: 3 samples, and at least "
                "0.05 s.",
                minimum=0,
            ),
            "separate_clock": schema.flag(
                "Set this if the outputs are stamped by a clock of their own. A steady offset between their stamps "
                "and their arrival is then not taken for latency. It matters only for inputs without stamps.",
                False,
            ),
        },
    ),
}


@dataclass(frozen=True)
class Wiring:
    """Signals, topics and timing. Times are in seconds."""

    name: str
    dt: float
    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    topics: Mapping[str, Mapping[str, Any]]
    timeout: float
    max_wait: float
    separate_clock: bool = False

    @property
    def signals(self) -> tuple[Signal, ...]:
        """The inputs, then the outputs."""
        return self.inputs + self.outputs

    @property
    def input_names(self) -> tuple[str, ...]:
        """The names of the inputs, in order."""
        return tuple(signal.name for signal in self.inputs)

    @property
    def output_names(self) -> tuple[str, ...]:
        """The names of the outputs, in order."""
        return tuple(signal.name for signal in self.outputs)


def read_wiring(keys: Mapping[str, Any], where: Location) -> Wiring:
    """Return the wiring of validated keys. `topics` gets an entry for every topic in use."""
    inputs = read_signals(keys.get("inputs", ()), where / "inputs")
    outputs = read_signals(keys["outputs"], where / "outputs")
    for output in outputs:
        if any(output.name == signal.name for signal in inputs):
            raise (where / "outputs" / output.name).error("is also the name of an input. Rename one of the two.")
        if output.limits:
            raise (where / "outputs" / output.name / "limits").error(
                "only an input has limits, at which its actuator saturates. For a sensor out of range, publish NaN."
            )
        if output.delay:
            raise (where / "outputs" / output.name / "delay").error(
                "only an input has a delay. If all outputs are late by this much, give it to every input."
            )
    topics: dict[str, dict[str, Any]] = {signal.source.topic: {} for signal in inputs + outputs}
    if not all(signal.explicit for signal in inputs + outputs):
        topics[DEFAULT_TOPIC]["type"] = DEFAULT_TYPE
    for topic, settings in keys.get("topics", {}).items():
        (where / "topics").index_of(topic, topics, "signal on the topic")
        topics[topic] |= settings
        if "type" in settings:
            topics[topic]["type"] = _full_type(settings["type"], where / "topics" / topic / "type")
    dt = keys["dt"]
    for signal in inputs:
        if signal.optional:
            raise (where / "inputs" / signal.name / "optional").error(
                "only an output can be left out. Remove `optional` from this input."
            )
        if abs(signal.delay) > MAX_DELAY * dt:
            raise (where / "inputs" / signal.name / "delay").error(
                f"is in seconds, and gives {abs(signal.delay) / dt:g} samples; the limit is {MAX_DELAY}."
            )
    sampling = keys.get("sampling", {})
    timeout = sampling.get("timeout", max(20 * dt, 1.0))
    if timeout < 1.5 * dt:
        raise (where / "sampling" / "timeout").error(f"must be at least 1.5 times dt ({dt:g} s).")
    max_wait = sampling.get("max_wait", max(3 * dt, 0.05))
    name = keys.get("name", WIRING_KEYS["name"]["default"])
    return Wiring(name, dt, inputs, outputs, topics, timeout, max_wait, sampling.get("separate_clock", False))


def _full_type(name: str, where: Location) -> str:
    parts = name.split("/")
    if len(parts) not in (2, 3) or not all(part.isidentifier() for part in parts) or parts[1:-1] not in ([], ["msg"]):
        raise where.error(f"'{name}' is not a message type. Write package/msg/Type.")
    return f"{parts[0]}/msg/{parts[-1]}"


def latched_topics(topics: Mapping[str, Mapping[str, Any]]) -> set[str]:
    """Return the topics that the detector hears only from a latched publisher."""
    return {topic for topic, keys in topics.items() if keys.get("qos", {}).get("durability") == "transient_local"}
