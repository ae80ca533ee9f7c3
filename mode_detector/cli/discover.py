"""`mode-detector discover`."""

from pathlib import Path
from typing import Any

import click

from mode_detector.base.errors import InputError
from mode_detector.base.files import check_outputs
from mode_detector.cli import options
from mode_detector.cli.progress import progress_printer
from mode_detector.cli.reading import read_options
from mode_detector.recordings.suffixes import SEPARATORS


@click.command(
    "discover",
    epilog=options.examples("discover signals.yaml monday.mcap tuesday.mcap -o found.yaml --write-labels labels.csv"),
)
@click.argument("plant_file", metavar="PLANT", type=options.PATH)
@click.argument("recordings", metavar="REC...", nargs=-1, required=True)
@options.plant_output
@click.option("--modes", type=click.IntRange(1), metavar="K", help="The number of modes, if it is known.")
@click.option(
    "--write-labels",
    "labels",
    type=options.PATH,
    callback=options.named("a file of labels", like=tuple(SEPARATORS)),
    metavar="LABELS.csv",
    help=(
        "Write the intervals of each mode to a file that you can edit and give to --label. An existing file is never "
        "overwritten."
    ),
)
@options.report
@read_options
def command(
    plant_file: Path,
    recordings: tuple[str, ...],
    output: Path,
    modes: int | None,
    labels: Path | None,
    report: Path | None,
    reading: Any,
) -> None:
    """Find modes in unlabelled recordings, and fit a detector.

    PLANT needs only `dt` and the signals. The modes are called mode_1, mode_2 and so on. Check them against what you
    know of the machine: write the labels, correct and rename them, and give that file to `identify --label`.
    """
    from mode_detector.offline.design.detector import load_plant
    from mode_detector.offline.discovery.discovering import fit_to_labels
    from mode_detector.offline.discovery.intervals import refuse_existing, rewinding, write_labels
    from mode_detector.offline.discovery.segmenting import segment
    from mode_detector.offline.series import load_series
    from mode_detector.report.discovery import discovery_text, write_discovery_report

    _check_recordings(recordings)
    check_outputs([output, labels, report], [plant_file, *recordings])
    if labels:
        refuse_existing(labels)
    plant, progress, series = load_plant(plant_file), progress_printer(), []
    for number, recording in enumerate(recordings, 1):
        progress(f"reading {number} of {len(recordings)}: {recording}")
        series += load_series(plant, recording, None, reading)
    if labels and (rewound := rewinding(series)):
        raise InputError(
            f"{rewound[0]}: its clock goes back, so an interval could mean several places in it. Give each run as a "
            "recording of its own, or leave out --write-labels."
        )
    labelled = segment(plant, series, modes, progress)
    if labels:  # before the fit, so that they can be corrected if it fails
        write_labels(labels, labelled.series, plant.dt, {str(Path(typed)): typed for typed in recordings})
    found = fit_to_labels(plant, labelled, progress)
    found.plant.save(output)
    click.echo(discovery_text(found))
    if report:
        progress("writing the report")
        write_discovery_report(report, found)


def _check_recordings(recordings: tuple[str, ...]) -> None:
    from mode_detector.offline.labelling import split_mode

    seen = set()
    for mode, path in map(split_mode, recordings):
        if mode:
            raise InputError(f"{mode}={path}: `discover` takes no labels. Give the path alone, or use `identify`.")
        if path.resolve() in seen:
            raise InputError(f"{path}: is given twice, which would make the result look stable. Give it once.")
        seen.add(path.resolve())
