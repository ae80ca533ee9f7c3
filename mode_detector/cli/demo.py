"""`mode-detector demo`."""

from pathlib import Path

import click

from mode_detector.base.errors import InputError
from mode_detector.base.files import check_outputs
from mode_detector.cli import options


@click.command("demo", epilog=options.examples("demo", "demo --arm --plot arm.png"))
@click.option(
    "--plot",
    type=options.PATH,
    callback=options.plot_name,
    default="demo.png",
    show_default=True,
    metavar="FILE",
    help="The plot to write, as .png, .svg or .pdf.",
)
@click.option("--arm", is_flag=True, help="Run an arm that picks and places, in place of the joint. It needs MuJoCo.")
@click.option(
    "--keep",
    type=options.PATH,
    metavar="DIR",
    help="With --arm, keep the plant file, design and recordings in this new folder.",
)
def command(plot: Path, arm: bool, keep: Path | None) -> None:
    """Show the nodes at work on a simulated joint or arm.

    It starts the real nodes, a controller and a simulated machine in a private ROS 2 domain on this computer, and
    plots the result.
    """
    from mode_detector.nodes.process.availability import require_ros

    if keep and not arm:
        raise InputError("--keep goes with --arm. Add --arm, or leave out --keep.")
    if keep and keep.exists():
        raise InputError(f"{keep}: exists already. Name a new folder.")
    check_outputs([plot, keep])
    require_ros()
    from mode_detector.nodes.demo.processes import DemoFailed

    try:
        failure = _arm(plot, keep) if arm else _joint(plot)
    except DemoFailed as error:
        raise click.ClickException(str(error)) from None
    click.echo(f"The plot is in {plot}.")
    if failure:
        raise click.ClickException(failure)


def _tell(line: str) -> None:
    click.echo(line, err=True)


def _joint(plot: Path) -> str:
    from mode_detector.nodes.demo.trial import run_trial
    from mode_detector.report.demo_plot import save_plot, summary

    outcome = run_trial(_tell)
    click.echo(summary(outcome))
    save_plot(outcome, plot)
    missed = [change.mode for change in outcome.changes if change.applied is None]
    return f"The controller never got the gains of {', '.join(missed)}." if missed else ""


def _arm(plot: Path, keep: Path | None) -> str:
    from mode_detector.nodes.demo.arm_trial import run_trial
    from mode_detector.report.arm_demo_plot import save_plot, summary

    outcome = run_trial(_tell, keep)
    click.echo(summary(outcome))
    save_plot(outcome, plot)
    return "" if outcome.told.any() else "The controller was never told of a payload."
