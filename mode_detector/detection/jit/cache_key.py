"""numba's cache watches only the file that defines a function. This key covers all that is compiled into it."""

import inspect
import sys
import zlib
from collections.abc import Callable, Iterator
from enum import EnumMeta
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}


def cache_key(function: Callable[..., Any]) -> str:
    """Return a checksum of the files of every function that `function` reaches, and of the constants they read."""
    files, constants = set(Path(__file__).parent.glob("*.py")), set()
    seen, waiting = set(), [(function.__name__, function)]
    while waiting:
        name, value = waiting.pop()
        if isinstance(value, EnumMeta):
            constants.add(f"{name} {value.__members__}")
        elif isinstance(value, int | float | str | tuple | np.ndarray | np.generic | np.dtype):
            constants.add(f"{name} {value.tolist() if isinstance(value, np.ndarray) else value}")
        elif (
            isinstance(value := inspect.unwrap(value), FunctionType) and _is_own(value.__module__) and value not in seen
        ):
            seen.add(value)
            files.add(Path(value.__code__.co_filename))
            waiting += _read_by(value)
    contents = [file.read_bytes() for file in files if file.is_file()] + [text.encode() for text in constants]
    return f"{zlib.crc32(b''.join(sorted(contents))):08x}"


def _is_own(module: str | None) -> bool:
    return (module or "").partition(".")[0] not in _LIBRARIES


def _read_by(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each variable that a function takes from its closure, its module or another."""
    names, scopes = set(_names(function.__code__)), [function.__globals__]
    yield from zip(
        function.__code__.co_freevars, (cell.cell_contents for cell in function.__closure__ or ()), strict=True
    )
    for scope in scopes:
        for name in names & scope.keys():
            if not isinstance(value := scope[name], ModuleType):
                yield name, value
            elif _is_own(value.__name__) and not any(vars(value) is other for other in scopes):
                scopes.append(vars(value))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
