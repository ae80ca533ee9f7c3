"""`mode-detector acknowledge`."""

import click

from mode_detector.cli import operating
from mode_detector.cli.ros_arguments import RosCommand


@click.command("acknowledge", cls=RosCommand)
@operating.timeout
def command(timeout: float, ros_arguments: list[str]) -> None:
    """Open the running supervisor's latch, try failed targets again, and set a rejected state file aside."""
    with operating.operator_console(timeout, ros_arguments) as console:
        click.echo(console.trigger("acknowledge"))
