"""`mode-detector force`."""

import click

from mode_detector.cli import operating
from mode_detector.cli.ros_arguments import RosCommand


@click.command("force", cls=RosCommand)
@click.argument("mode")
@operating.timeout
def command(mode: str, timeout: float, ros_arguments: list[str]) -> None:
    """Hold the running supervisor in MODE, whatever the data shows, and wait until that is applied."""
    with operating.operator_console(timeout, ros_arguments) as console:
        click.echo(console.force(mode))
