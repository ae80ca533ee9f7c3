"""`mode-detector identify`."""

from pathlib import Path
from typing import Any

import click

from mode_detector.base.errors import InputError
from mode_detector.base.files import check_outputs
from mode_detector.cli import options
from mode_detector.cli.progress import progress_printer
from mode_detector.cli.reading import read_options


@click.command("identify")
@click.argument("plant_file", metavar="PLANT", type=options.PATH)
@click.argument("recordings", metavar="REC...", nargs=-1, required=True, callback=options.expand_patterns)
@options.plant_output
@options.label
@options.method
@click.option(
    "--false-switches-per-hour",
    "budget",
    type=click.FloatRange(0, min_open=True),
    metavar="N",
    help="Calibrate to this budget. With one mode it limits false `unknown` alarms.",
)
@options.report
@options.allow_code
@read_options
def command(
    plant_file: Path,
    recordings: tuple[str, ...],
    output: Path,
    label: str | None,
    method: str | None,
    budget: float | None,
    report: Path | None,
    allow_code: bool,
    reading: Any,
) -> None:
    """Fit the modes, the detector and its settings to labelled recordings. MODE=REC labels a whole recording."""
    from mode_detector.offline.design.detector import load_plant, with_method
    from mode_detector.offline.identification import identify
    from mode_detector.offline.series import load_series, split_mode
    from mode_detector.report.summary import identification_text

    sources = [split_mode(recording) for recording in recordings]
    check_outputs([output, report], [plant_file, *(path for _, path in sources)])
    plant = with_method(load_plant(plant_file, allow_code=allow_code), method)
    _check_sources(sources, label)
    progress, series = progress_printer(), []
    for number, recording in enumerate(recordings, 1):
        progress(f"reading {number} of {len(recordings)}: {recording}")
        series += load_series(plant, recording, label, reading)
    found = identify(plant, series, method=method, false_switches_per_hour=budget, progress=progress)
    found.plant.save(output)
    click.echo(identification_text(found))
    if report:
        from mode_detector.report.pages import write_identification_report

        progress("writing the report")
        write_identification_report(report, found)


def _check_sources(sources: list[tuple[str | None, Path]], label: str | None) -> None:
    seen = set()
    for mode, path in sources:
        if mode is None and label is None:
            raise InputError(f"{path}: has no label. Name its column or topic with --label, or write MODE={path}.")
        if path.resolve() in seen:
            raise InputError(f"{path}: is given twice, so it could not be held out for scoring. Give it once.")
        seen.add(path.resolve())
