"""What the operator's commands share."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import click

from mode_detector.cli.ros_arguments import ROS_ARGS

if TYPE_CHECKING:
    from mode_detector.nodes.operator.console import OperatorConsole


def _positive(_context: click.Context, _option: click.Parameter, seconds: float) -> float:
    if not seconds > 0:
        raise click.BadParameter("must be above 0.")
    return seconds


timeout = click.option(
    "--timeout",
    default=5.0,
    callback=_positive,
    metavar="SECONDS",
    help="How long to wait for the nodes to answer, and then for the result. Default: 5.",
)


@contextmanager
def operator_console(seconds: float, ros_arguments: list[str]) -> Iterator["OperatorConsole"]:
    """Join the ROS graph. What the nodes fail to do ends the command with status 1."""
    from mode_detector.nodes.common.main_loop import ros_context

    with ros_context([ROS_ARGS, *ros_arguments]):
        from mode_detector.nodes.operator.console import NotDone, OperatorConsole

        with closing(OperatorConsole(seconds)) as console:
            try:
                yield console
            except NotDone as reason:
                raise click.ClickException(str(reason)) from None
