"""`mode-detector release`."""

import click

from mode_detector.cli import operating
from mode_detector.cli.ros_arguments import RosCommand


@click.command("release", cls=RosCommand)
@operating.timeout
def command(timeout: float, ros_arguments: list[str]) -> None:
    """End a forced mode, so that the running supervisor follows the data again."""
    with operating.operator_console(timeout, ros_arguments) as console:
        click.echo(console.trigger("release"))
