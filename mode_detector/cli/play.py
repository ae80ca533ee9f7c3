"""`mode-detector play`."""

import math
import warnings
from pathlib import Path

import click

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.cli import options
from mode_detector.cli.reading import read_options
from mode_detector.cli.ros_arguments import ROS_ARGS, RosCommand
from mode_detector.recordings.options import ReadOptions


@click.command("play", cls=RosCommand, epilog=options.examples("play run.csv --design design.json"))
@click.argument("recording", type=options.PATH)
@click.option(
    "--design", type=options.PATH, help="Publish the topics that this design reads. This is required for a table."
)
@click.option(
    "--rate", type=float, default=1.0, show_default=True, help="The speed of playback; 2 is twice as fast as recorded."
)
@click.option("--clock", is_flag=True, help="Publish the recording's time on /clock, for nodes with use_sim_time.")
@click.option(
    "--wait",
    type=click.FloatRange(min=0),
    default=60.0,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for subscribers before playing anyway.",
)
@read_options
def command(
    recording: Path,
    design: Path | None,
    rate: float,
    clock: bool,
    wait: float,
    reading: ReadOptions,
    ros_arguments: list[str],
) -> None:
    """Publish a recording on ROS 2 topics, with its own stamps.

    Use it to try the running nodes without the robot.
    """
    from mode_detector.nodes.common.main_loop import ros_context
    from mode_detector.nodes.process.stop_request import StopRequest
    from mode_detector.pipeline.design_file import load_design
    from mode_detector.recordings.reading import open_recording

    if not 0 < rate < math.inf:
        raise InputError(f"--rate must be a number above 0, not {rate:g}.")
    wiring = load_design(design).wiring if design else None
    opened = open_recording(recording, reading)
    with StopRequest() as stop, ros_context([ROS_ARGS, *ros_arguments]):
        from mode_detector.nodes.player.player import Player
        from mode_detector.nodes.player.playlist import playlist_of

        playlist = playlist_of(opened, wiring)
        outputs = [playlist.types[signal.source.topic] for signal in wiring.outputs] if wiring else []
        if outputs and not any(hasattr(kind, "header") for kind in outputs) and rate != 1 and not clock:
            text = "The outputs' messages have no stamp, so --rate changes their timing."
            warnings.warn(f"{text} Add --clock, and run the nodes with use_sim_time.", InputWarning, stacklevel=1)
        player = Player(playlist, stop, clock=clock)
        click.echo("Waiting for subscribers.", err=True)
        if not player.wait_for_subscribers(all if wiring else any, wait) and not stop:
            warnings.warn(
                f"Nobody subscribes to {', '.join(player.unheard_topics())}. Start the nodes first.",
                InputWarning,
                stacklevel=1,
            )
        click.echo(f"Playing {recording}.", err=True)
        click.echo(f"Published {player.play(rate)} messages.")
