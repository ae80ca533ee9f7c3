"""The two loops that long windows spend their time in, written with vector instructions. Only kernels can call them.

The compiler does not vectorise a sum. Before any other loop it checks whether the arrays overlap, which on a row of
some dozen numbers takes longer than the arithmetic.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir

from mode_detector.detection.jit.compiling import numba

_NUMBER, _INDEX, _FUSED = ir.DoubleType(), ir.IntType(32), ["contract"]
_KINDS = [ir.VectorType(_NUMBER, lanes) for lanes in (8, 2, 1)]  # a narrower processor takes each in several parts
_tools = numba.core.cgutils


def _loops(context: Any, builder: Any, types: Sequence[Any], arrays: Sequence[Any]) -> Iterator[tuple[Any, list[Any]]]:
    """Open a loop for each kind of vector, which together cover the first array. Yield a pointer into each array."""
    made = [context.make_array(kind)(context, builder, array) for kind, array in zip(types, arrays, strict=True)]
    start = (size := made[0].nitems).type(0)
    for kind in _KINDS:
        stop = builder.and_(size, size.type(-kind.count))
        with _tools.for_range_slice(builder, start, stop, size.type(kind.count)) as (index, _):
            yield kind, [builder.bitcast(builder.gep(each.data, [index]), kind.as_pointer()) for each in made]
        start = stop


@numba.extending.intrinsic
def add_rows(_: Any, target: Any, factors: Any, rows: Any) -> Any:
    """target += sum_k factors[k] rows[k], for tuples of numbers and of contiguous vectors that are not `target`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers, sources = (_tools.unpack_tuple(builder, each) for each in arguments[1:])
        for kind, (place, *others) in _loops(context, builder, [target, *rows], [arguments[0], *sources]):
            total = builder.load(place, align=8)
            for number, other in zip(numbers, others, strict=True):
                first = builder.insert_element(kind(None), number, _INDEX(0))
                factor = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, kind.count)(None))
                product = builder.fmul(factor, builder.load(other, align=8), flags=_FUSED)
                total = builder.fadd(total, product, flags=_FUSED)
            builder.store(total, place, align=8)
        return context.get_dummy_value()

    return (numba.void(target, factors, rows), generate) if all(a.layout == "C" for a in (target, *rows)) else None


@numba.extending.intrinsic
def long_dot(_: Any, left: Any, right: Any) -> Any:
    """Return left' right over the length of `left`, for contiguous vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = {kind.count: _tools.alloca_once_value(builder, kind(None)) for kind in _KINDS}
        for kind, places in _loops(context, builder, [left, right], arguments):
            product = builder.fmul(*(builder.load(place, align=8) for place in places), flags=_FUSED)
            builder.store(builder.fadd(builder.load(sums[kind.count]), product, flags=_FUSED), sums[kind.count])
        terms = [builder.extract_element(builder.load(sums[n]), _INDEX(lane)) for n in sums for lane in range(n)]
        while len(terms) > 1:
            terms = [*terms[2:], builder.fadd(*terms[:2])]
        return terms[0]

    return (numba.float64(left, right), generate) if left.layout == right.layout == "C" else None
