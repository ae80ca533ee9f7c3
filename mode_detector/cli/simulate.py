"""`mode-detector simulate`."""

from pathlib import Path

import click

from mode_detector.base.files import check_outputs
from mode_detector.cli import options


@click.command("simulate", epilog=options.examples("simulate plant.yaml -o run.csv --duration 60"))
@click.argument("plant_file", metavar="PLANT", type=options.PATH)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    required=True,
    metavar="REC",
    help="The recording to write: a .csv, .tsv or .xlsx table, or else a bag.",
)
@click.option("--duration", type=float, metavar="SECONDS", help="The length of the run, in place of the plant file's.")
@click.option("--seed", type=int, help="The seed of the random numbers, in place of the plant file's.")
@click.option(
    "--design",
    "design_file",
    type=options.PATH,
    help="Switch the gains as this design's detector decides. Without it, they follow the true mode.",
)
@click.option("--open-loop", is_flag=True, help="Ignore the plant file's `control` section.")
@options.allow_code
def command(
    plant_file: Path,
    output: Path,
    duration: float | None,
    seed: int | None,
    design_file: Path | None,
    open_loop: bool,
    allow_code: bool,
) -> None:
    """Simulate a plant, and write a labelled recording.

    The plant file's `simulation` section sets the inputs and the changes of mode. The true mode is written to the
    column `mode` of a table, or the topic /mode of a bag.
    """
    import numpy as np

    from mode_detector.api import load_design, load_plant, simulate
    from mode_detector.recordings.writing import write_recording

    check_outputs([output], filter(None, [plant_file, design_file]))
    plant = load_plant(plant_file, allow_code=allow_code)
    design = load_design(design_file) if design_file else None
    run = simulate(plant, design, open_loop=open_loop, allow_code=allow_code, duration=duration, seed=seed)
    times = np.arange(len(run.Y)) * round(plant.dt * 1e9)
    write_recording(output, plant.signals, plant.topics, times, np.hstack([run.U, run.Y]), run.labels.tolist())
    loop = "open" if run.controller is None else "closed"
    click.echo(f"{output}: {len(times)} samples in {loop} loop, with the modes {', '.join(dict.fromkeys(run.labels))}")
