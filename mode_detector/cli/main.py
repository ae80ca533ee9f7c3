"""The `mode-detector` program: finds the command, and turns bad input into one message and exit status 2."""

import importlib
import io
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from mode_detector.base.errors import BAD_INPUT, InputError, InputWarning

COMMANDS: tuple[str, ...] = ("design", "identify", "replay", "simulate", "compare", "inspect", "run", "play", "demo")
COMMANDS += ("discover", "compile", "status", "force", "release", "acknowledge")

_GETTING_STARTED = """\b
To see it work:                mode-detector demo
With a model of each mode:     design, then replay, then run
With labelled recordings:      identify, then design
With unlabelled recordings:    discover, then design
For a command's own help:      mode-detector COMMAND --help
"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a user's names need not fit the terminal's encoding
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _show_warning
            program().main(arguments, prog_name="mode-detector")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except ModuleNotFoundError as error:
        print(
            f"error: the Python package {error.name} is missing. docs/install.md says how to get it.", file=sys.stderr
        )
        sys.exit(1)
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(1)


def program() -> Any:
    """Return the click group."""
    import click

    class Commands(click.Group):
        def list_commands(self, context: click.Context) -> list[str]:
            return list(COMMANDS)

        def get_command(self, context: click.Context, name: str) -> click.Command | None:
            return importlib.import_module(f"{__package__}.{name}").command if name in COMMANDS else None

    group = Commands(
        help=(
            "Detect which mode a machine is in, such as empty, loaded or faulty, from its inputs and outputs, and "
            "switch its controller to match."
        ),
        epilog=_GETTING_STARTED,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
    )
    return click.version_option(package_name="mode_detector", prog_name="mode-detector")(group)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    kind = "" if issubclass(category, InputWarning) else f"{category.__name__}: "
    print(f"warning: {kind}{message}", file=sys.stderr)
