"""`mode-detector acknowledge`."""

import click

from mode_detector.cli import operating, options
from mode_detector.cli.ros_arguments import RosCommand


@click.command("acknowledge", cls=RosCommand, epilog=options.examples("acknowledge"))
@operating.timeout
def command(timeout: float, ros_arguments: list[str]) -> None:
    """Let the supervisor carry on after a fault is dealt with.

    It allows the supervisor to leave a latched fault mode, tries again the targets that had failed, and replaces a
    state file that could not be used.
    """
    with operating.operator_console(timeout, ros_arguments) as console:
        click.echo(console.trigger("acknowledge"))
