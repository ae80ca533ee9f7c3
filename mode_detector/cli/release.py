"""`mode-detector release`."""

import click

from mode_detector.cli import operating, options
from mode_detector.cli.ros_arguments import RosCommand


@click.command("release", cls=RosCommand, epilog=options.examples("release"))
@operating.timeout
def command(timeout: float, ros_arguments: list[str]) -> None:
    """End a forced mode, and follow the detector again.

    The mode that was forced stays applied until the detector confirms another.
    """
    with operating.operator_console(timeout, ros_arguments) as console:
        click.echo(console.trigger("release"))
