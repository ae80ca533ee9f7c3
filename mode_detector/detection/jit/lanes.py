"""Four numbers side by side, with which a kernel computes as with one. So four modes take the time of one.

Arithmetic, `min`, `max` and `math.sqrt` work lane by lane, and a plain number stands for itself in every lane.
A comparison gives 1 or 0 in each lane. As a condition, it holds if it does in any lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import ArrayLike

from mode_detector.detection.jit.compiling import inlined, numba
from mode_detector.detection.jit.workspace import unowned_array, vector
from mode_detector.plant.parsing.matrices import Array

LANES = 4  # a narrower processor takes them in two parts
_VECTOR, _INDEX, _FUSED = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32), ["contract"]
_NUMBERS = numba.types.Float, numba.types.Integer
_tools = numba.core.cgutils


def side_by_side(by_mode: ArrayLike) -> Array:
    """Turn an array whose first index is the mode into one whose first is a group of modes, and whose last is the lane.

    The lanes that are left over hold zeros.
    """
    array = np.asarray(by_mode, float)
    padded = np.concatenate([array, np.zeros((-len(array) % LANES, *array.shape[1:]))])
    return np.moveaxis(padded.reshape(len(padded) // LANES, LANES, *array.shape[1:]), 1, -1)


@numba.extending.intrinsic
def of_mode(_: Any, array: Any, mode: Any) -> Any:
    """View one mode's plain numbers in an array that is `side_by_side`."""
    array_type = numba.types.Array(numba.float64, array.ndim - 2, "A")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole, number = context.make_array(array)(context, builder, arguments[0]), arguments[1]
        shape, strides = (_tools.unpack_tuple(builder, each) for each in (whole.shape, whole.strides))
        group, lane = builder.udiv(number, number.type(LANES)), builder.urem(number, number.type(LANES))
        data = _tools.pointer_add(builder, builder.gep(whole.data, [lane]), builder.mul(group, strides[0]))
        view, size = context.make_array(array_type)(context, builder), whole.itemsize
        context.populate_array(view, data=data, shape=shape[1:-1], strides=strides[1:-1], itemsize=size, meminfo=None)
        return view._getvalue()

    return array_type(array, numba.intp), generate


@inlined
def of_group(w: Any, slot: int, group: int, shape: tuple[int, ...]) -> Array:
    """View one group's lanes in a slot that is `side_by_side`. Where the shape is constant, loops over it unroll."""
    return _in_lanes(vector(w, slot), group, shape)  # type: ignore[no-any-return]


class _Lanes(numba.types.Type):  # type: ignore[misc]
    def can_convert_from(self, _: Any, other: Any) -> Any:
        return numba.core.typeconv.Conversion.safe if isinstance(other, _NUMBERS) else None


_TYPE = _Lanes("lanes")


@numba.extending.register_model(_Lanes)
class _Model(numba.extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@numba.extending.intrinsic
def _in_lanes(_: Any, array: Any, group: Any, shape: Any) -> Any:
    array_type = numba.types.Array(_TYPE, len(shape), "C", aligned=False)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.bitcast(context.make_array(array)(context, builder, arguments[0]).data, _VECTOR.as_pointer())
        start, sizes = arguments[1], _tools.unpack_tuple(builder, arguments[2])
        for size in sizes:
            start = builder.mul(start, size)
        return unowned_array(context, builder, array_type, builder.gep(data, [start]), sizes)

    return array_type(array, numba.intp, numba.types.UniTuple(numba.intp, len(shape))), generate


@numba.extending.lower_cast(numba.types.Float, _Lanes)
@numba.extending.lower_cast(numba.types.Integer, _Lanes)
def _broadcast(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, numba.float64), _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _define(function: Any, count: int, generate: Callable[..., Any], result: Any = _TYPE) -> None:
    """Let `function` take `count` arguments of which any is lanes. `generate` takes a builder and their values."""

    class Template(numba.core.typing.templates.AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, _: Any) -> Any:
            return result(*[_TYPE] * count) if len(arguments) == count and _TYPE in arguments else None

    numba.core.typing.templates.infer_global(function, numba.types.Function(Template))
    numba.extending.lower_builtin(function, *[_TYPE] * count)(lambda _, builder, __, values: generate(builder, *values))


def _call(builder: Any, name: str, result: Any, value: Any) -> Any:
    kind = ir.FunctionType(result, [value.type])
    return builder.call(_tools.get_or_insert_function(builder.module, kind, name), [value])


def _any(builder: Any, value: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_unordered("!=", value, _VECTOR(None)), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _define_all() -> None:
    one, zero = _VECTOR([1.0] * LANES), _VECTOR(None)
    for name, instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            _define(function, 2, lambda builder, a, b, call=instruction: getattr(builder, call)(a, b, flags=_FUSED))
    _define(operator.ne, 2, lambda builder, a, b: builder.select(builder.fcmp_unordered("!=", a, b), one, zero))
    _define(operator.gt, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), one, zero))
    _define(max, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))
    _define(min, 2, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
    _define(operator.neg, 1, lambda builder, a: builder.fsub(_VECTOR([-0.0] * LANES), a))
    _define(math.sqrt, 1, lambda builder, a: _call(builder, f"llvm.sqrt.v{LANES}f64", _VECTOR, a))
    _define(bool, 1, _any, numba.boolean)


_define_all()
