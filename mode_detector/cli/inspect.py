"""`mode-detector inspect`."""

import json
from pathlib import Path
from typing import Any

import click

from mode_detector.base.files import check_outputs, write_text
from mode_detector.cli import options
from mode_detector.cli.reading import read_options
from mode_detector.recordings.options import ReadOptions


@click.command("inspect", epilog=options.examples("inspect my_bag --plant plant.yaml"))
@click.argument("recording", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
@click.option(
    "--plant",
    type=click.Path(path_type=Path),
    metavar="OUT.yaml",
    help="Also write a first plant file with these signals, for you to edit.",
)
@read_options
def command(recording: Path, as_json: bool, plant: Path | None, reading: ReadOptions) -> None:
    """List the topics or columns of a recording.

    RECORDING is a ROS bag, a table (CSV, TSV or xlsx) or a ULog file. The signals are listed as a plant file names
    them.
    """
    from mode_detector.base.errors import InputError
    from mode_detector.recordings.reading import open_recording
    from mode_detector.recordings.starter import starter_plant

    check_outputs([plant], [recording])
    if plant and plant.exists():
        raise InputError(f"{plant} exists, and a starter file would lose what is in it. Choose another name.")
    description = open_recording(recording, reading).describe()
    click.echo(json.dumps(description, indent=2) if as_json else "\n".join(_lines(description)))
    if plant:
        write_text(plant, starter_plant(description))
        click.echo(f"Wrote {plant}", err=True)


def _lines(description: dict[str, Any]) -> list[str]:
    is_bag = description["kind"] == "bag"
    duration = "" if description["duration"] is None else f" over {description['duration']:.6g} s"
    lines = [f"{description['path']}: {description['count']} {'messages' if is_bag else 'rows'}{duration}"]
    if is_bag:
        for name, topic in description["topics"].items():
            lines += ["", "  ".join(filter(None, [name, topic["type"], _count(topic, "messages"), _values(topic)]))]
            lines += _aligned([[source, _range(spread)] for source, spread in topic["signals"].items()])
            lines += [f"  not usable: {topic['problem']}"] if "problem" in topic else []
    else:
        time = description["time"]
        lines += [f"time: {time['column']} ({time['unit']})" if time else "time: none; each row is one dt", ""]
        columns = description["columns"].items()
        lines += _aligned([[name, _count(facts, "values"), _values(facts) or _range(facts)] for name, facts in columns])
    return ["".join(letter if letter.isprintable() else "?" for letter in line) for line in lines]


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _count(facts: dict[str, Any], noun: str) -> str:
    return f"{facts['count']} {noun}" + (f" at {facts['rate']:g} Hz" if facts["rate"] else "")


def _values(facts: dict[str, Any]) -> str:
    return "values: " + ", ".join(value[:40] for value in facts["values"]) if "values" in facts else ""


def _range(facts: dict[str, Any]) -> str:
    if facts.get("min") is None:
        return "no numbers"
    return f"always {facts['min']:.6g}" if facts["min"] == facts["max"] else f"{facts['min']:.6g} to {facts['max']:.6g}"
