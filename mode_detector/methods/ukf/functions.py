"""Compiles the user's functions apart from the kernel, which calls them by address and so stays in numba's cache."""

import functools
import math
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.detection.jit.compiling import jitted, numba
from mode_detector.detection.jit.workspace import Workspace, get, put, vector
from mode_detector.methods.ukf.slots import Slot
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.user_functions import Code

_OPTIONS = {"error_model": "numpy", "boundscheck": True}
_VECTOR = numba.float64[::1]


def try_code(code: Code, compiled: Any, x: Array, u: Array, parameters: Array) -> None:
    """Call a function once, and refuse it if it raises or returns the wrong number of values."""
    given = {Slot.given_x: x, Slot.given_u: u, Slot.given_parameters: parameters, Slot.returned: x}
    workspace = Workspace({**dict.fromkeys(Slot, 0.0), **given, Slot.given_count: len(parameters)})
    compiled.ctypes(workspace.memory.ctypes.data_as(compiled.ctypes.argtypes[0]))
    count = int(workspace[Slot.returned_count])
    if count < 0:
        raise InputError(
            f"{code} raises an exception for x = {x.tolist()}, u = {u.tolist()} and parameters = "
            f"{parameters.tolist()}. Check its indices, or set detector.initial_state to a state at which it holds."
        )
    if count != len(x):
        raise InputError(f"{code} returns {count} values, but must return the next state, which has {len(x)}.")


@jitted
def _one(value: float) -> tuple[float]:
    return (value,)


@jitted
def _many(value: Any) -> Any:
    return value


@jitted
def _flat(value: Any) -> Any:
    return np.ravel(value)


@functools.cache
def compile_code(code: Code, *, allow_code: bool) -> Any:
    """Return a compiled function of the workspace, which fills `returned` from the `given_` slots."""
    function = code.load(allow_code=allow_code)
    try:
        model = _jit_with_helpers(getattr(function, "py_func", function))
        model.compile((_VECTOR, _VECTOR, _VECTOR))
    except Exception as error:
        raise InputError(
            f"{code} cannot be compiled by numba. It must take the arrays (x, u, parameters), and use only numbers, "
            f"math and numpy. {_cause(error)}"
        ) from error
    as_sequence = _flattener(code, model.nopython_signatures[0].return_type)

    def call(w: Any) -> None:
        returned, count = vector(w, Slot.returned), -1
        try:
            parameters = vector(w, Slot.given_parameters)[: int(get(w, Slot.given_count))]
            values = as_sequence(model(vector(w, Slot.given_x), vector(w, Slot.given_u), parameters))
            count = len(values)
            for a in range(min(count, len(returned))):
                returned[a] = values[a]
        except Exception:
            count = -1
        if count != len(returned):
            returned[0] = math.nan
        put(w, Slot.returned_count, float(count))

    return numba.cfunc(numba.void(numba.types.CPointer(numba.float64)), error_model="numpy")(call)


def _jit_with_helpers(function: Any) -> Any:
    """The other plain functions of the user's file are compiled too, when they are called."""
    namespace = function.__globals__
    for name, item in namespace.items():
        if isinstance(item, types.FunctionType) and item.__globals__ is namespace:
            namespace[name] = numba.njit(**_OPTIONS)(item)
    return numba.njit(**_OPTIONS)(function)


def _flattener(code: Code, kind: Any) -> Callable[[Any], Any]:
    real = (numba.types.Float, numba.types.Integer)
    if isinstance(kind, real):
        return _one
    if isinstance(kind, numba.types.Array | numba.types.UniTuple | numba.types.List) and isinstance(kind.dtype, real):
        return _many if getattr(kind, "ndim", 1) == 1 else _flat
    raise InputError(f"{code} returns {kind}, but must return the next state: an array, list or tuple of floats.")


def _cause(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip() and not line.startswith("Failed in")]
    place = [line for line in lines if line.startswith("File ")]
    return " ".join([*lines[:1], *place[:1]]).rstrip(":")
