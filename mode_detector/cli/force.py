"""`mode-detector force`."""

import click

from mode_detector.cli import operating, options
from mode_detector.cli.ros_arguments import RosCommand


@click.command("force", cls=RosCommand, epilog=options.examples("force loaded"))
@click.argument("mode")
@operating.timeout
def command(mode: str, timeout: float, ros_arguments: list[str]) -> None:
    """Make the supervisor apply MODE, whatever is detected.

    The command waits until the mode is applied. The mode stays forced until you run `release`.
    """
    with operating.operator_console(timeout, ros_arguments) as console:
        click.echo(console.force(mode))
