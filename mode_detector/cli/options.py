"""Options that several commands share."""

from pathlib import Path

import click

from mode_detector.base.errors import InputError

PATH = click.Path(path_type=Path, readable=False)

label = click.option("--label", metavar="L", help="The column or topic that holds the true mode.")
method = click.option("--method", metavar="M", help="The method, in place of the plant file's.")
report = click.option("--report", type=PATH, metavar="F.html", help="Write a self-contained HTML report.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
allow_code = click.option("--allow-code", is_flag=True, help="Run the Python code that the plant or design names.")


def check_plot_name(plot: Path | None) -> None:
    """Refuse, before any work is done, a plot in a format that cannot be saved."""
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{plot}: the name of a plot must end in .png, .svg or .pdf.")
