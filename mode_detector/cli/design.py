"""`mode-detector design`."""

from pathlib import Path
from typing import Any

import click

from mode_detector.base.errors import InputError
from mode_detector.base.files import check_outputs
from mode_detector.cli import options
from mode_detector.cli.reading import read_options
from mode_detector.recordings.suffixes import RECORDING_SUFFIXES


@click.command("design", epilog=options.examples("design plant.yaml -o design.json --report design.html"))
@click.argument("plant_file", metavar="PLANT", type=options.PATH)
@click.argument("more_data", metavar="", nargs=-1, callback=options.expand_patterns)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    callback=options.named("a design file", unlike=(*RECORDING_SUFFIXES, ".yaml", ".yml")),
    required=True,
    metavar="DESIGN",
    help="The design file to write.",
)
@options.method
@click.option(
    "--data",
    multiple=True,
    callback=options.expand_patterns,
    metavar="REC...",
    help="Recordings for a method that learns from data (dpm or learned). MODE=REC labels a whole recording.",
)
@options.label
@click.option(
    "--trust-models",
    is_flag=True,
    help="Design gains and predict performance even from models that `identify` marked as unreliable.",
)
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
    trust_models: bool,
    report: Path | None,
    allow_code: bool,
    reading: Any,
) -> None:
    """Design a detector from a plant file, and predict its results.

    PLANT is a YAML file with the machine's signals and a model of each mode. The design file that is written holds
    everything that `replay` and `run` need. The summary says which modes can be told apart, how long detection takes
    in simulation, and whether switching the gains is stable.
    """
    from mode_detector.offline.design.assemble import design
    from mode_detector.offline.design.detector import load_plant
    from mode_detector.offline.series import load_series, split_mode
    from mode_detector.report.summary import design_text

    if not data and (more_data or label):
        raise InputError(f"{more_data[0] if more_data else '--label'} needs --data before the recordings.")
    recordings = [*data, *more_data]
    check_outputs([output, report], [plant_file, *(split_mode(recording)[1] for recording in recordings)])
    plant = load_plant(plant_file, allow_code=allow_code)
    series = load_series(plant, recordings, label, reading)
    designed = design(plant, method, series, allow_code=allow_code, trust_models=trust_models)
    designed.save(output)
    click.echo(design_text(designed))
    if report:
        from mode_detector.report.pages import write_design_report

        write_design_report(report, plant, designed, allow_code)
