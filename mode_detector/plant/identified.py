"""The `identified` section: what `identify` found out about its own result."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from mode_detector.plant.parsing import schema

_DOUBT = schema.section(
    "",
    {"problem": schema.text("What is wrong."), "remedy": schema.text("What to record or change.")},
    required=["problem", "remedy"],
)
_HELD_OUT = {
    "method": schema.text("The method that was scored."),
    "whole_recordings": schema.flag("Whether whole recordings were held out, rather than parts of them."),
    "minutes": schema.number("The length of the labelled data, in minutes.", minimum=0),
    "stays": schema.integer("The number of labelled intervals, each of one mode.", minimum=1),
    "balanced_accuracy": schema.number("The mean of `recognised`.", minimum=0, maximum=1),
    "recognised": schema.mapping(
        "For each mode, the share of its samples on which it was the confirmed mode.",
        "mode",
        schema.number("", minimum=0, maximum=1),
    ),
    "false_switches": schema.integer("The number of times that a wrong mode was confirmed."),
    "switches": schema.integer("The number of true changes of mode."),
    "missed_switches": schema.integer("The number of true changes that were missed."),
    "unknown_share": schema.number("The share of the samples that fitted no mode.", minimum=0, maximum=1),
}
IDENTIFIED_SCHEMA = schema.section(
    "What `identify` found out about its fit. It writes this section itself. Remove it when you replace the fitted "
    "models.",
    {
        "recordings": schema.names("The file names of the recordings that were fitted."),
        "doubts": schema.listing(
            "Reasons not to trust the linear models. While there are any, `design` computes no gains, certificates or "
            "predictions from them, unless it is given `--trust-models`.",
            _DOUBT,
        ),
        "held_out": schema.section(
            "How the detector did on data that it was not fitted to.",
            _HELD_OUT
            | {
                "median_delay": schema.number(
                    "The median time in seconds from a change of mode until it was confirmed.", minimum=0
                )
            },
            required=list(_HELD_OUT),
        ),
    },
)


class Doubt(NamedTuple):
    """A reason for distrust, and what would remove it. Each is in whole sentences."""

    problem: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.problem} {self.remedy}".strip()


def read_doubts(section: Mapping[str, Any]) -> tuple[Doubt, ...]:
    """Return the doubts of a validated section."""
    return tuple(Doubt(**entry) for entry in section.get("doubts", ()))


def identified_section(
    recordings: Iterable[str], doubts: Sequence[Doubt], held_out: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the keys of the section."""
    keys = {
        "recordings": sorted({file_name(path) for path in recordings}),
        "doubts": [doubt._asdict() for doubt in doubts],
    }
    return {key: value for key, value in keys.items() if value} | {"held_out": held_out}


def file_name(path: str) -> str:
    """Return a recording's name without its folder, as text that can be saved."""
    return PurePath(path).name.encode(errors="replace").decode() or "."
