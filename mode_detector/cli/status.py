"""`mode-detector status`."""

import json
from contextlib import suppress
from typing import TYPE_CHECKING

import click

from mode_detector.cli import operating, options
from mode_detector.cli.ros_arguments import RosCommand

if TYPE_CHECKING:
    from mode_detector.nodes.operator.console import OperatorConsole

REFRESH_PERIOD = 0.2
PIPE_PERIOD = 1.0  # between the states that --watch writes to something other than a terminal


@click.command(
    "status", cls=RosCommand, epilog=options.examples("status --watch", "status --json --ros-args -r __ns:=/left_arm")
)
@options.as_json
@click.option("--watch", is_flag=True, help="Keep updating until Ctrl-C. With --json, print one line each second.")
@operating.timeout
def command(as_json: bool, watch: bool, timeout: float, ros_arguments: list[str]) -> None:
    """Show the state of the running detector and supervisor.

    It lists the applied and the detected mode, the nodes' health, the controllers and other targets that the
    supervisor switches, the topics' rates, and the latest alarms.
    """
    from rich.console import Console

    from mode_detector.cli.status_screen import status_screen

    with operating.operator_console(timeout, ros_arguments) as console:
        console.listen()
        status = console.status()
        if status["supervisor"]["state"] or status["detector"]["state"]:
            if watch:
                _watch(console, as_json)
                return
            if as_json:
                click.echo(json.dumps(status, indent=2))
            else:
                terminal = Console()
                terminal.print(status_screen(status, terminal.options))
        if not status["supervisor"]["state"]:
            raise click.ClickException(console.absence(status["supervisor"]["node"]))


def _watch(console: "OperatorConsole", as_json: bool) -> None:
    from rich.console import Console
    from rich.live import Live

    from mode_detector.cli.status_screen import status_screen
    from mode_detector.nodes.process.stop_request import StopRequest

    terminal = Console()
    with StopRequest() as stop, suppress(BrokenPipeError):
        if terminal.is_terminal and not terminal.is_dumb_terminal and not as_json:
            with Live(console=terminal, screen=True, auto_refresh=False) as live:
                while not stop:
                    live.update(status_screen(console.status(), terminal.options), refresh=True)
                    console.pause(REFRESH_PERIOD)
        while not stop:
            if as_json:
                click.echo(json.dumps(console.status()))
            else:
                terminal.print(status_screen(console.status(), terminal.options), "")
            console.pause(PIPE_PERIOD)
