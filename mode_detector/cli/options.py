"""Options that several commands share."""

import glob
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from mode_detector.base.errors import InputError
from mode_detector.recordings.suffixes import RECORDING_SUFFIXES

PATH = click.Path(path_type=Path, readable=False)

_Check = Callable[[click.Context, click.Parameter, Any], Any]


def examples(*commands: str) -> str:
    """Return the end of a command's help. The \\b tells click not to wrap the lines."""
    return "\n  mode-detector ".join([f"\b\nExample{'s' * (len(commands) > 1)}:", *commands])


def named(kind: str, *, like: Sequence[str] = (), unlike: Sequence[str] = ()) -> _Check:
    """Return a check of an output's suffix. When its name is forgotten, the option takes the next input for it."""

    def check(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
        suffix = path.suffix.lower() if path else ""
        if path and (suffix in unlike or (like and suffix not in like)):
            rule = f"must end in {' or '.join(like)}" if like else f"cannot end in {suffix}"
            raise InputError(f"{path}: the name of {kind} {rule}. Give the option another file name.")
        return path

    return check


def expand_patterns(_context: click.Context, _argument: click.Parameter, recordings: Sequence[str]) -> tuple[str, ...]:
    """Expand `MODE=run*.csv`, which a shell does not."""
    from mode_detector.offline.labelling import split_mode

    expanded = []
    for recording in recordings:
        mode, path = split_mode(recording)
        matches = sorted(glob.glob(str(path))) if mode and not path.exists() else []  # noqa: PTH207 - it may be absolute
        expanded += [f"{mode}={match}" for match in matches] or [recording]
    return tuple(expanded)


plot_name = named("a plot", like=(".png", ".svg", ".pdf"))
plant_output = click.option(
    "-o",
    "--output",
    type=PATH,
    callback=named("a plant file", unlike=RECORDING_SUFFIXES),
    required=True,
    metavar="PLANT2",
    help="The plant file to write, with the fitted modes.",
)
label = click.option(
    "--label",
    metavar="LABEL",
    help=(
        "The column or topic that holds the true mode, or a CSV file of intervals with the columns start, end and mode."
    ),
)
method = click.option(
    "--method", metavar="METHOD", help="Use this detection method, such as imm, in place of the plant file's."
)
report = click.option(
    "--report",
    type=PATH,
    callback=named("a report", like=(".html", ".htm")),
    metavar="FILE.html",
    help="Write a self-contained HTML report.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
allow_code = click.option(
    "--allow-code",
    is_flag=True,
    help="Allow the Python code or xacro in the plant or design file to run. Use it only for files that you trust.",
)
