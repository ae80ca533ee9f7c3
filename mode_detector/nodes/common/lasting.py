"""Keeps the garbage collector away from what a node loads at its start. Importable without ROS 2."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_objects() -> Iterator[None]:
    """Never collect what exists at the end of this block. Imports make many objects, and hardly any garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
