"""`mode-detector compile`."""

import time
from pathlib import Path

import click

from mode_detector.base.errors import InputError
from mode_detector.cli import options


@click.command("compile", epilog=options.examples("compile design.json"))
@click.argument("design_files", metavar="DESIGN...", type=options.PATH, nargs=-1, required=True)
@options.allow_code
def command(design_files: tuple[Path, ...], allow_code: bool) -> None:
    """Compile a detector in advance, so that it starts quickly.

    The compiled code is kept in numba's cache. Run this on the robot, as the user who runs the node.
    """
    from mode_detector.detection.jit.compiling import before_compiling
    from mode_detector.pipeline.design_file import load_design

    for path, design in [(path, load_design(path)) for path in design_files]:
        starts: list[float] = []
        with before_compiling(lambda: starts.append(time.monotonic())):  # noqa: B023
            design.detector(allow_code=allow_code)
        click.echo(
            f"{path}: "
            + (f"compiled in {time.monotonic() - starts[0]:.1f} s." if starts else "is already in the cache.")
        )
        if design.code:
            click.echo(f"  Its own code ({', '.join(design.code)}) cannot be cached, and is compiled at every start.")
    from mode_detector.detection.jit.stepping import step

    if not step.stats.cache_path:
        raise InputError("Nothing was kept, as no folder is writable for numba's cache. Set NUMBA_CACHE_DIR.")
