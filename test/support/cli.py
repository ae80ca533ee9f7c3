"""Runs `mode-detector` in the test's own process."""

import contextlib
import io
from typing import NamedTuple

from mode_detector.cli.main import main


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


def run_cli(*arguments, status=0):
    """Run a command and check its exit status."""
    stdout, stderr = io.StringIO(), io.StringIO()
    code = 0
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
    assert code == status, stderr.getvalue()
    return Outcome(code, stdout.getvalue(), stderr.getvalue())
