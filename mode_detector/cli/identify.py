"""`mode-detector identify`."""

from pathlib import Path
from typing import Any

import click

from mode_detector.base.errors import InputError
from mode_detector.base.files import check_outputs
from mode_detector.cli import options
from mode_detector.cli.progress import progress_printer
from mode_detector.cli.reading import read_options


@click.command(
    "identify",
    epilog=options.examples(
        "identify plant.yaml run1.csv run2.csv --label mode -o fitted.yaml",
        "identify plant.yaml empty=bag1 loaded=bag2 -o fitted.yaml",
    ),
)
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
    help=(
        "Tune the detector to switch wrongly at most N times an hour. With only one mode, N limits false `unknown` "
        "alarms."
    ),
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
    """Fit models and a detector to labelled recordings.

    PLANT needs only `dt` and the signals. Each REC is a bag or a table. Say where its true mode is with --label, or
    write MODE=REC for a recording that is in one mode throughout. The scores are cross-validated. Give the plant file
    that is written to `design`.
    """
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
