"""Options that several commands share."""

from pathlib import Path

import click

PATH = click.Path(path_type=Path, readable=False)

label = click.option("--label", metavar="L", help="The column or topic that holds the true mode.")
method = click.option("--method", metavar="M", help="The method, in place of the plant file's.")
report = click.option("--report", type=PATH, metavar="F.html", help="Write a self-contained HTML report.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
allow_code = click.option("--allow-code", is_flag=True, help="Run the Python code that the plant or design names.")
