"""`mode-detector compare`."""

import json
from pathlib import Path
from typing import Any

import click

from mode_detector.base.errors import InputError
from mode_detector.cli import options
from mode_detector.cli.reading import read_options


@click.command(
    "compare", epilog=options.examples("compare plant.yaml", "compare plant.yaml run1.csv run2.csv --label mode")
)
@click.argument("plant_file", metavar="PLANT", type=options.PATH)
@click.argument("recordings", metavar="[REC...]", nargs=-1, callback=options.expand_patterns)
@options.label
@options.as_json
@options.allow_code
@read_options
def command(
    plant_file: Path, recordings: tuple[str, ...], label: str | None, as_json: bool, allow_code: bool, reading: Any
) -> None:
    """Rank the detection methods that suit a plant.

    Without recordings, the methods are scored in simulation. Recordings need their true modes: give --label, or write
    MODE=REC for a recording that is in one mode throughout. To use a method, name it as `detector.method` in the
    plant file.
    """
    from mode_detector.offline.comparing import compare
    from mode_detector.offline.design.detector import load_plant
    from mode_detector.offline.series import load_series
    from mode_detector.report.summary import comparison_text

    if label and not recordings:
        raise InputError(
            "--label needs recordings. Name them after the plant file, or leave out --label to compare in simulation."
        )
    plant = load_plant(plant_file, allow_code=allow_code)
    data = load_series(plant, recordings, label, reading)
    comparison = compare(
        plant, data, allow_code=allow_code, progress=lambda method: click.echo(f"Trying {method}", err=True)
    )
    if not comparison.ranking:
        reasons = (f"{method}: {reason}" for method, reason in comparison.left_out.items())
        raise InputError("\n  ".join([f"{plant_file}: no method applies.", *reasons]))
    click.echo(json.dumps(comparison.as_dict(), indent=2) if as_json else comparison_text(comparison, bool(data)))
