"""The jitted work around every method's kernel: screening values, unwrapping angles, and the loop of `run`."""

import functools
import math
from typing import Any

from mode_detector.detection.estimate import NO_EVENT, STALE, UNKNOWN
from mode_detector.detection.jit.compiling import compile_function, inlined, jitted, numba
from mode_detector.detection.jit.delay_line import pass_through_delay_line
from mode_detector.detection.jit.workspace import Io, get, matrix, put, vector
from mode_detector.plant.parsing.matrices import Array

LARGEST = 1e100  # anything larger would overflow when squared and weighted, so it counts as invalid


@numba.extending.intrinsic
def _pointer(_: Any, address: Any) -> Any:
    pointer_type = numba.types.CPointer(numba.float64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(pointer_type))

    return pointer_type(address), generate


@numba.extending.intrinsic
def call_kernel(_: Any, address: Any, w: Any) -> Any:
    """Call the compiled `advance(w)` at an address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        from llvmlite import ir

        function_type = ir.FunctionType(ir.VoidType(), [arguments[1].type])
        builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), [arguments[1]])
        return context.get_dummy_value()

    return numba.void(numba.int64, w), generate


@jitted
def _unwrap(w: Any, signal: int, angle: float) -> float:
    """Add the whole turns that bring an angle nearest to its last value."""
    anchors, turn = matrix(w, Io.anchors), vector(w, Io.wraps)[signal]
    last, before = anchors[signal, 0], anchors[signal, 1]
    # After one sample that fitted nothing, go by the sample before it: an outlier must not add a turn for good.
    skip = get(w, Io.status) == UNKNOWN and anchors[signal, 2] == 0 and not math.isnan(before)
    anchor = before if skip else last
    if not math.isnan(anchor):
        angle -= turn * math.floor((angle - anchor) / turn + 0.5)
    anchors[signal, 0], anchors[signal, 1], anchors[signal, 2] = angle, anchor, get(w, Io.status) == UNKNOWN
    return angle


@inlined
def _load(w: Any, given_u: Array, given_y: Array) -> None:
    u_before, u, y, wraps = vector(w, Io.u_before), vector(w, Io.u), vector(w, Io.y), vector(w, Io.wraps)
    recorded = vector(w, Io.recorded)
    bad_inputs = bad_outputs = 0
    for i in range(len(u)):
        u_before[i] = recorded[i]
        if abs(given_u[i]) < LARGEST:
            recorded[i] = _unwrap(w, i, given_u[i]) if wraps[i] else given_u[i]
        else:
            bad_inputs += 1
        u[i] = recorded[i]
    for i in range(len(y)):
        if abs(given_y[i]) < LARGEST:
            y[i] = _unwrap(w, len(u) + i, given_y[i]) if wraps[len(u) + i] else given_y[i]
        else:
            y[i] = math.nan
            bad_outputs += 1
    # A held input is a guess, on which this sample and the next depend.
    put(w, Io.unreliable, 2 if bad_inputs else max(get(w, Io.unreliable) - 1, 0))
    put(w, Io.valid, len(y) - bad_outputs)
    put(w, Io.invalid, bad_inputs + bad_outputs)
    put(w, Io.event, NO_EVENT)
    if get(w, Io.delayed):
        pass_through_delay_line(w, given_u, LARGEST)
    if get(w, Io.count) == 0:
        for i in range(len(u)):
            u_before[i] = u[i]


@inlined
def _advance(w: Any) -> None:
    if get(w, Io.kernel) and not get(w, Io.filling):
        call_kernel(int(get(w, Io.kernel)), w)
        _finish(w)


@inlined
def _finish(w: Any) -> None:
    if get(w, Io.valid) == 0 or get(w, Io.unreliable):
        put(w, Io.status, STALE)
    put(w, Io.count, get(w, Io.count) + 1)


def _step(address: int, u: Array, y: Array) -> bool:
    w = _pointer(address)
    if len(u) != len(vector(w, Io.u)) or len(y) != len(vector(w, Io.y)):
        return False
    _load(w, u, y)
    _advance(w)
    return True


def _step_given(address: int) -> None:
    """Step with `Io.given`: the input that really was in force, which replaces the last one, then u and y."""
    w = _pointer(address)
    given, u, wraps = vector(w, Io.given), vector(w, Io.recorded), vector(w, Io.wraps)
    m = len(u)
    for i in range(m):
        if abs(given[i]) < LARGEST:
            u[i] = given[i] - (wraps[i] * math.floor((given[i] - u[i]) / wraps[i] + 0.5) if wraps[i] else 0.0)
    _load(w, given[m : 2 * m], given[2 * m :])
    _advance(w)


def _run(address: int, U: Array, Y: Array, estimate: Array, rows: Array) -> None:
    w = _pointer(address)
    for k in range(len(Y)):
        _load(w, U[k], Y[k])
        _advance(w)
        for i in range(len(estimate)):
            rows[k, i] = estimate[i]


def _run_given(address: int, given: Array, stamp: Array, estimate: Array, rows: Array) -> None:
    """Each row of `given` holds `Io.given`, and then the value for `stamp`."""
    slot = vector(_pointer(address), Io.given)
    for k in range(len(given)):
        for i in range(len(slot)):
            slot[i] = given[k, i]
        stamp[0] = given[k, len(slot)]
        step_given(address)
        for i in range(len(estimate)):
            rows[k, i] = estimate[i]


def _finish_at(address: int) -> None:
    _finish(_pointer(address))


def _given(dimensions: int, layout: str) -> Any:
    return numba.types.Array(numba.float64, dimensions, layout, readonly=True)


step = compile_function(_step, (numba.int64, _given(1, "A"), _given(1, "A")))
step_given = compile_function(_step_given, (numba.int64,))
run = compile_function(
    _run, (numba.int64, _given(2, "C"), _given(2, "C"), numba.float64[::1], numba.float64[:, ::1]), nogil=True
)
finish = compile_function(_finish_at, (numba.int64,))


@functools.cache
def run_given() -> Any:
    """Return the loop over `step_given`. It is compiled when first needed, which in a node is never."""
    row = numba.float64[::1]
    return compile_function(_run_given, (numba.int64, _given(2, "C"), row, row, numba.float64[:, ::1]))
