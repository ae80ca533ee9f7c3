"""`mode-detector demo`."""

from pathlib import Path

import click

from mode_detector.base.files import check_outputs
from mode_detector.cli import options


@click.command("demo")
@click.option(
    "--plot",
    type=options.PATH,
    callback=options.plot_name,
    default="demo.png",
    show_default=True,
    metavar="F",
    help="The plot to write.",
)
def command(plot: Path) -> None:
    """Run a simulated joint, a PI controller, the detector and the supervisor, on this machine only."""
    from mode_detector.nodes.process.availability import require_ros

    check_outputs([plot])
    require_ros()
    from mode_detector.nodes.demo.trial import DemoFailed, run_trial
    from mode_detector.report.demo_plot import save_plot, summary

    try:
        outcome = run_trial(lambda line: click.echo(line, err=True))
    except DemoFailed as failure:
        raise click.ClickException(str(failure)) from None
    click.echo(summary(outcome))
    save_plot(outcome, plot)
    click.echo(f"The plot is in {plot}.")
    if missed := [change.mode for change in outcome.changes if change.applied is None]:
        raise click.ClickException(f"The controller never got the gains of {', '.join(missed)}.")
