"""One sample of the IMM. It is compiled for each small size of state, which lets the loops unroll."""

import functools
from typing import Any

from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.jit.workspace import Io, get, local, shaped, vector
from mode_detector.methods.imm.decision import judge, predict_probabilities
from mode_detector.methods.imm.filters import keep_predictions, mix_and_predict, report, start_afresh, update
from mode_detector.methods.imm.slots import Slot
from mode_detector.plant.modes import MAX_STATES

UNROLLED = 12  # states; larger models share one kernel, as unrolling them takes long and gains little


def kernel_for(states: int) -> Any:
    """Return the compiled kernel for this size of state."""
    return _kernel(states if states <= UNROLLED else MAX_STATES)


@functools.cache
def _kernel(room: int) -> Any:
    square = room * room

    def advance(w: Any) -> None:
        n = room if room <= UNROLLED else len(vector(w, Io.state))
        x, v = local(room), local(room)
        P, AP = shaped(local(square), (n, n)), shaped(local(square), (n, n))
        predict_probabilities(w)
        if get(w, Slot.restart):
            start_afresh(w)
        elif get(w, Io.count) > 0:
            mix_and_predict(w, n, x, v, P, AP)
        if get(w, Io.valid) > 0:
            update(w, n, x, v, P)
        if not judge(w):
            keep_predictions(w)
        report(w, n)

    return compile_kernel(advance, str(room))
