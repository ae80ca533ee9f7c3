"""`mode-detector replay`."""

import itertools
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mode_detector.base.errors import InputError
from mode_detector.base.files import check_outputs
from mode_detector.cli import options
from mode_detector.cli.reading import read_options

if TYPE_CHECKING:
    from mode_detector.offline.replaying.batch import Batch
    from mode_detector.offline.replaying.replay import Replay
    from mode_detector.offline.replaying.scoring import Scores

SWITCHES_LISTED = 12


@click.command("replay", epilog=options.examples("replay design.json run.csv --label mode --report replay.html"))
@click.argument("design_file", metavar="DESIGN", type=options.PATH)
@click.argument("recordings", metavar="REC...", nargs=-1, required=True, callback=options.expand_patterns)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="RESULT",
    help="Write the result of each sample to a .csv or .tsv file, or a bag.",
)
@options.label
@options.as_json
@click.option(
    "--plot", type=options.PATH, callback=options.plot_name, metavar="FILE", help="Save a plot, as .png, .svg or .pdf."
)
@options.report
@click.option("--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Replay N recordings at a time.")
@click.option("--scheduler", metavar="ADDRESS", help="Replay on a Dask cluster whose workers see the same files.")
@options.allow_code
@read_options
def command(
    design_file: Path,
    recordings: tuple[str, ...],
    output: Path | None,
    label: str | None,
    as_json: bool,
    plot: Path | None,
    report: Path | None,
    jobs: int,
    scheduler: str | None,
    allow_code: bool,
    reading: Any,
) -> None:
    """Run recordings through a design, without ROS.

    The detector and the supervisor decide as they would on the robot. REC is a bag or a table. To score the result,
    say where the true mode is with --label, or write MODE=REC for a recording that is in one mode throughout.
    """
    from mode_detector.offline.labelling import split_mode
    from mode_detector.offline.replaying.batch import replay_all
    from mode_detector.offline.replaying.replay import Replayer, check_not_a_recording
    from mode_detector.offline.replaying.scoring import score
    from mode_detector.pipeline.design_file import load_design
    from mode_detector.recordings.intervals import label_file

    inputs = [design_file, label_file(label), *(split_mode(recording)[1] for recording in recordings)]
    check_outputs([output, plot, report], inputs)
    design = load_design(design_file)
    check_not_a_recording(output, design, reading)
    replayer = Replayer(design, label, reading, allow_code, traced=bool(plot or report), named=len(recordings) > 1)
    finished = itertools.count(1)

    def show_progress() -> None:
        if len(recordings) > 1 and sys.stderr.isatty():
            click.echo(f"Replayed {next(finished)} of {len(recordings)}\r", err=True, nl=False)

    batch = replay_all(replayer, recordings, output, jobs=jobs, scheduler=scheduler, done=show_progress)
    if batch.replays:
        scores = score(replay.track for replay in batch.replays)
        click.echo(json.dumps(_as_json(batch, scores), indent=2) if as_json else _as_text(batch, scores))
        if plot:
            from mode_detector.report.plots import save_plot

            save_plot(plot, design, batch.replays)
        if report:
            from mode_detector.report.pages import write_report

            write_report(report, design, batch.replays)
    _raise_failures(batch)


def _as_json(batch: "Batch", scores: "Scores | None") -> dict[str, Any]:
    return {
        **(scores.as_dict() if scores else {}),
        "samples": sum(replay.counters["samples"] for replay in batch.replays),
        "recordings": [replay.as_dict() for replay in batch.replays],
        "failed": [{"recording": name, "error": str(error)} for name, error in batch.failures],
    }


def _as_text(batch: "Batch", scores: "Scores | None") -> str:
    lines = [line for replay in batch.replays for line in _describe(replay)]
    if scores:
        delay = "none" if scores.median_delay is None else f"{scores.median_delay:.3g} s"
        lines += [
            f"balanced accuracy {scores.balanced_accuracy:.3f}",
            f"false switches    {scores.false_switches} ({scores.false_switches_per_minute:.3g} a minute)",
            f"median delay      {delay} ({scores.missed_switches} of {scores.switches} switches missed)",
        ]
    return "\n".join(lines)


def _describe(replay: "Replay") -> list[str]:
    def counted(counts: dict[str, int]) -> str:
        return ", ".join(f"{count} {name}" for name, count in counts.items() if count) or "none"

    problems = {name: count for name, count in replay.counters.items() if name != "samples"}
    switches = [f"{mode} at {time:.3f} s" for time, mode in replay.switches[:SWITCHES_LISTED]]
    if len(replay.switches) > SWITCHES_LISTED:
        switches.append(f"and {len(replay.switches) - SWITCHES_LISTED} more")
    return [
        replay.name,
        f"  samples:   {counted(replay.statuses)}",
        *[f"  bad data:  {counted(problems)}"] * any(problems.values()),
        f"  alarms:    {counted(replay.alarm_counts)}",
        f"  confirmed: {', '.join(switches) or 'no change'}",
        *([f"  misfit:    {replay.misfit['text']}"] if replay.misfit else []),
    ]


def _raise_failures(batch: "Batch") -> None:
    for _, error in batch.failures:
        if not isinstance(error, InputError):
            raise error
    if batch.failures:
        kept = ["The results of the other recordings were kept."] if batch.replays else []
        raise InputError("\n".join([*(str(error) for _, error in batch.failures), *kept]))
