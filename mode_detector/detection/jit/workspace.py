"""One block of memory that holds all of a detector's arrays.

Each argument of a call into numba costs as much as a small filter's arithmetic. So a kernel takes one pointer and
finds its arrays by name: `matrix(w, Slot.A)`. The block starts with a table of each slot's offset and shape.
"""

from collections.abc import Callable, Mapping
from enum import IntEnum, auto
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mode_detector.detection.jit.compiling import inlined, numba
from mode_detector.plant.parsing.matrices import Array

_ENTRY = 5  # an offset and up to four dimensions
_LINE = 8  # numbers in a cache line. Vector instructions are slow across two
DECISION_SLOTS, BANK_SLOTS, METHOD_SLOTS = 40, 80, 130  # where the numbers of each owner's slots start, after `Io`'s


class Io(IntEnum):
    """The slots that every kernel has."""

    # Filled before each call. Angles are unwrapped, and the inputs have passed their `limits` and `delay`.
    u_before = 0  # the input in force since the previous sample; always finite
    u = auto()  # the input from now on; always finite; live, it may be old unless it came with y or has feedthrough
    y = auto()  # NaN in a channel that is missing
    valid = auto()  # how many outputs are not NaN; with none, the status becomes `stale`
    count = auto()  # samples since the last reset, this one not counted
    controller = auto()  # the mode whose controller really runs; -1 when nobody has said

    # The estimate. A kernel finds its own last values here, except that `event` is cleared.
    status = auto()
    mode = auto()
    confidence = auto()
    event = auto()
    event_age = auto()  # samples since the first one that the event affected
    invalid = auto()
    probabilities = auto()
    residuals = auto()
    statistics = auto()
    thresholds = auto()
    state = auto()
    magnitude = auto()
    magnitude_std = auto()

    # Private to `stepping`.
    given = auto()
    recorded = auto()  # the last inputs, before their limits and delay
    wraps = auto()  # the size of each signal's turn, or 0
    anchors = auto()
    unreliable = auto()
    kernel = auto()

    # Private to `delay_line`.
    delayed = auto()  # whether any input has limits or a delay
    actuation = auto()  # rows: each input's lower limit, upper limit, and age in the ring when it acts
    held_back = auto()  # samples for which the outputs wait
    filling = auto()  # the kernel is not called until this has counted down to 0
    ring = auto()
    newest = auto()


class Slots(IntEnum):
    """Subclass this to name a kernel's own arrays, each `= auto()`."""

    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return METHOD_SLOTS + count


class Workspace:
    """The block as Python sees it: `workspace[slot]` is a writable view. Slots lie in the order of their numbers."""

    def __init__(self, arrays: Mapping[Any, ArrayLike]) -> None:
        contents = {int(slot): np.asarray(arrays[slot], dtype=np.float64) for slot in sorted(arrays)}
        if absent := [slot.name for kind in {type(key) for key in arrays} for slot in kind if slot not in contents]:
            raise TypeError(f"no array is given for the slots {absent}")
        end = _ENTRY * (max(contents) + 1)
        block = np.zeros(end + _LINE + sum(array.size + _LINE for array in contents.values()))
        self.memory: Array = block[-block.ctypes.data // 8 % _LINE :][: len(block) - _LINE]
        table = self.memory[:end].view(np.int64).reshape(-1, _ENTRY)
        self._spans: dict[int, slice] = {}
        self._views: dict[int, Array] = {}
        for slot, array in contents.items():
            end += -end % _LINE if slot >= len(Io) and array.size >= _LINE else 0  # an estimate's slots stay together
            table[slot] = (end, *array.shape, *[1] * (_ENTRY - 1 - array.ndim))
            self._spans[slot] = slice(end, end + array.size)
            self._views[slot] = self.memory[self._spans[slot]].reshape(array.shape)
            self._views[slot][...] = array
            end += array.size

    def __getitem__(self, slot: int) -> Array:
        return self._views[slot]

    def __setitem__(self, slot: int, value: ArrayLike) -> None:
        self._views[slot][...] = value

    def span(self, slot: int) -> slice:
        """Return where a slot lies in `memory`."""
        return self._spans[slot]


def unowned_array(context: Any, builder: Any, array_type: Any, data: Any, shape: list[Any]) -> Any:
    """Build a contiguous array without a reference count, which would cost an atomic operation per use."""
    strides = [context.get_constant(numba.intp, context.get_abi_sizeof(context.get_data_type(array_type.dtype)))]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    array = context.make_array(array_type)(context, builder)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def _accessor(dimensions: int) -> Callable[[Any, int], Array]:
    array_type = numba.types.Array(numba.float64, dimensions, "C")

    @numba.extending.intrinsic
    def view(_: Any, w: Any, slot: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer, number = arguments
            table = builder.bitcast(pointer, number.type.as_pointer())
            entry = builder.gep(table, [builder.mul(number, number.type(_ENTRY))])
            offset, *shape = (builder.load(builder.gep(entry, [number.type(k)])) for k in range(dimensions + 1))
            return unowned_array(context, builder, array_type, builder.gep(pointer, [offset]), shape)

        return array_type(w, slot), generate

    return view  # type: ignore[no-any-return]


vector = _accessor(1)
matrix = _accessor(2)
cube = _accessor(3)
hypercube = _accessor(4)


@inlined
def get(w: Any, slot: int) -> float:
    """Return a slot that holds one number."""
    return vector(w, slot)[0]  # type: ignore[no-any-return]


@inlined
def put(w: Any, slot: int, value: float) -> None:
    """Set a slot that holds one number."""
    vector(w, slot)[0] = value


@numba.extending.intrinsic
def shaped(_: Any, array: Any, shape: Any) -> Any:
    """View a contiguous array with a shape that the compiler knows, so that loops over it unroll."""
    array_type = numba.types.Array(numba.float64, len(shape), "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        sizes = [builder.extract_value(arguments[1], k) for k in range(len(shape))]
        return unowned_array(context, builder, array_type, data, sizes)

    return array_type(array, shape), generate


@numba.extending.intrinsic
def flat(_: Any, array: Any) -> Any:
    """View a contiguous array as one vector, over which a loop vectorises."""
    array_type = numba.types.Array(numba.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = context.make_array(signature.args[0])(context, builder, arguments[0])
        return unowned_array(context, builder, array_type, whole.data, [whole.nitems])

    return array_type(array), generate
