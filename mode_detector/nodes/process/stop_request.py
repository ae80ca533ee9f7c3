"""Turns SIGINT and SIGTERM into a flag."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager


class StopRequest:
    """While entered, becomes true on SIGINT or SIGTERM, so that no callback is cut off half way."""

    def __init__(self) -> None:
        self._requested = self._at_once = False

    def __bool__(self) -> bool:
        return self._requested

    def __enter__(self) -> "StopRequest":
        self._previous = {number: signal.signal(number, self._request) for number in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Meanwhile a signal ends the process: for long work that leaves nothing behind, such as compiling."""
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False

    def _request(self, *_: object) -> None:
        self._requested = True
        if self._at_once:
            os._exit(0)  # an exception would be swallowed by the callbacks of numba's compiler
