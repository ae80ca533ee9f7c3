"""`mode-detector design`."""

from pathlib import Path
from typing import Any

import click

from mode_detector.base.errors import InputError
from mode_detector.base.files import check_outputs
from mode_detector.cli import options
from mode_detector.cli.reading import read_options


@click.command("design")
@click.argument("plant_file", metavar="PLANT", type=options.PATH)
@click.argument("more_data", metavar="", nargs=-1)
@click.option("-o", "--output", type=options.PATH, required=True, metavar="DESIGN", help="The design file to write.")
@options.method
@click.option("--data", multiple=True, metavar="REC...", help="Recordings, or MODE=REC, for a method that learns.")
@options.label
@options.report
@options.allow_code
@read_options
def command(
    plant_file: Path,
    more_data: tuple[str, ...],
    output: Path,
    method: str | None,
    data: tuple[str, ...],
    label: str | None,
    report: Path | None,
    allow_code: bool,
    reading: Any,
) -> None:
    """Compute a detector from a plant file, and say what will and will not work."""
    from mode_detector.api import load_plant, load_series
    from mode_detector.offline.designing import design_detector, with_method

    if not data and (more_data or label):
        raise InputError(f"{more_data[0] if more_data else '--label'} needs --data before the recordings.")
    check_outputs([output, report], [plant_file, *data, *more_data])
    plant = load_plant(plant_file)
    series = load_series(plant, [*data, *more_data], label, reading) if data else []
    design = design_detector(with_method(plant, method), series)
    design.save(output)
    click.echo(f"{design.name}: {design.method} for the modes {', '.join(design.modes)}")
    for note in design.notes:
        click.echo(note)
    for warning in design.warnings:
        click.echo(f"warning: {warning}")
