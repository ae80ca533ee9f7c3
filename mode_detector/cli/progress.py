"""Shows how far a long command has come."""

import sys
import time
from collections.abc import Callable


def progress_printer() -> Callable[[str], None]:
    """Return a function that prints each new stage, and a stage that goes on every few seconds."""
    start = printed = time.monotonic()
    last = ""

    def show(stage: str) -> None:
        nonlocal last, printed
        now = time.monotonic()
        if stage != last or now - printed > 5:
            print(f"[{now - start:4.0f} s] {stage}", file=sys.stderr, flush=True)
            last, printed = stage, now

    return show
