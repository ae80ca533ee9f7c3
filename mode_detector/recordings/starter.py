"""A first plant file, from what `describe` found in a recording."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mode_detector.base.errors import InputError
from mode_detector.plant.signals import ByName, Source

_MOST_CHOSEN = 12
_MOST_LISTED = 100
_COMMAND = re.compile(
    r"cmd|command|setpoint|torque|effort|throttle|actuator|pwm|(?<![a-z])(ref|reference|target|input|sp|u\d*)(?![a-z])",
    re.IGNORECASE,
)
_LABEL = re.compile(r"mode|label|anomal|fault|class|state|changepoint", re.IGNORECASE)
# A place says where the robot is, not how it behaves; the rest are clocks, counters and logs.
_POOR_OUTPUT = re.compile(
    r"\.position\.|\.orientation\.|\.translation\.|\.rotation\.|itude$|\.status\.|^/(rosout|tf|clock|parameter_events)"
    r"|\.(scan_time|time_increment|angle_m..|angle_increment|seq)$"
)
_COUNTER = re.compile(
    r"time|stamp|clock|tick|count|seq|index|sample|frame|millis|micros|(?<![a-z])(row|id|n|k)$", re.IGNORECASE
)
_RARELY = 0.01  # the share of its rows in which a label changes, at most
_PLAIN_NAME = re.compile(r"[A-Za-z_/][\w/.]*( [\w/.]+)*")


@dataclass(frozen=True)
class _Candidate:
    topic: str  # empty in a table
    entry: str  # its line in the file, without the indent
    rate: float | None
    is_input: bool
    is_promising: bool


def starter_plant(description: dict[str, Any]) -> str:
    """Signals that vary are chosen or offered as comments; those that are named like commands become inputs."""
    candidates = _of_bag(description["topics"]) if description["kind"] == "bag" else _of_table(description["columns"])
    inputs, outputs = ([item for item in candidates if item.is_input == wanted] for wanted in (True, False))
    if not outputs:
        inputs, outputs = [], inputs
    if not outputs:
        raise InputError(
            f"{description['path']} has no number that varies, so there is no plant file to write. Record the machine "
            "while it moves."
        )
    chosen_outputs = ([item for item in outputs if item.is_promising] or outputs)[:_MOST_CHOSEN]
    chosen_inputs = [item for item in inputs if item.is_promising][:_MOST_CHOSEN]
    rates = [item.rate for item in chosen_outputs if item.rate]
    period = f"{1 / min(rates):.3g}  # seconds: the slowest output's period" if rates else "1.0  # seconds: set it"
    if (time := description.get("time")) and time.get("guessed"):
        period += f", if the times are in {time['unit']}; else run `inspect` with --time-unit"
    lines = [
        "# A starting point. Check which signals are inputs and which outputs, then fit the modes with",
        "# `mode-detector identify`. Lines that start with # are other signals that vary in the recording.",
        f"name: {_quoted(Path(description['path']).stem or 'plant')}",
        f"dt: {period}",
        *_section("inputs", inputs, chosen_inputs),
        *_section("outputs", outputs, chosen_outputs),
    ]
    if description["kind"] == "bag":
        if chosen_inputs:
            lines.insert(2, "# Write a command that is sent only when it changes as {source: ..., timeout: never}.")
        types = {item.topic: description["topics"][item.topic]["type"] for item in chosen_inputs + chosen_outputs}
        if all(types.values()):
            lines += ["topics:", *(f"  {topic}: {{type: {kind}}}" for topic, kind in types.items())]
    return "\n".join(lines) + "\n"


def _section(key: str, offered: list[_Candidate], chosen: list[_Candidate]) -> list[str]:
    others = [f"  # {item.entry}" for item in offered if item not in chosen][:_MOST_LISTED]
    return [f"{key}:" if chosen else f"# {key}:", *(f"  {item.entry}" for item in chosen), *others]


def _quoted(text: str) -> str:
    return text if _PLAIN_NAME.fullmatch(text) else json.dumps(text, ensure_ascii=not text.isprintable())


def _varies(facts: dict[str, Any]) -> bool:
    return facts.get("min") is not None and facts["min"] < facts["max"]


def _counts(name: str, facts: dict[str, Any]) -> bool:
    """A counter or a clock tells the mode of a run that follows a timetable, and nothing about the machine."""
    trend = facts.get("trend")
    return bool(trend and (_COUNTER.search(name) or (trend == "counts" and not _COMMAND.search(name))))


def _labels(name: str, facts: dict[str, Any], count: int) -> bool:
    """A flag, or a few values that rarely change, may well be the mode itself, unless they are a command."""
    if "values" not in facts:
        return False
    is_state = facts["changes"] <= _RARELY * count or sorted(facts["values"]) == ["0", "1"]
    return bool(_LABEL.search(name) or (is_state and not _COMMAND.search(name)))


def _of_table(columns: dict[str, Any]) -> list[_Candidate]:
    return [
        _Candidate(
            "",
            f"- {_quoted(name)}",
            facts["rate"],
            bool(_COMMAND.search(name)),
            not (_counts(name, facts) or _labels(name, facts, facts["count"])),
        )
        for name, facts in columns.items()
        if _varies(facts)
    ]


def _of_bag(topics: dict[str, Any]) -> list[_Candidate]:
    candidates: dict[str, _Candidate] = {}
    for topic, facts in topics.items():
        for text in (text for text, spread in facts["signals"].items() if _varies(spread)):
            try:
                source = Source.parse(text)
            except InputError:  # a topic whose name ROS 2 does not allow
                continue
            name = _name_for(source)
            while name in candidates:
                name += "_"
            wraps = source.path[-1] in ("roll", "yaw")
            entry = f"{name}: {{source: {_quoted(text)}, wrap: true}}" if wraps else f"{name}: {_quoted(text)}"
            spread = facts["signals"][text]
            is_label = _labels(topic, facts, facts["count"]) or _labels(text, spread, facts["count"])
            is_promising = not (wraps or _POOR_OUTPUT.search(text) or is_label or _counts(text, spread))
            candidates[name] = _Candidate(topic, entry, facts["rate"], bool(_COMMAND.search(topic)), is_promising)
    return list(candidates.values())


def _name_for(source: Source) -> str:
    steps = [step.name if isinstance(step, ByName) else str(step) for step in source.path]
    topic = [word for word in source.topic.split("/") if word not in ("", "data")] or ["data"]
    words = [topic[-1], *(step for step in steps[-2:] if step != "data")]
    return re.sub(r"\W+", "_", "_".join(words))
