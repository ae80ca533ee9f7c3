"""`mode-detector run`."""

import time
from pathlib import Path

import click

from mode_detector.base.errors import BAD_INPUT, InputError
from mode_detector.cli import options
from mode_detector.cli.ros_arguments import ROS_ARGS, RosCommand


@click.command("run", cls=RosCommand, epilog=options.examples("run design.json --ros-args -p report_only:=true"))
@click.argument("design", type=options.PATH)
@options.allow_code
def command(design: Path, allow_code: bool, ros_arguments: list[str]) -> None:
    """Run the detector and supervisor nodes until Ctrl-C.

    Both nodes get the arguments after --ros-args. On a first run, set `report_only`, so that the supervisor reports
    its decisions but changes nothing on the robot.
    """
    from mode_detector.nodes.common.main_loop import ros_context
    from mode_detector.nodes.process.children import DETECTOR, SUPERVISOR, node_command, start_process, stop_processes
    from mode_detector.nodes.process.stop_request import StopRequest
    from mode_detector.pipeline.design_file import load_design

    # A node that cannot configure stays up for a lifecycle manager. Here there is none, so fail first.
    loaded = load_design(design)
    with ros_context([ROS_ARGS, *ros_arguments]):
        if loaded.code and not allow_code:
            loaded.detector()  # refuses, and names the code
    shared = {"design_file": design.absolute()}
    with StopRequest() as stop:
        detector = start_process(node_command(DETECTOR, {**shared, "allow_code": allow_code}, ros_arguments))
        supervisor = start_process(node_command(SUPERVISOR, shared, ros_arguments))
        detector_died = False
        try:
            while supervisor.poll() is None and not stop:
                if detector.poll() is not None and not detector_died and not stop:
                    detector_died = True
                    click.echo(
                        f"The detector ended with status {detector.returncode}. The supervisor keeps running without "
                        "it.",
                        err=True,
                    )
                time.sleep(0.1)
        finally:
            stop_processes([detector, supervisor])
        if not stop and supervisor.returncode == BAD_INPUT:
            raise InputError("The supervisor refused to start; its reason is above.")
        if not stop:
            raise click.ClickException(f"The supervisor ended with status {supervisor.returncode}. See its log above.")
        if detector_died:
            raise click.ClickException("The detector ended before it was asked to. See its log above.")
