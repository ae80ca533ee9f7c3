import math
from enum import auto

import numpy as np

from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.jit.lanes import of_group, of_mode, side_by_side
from mode_detector.detection.jit.workspace import Slots, Workspace, cube, vector


class Slot(Slots):
    given = auto()
    found = auto()
    fifth = auto()


def advance(w):
    for group in range(2):
        (a, b), found = of_group(w, Slot.given, group, (2,)), of_group(w, Slot.found, group, (4,))
        found[0] = (2 * a - b) / 4 + -b
        found[1] = math.sqrt(max(a, 0.0)) + min(a, b)
        found[2] = (a > b) + 2 * (a != 0)
        found[3] = 1.0 if a > 8 else 0.0
    vector(w, Slot.fifth)[0] = of_mode(cube(w, Slot.given), 4)[1]


def test_lanes_compute_as_numbers_do_and_a_condition_holds_if_it_does_in_any():
    a, b = np.array([[1.0, -2, 0, 4, 9, 3], [3, -5, 1, 4, 7, 6]])
    w = Workspace({Slot.given: side_by_side(np.transpose([a, b])), Slot.found: np.zeros((2, 4, 4)), Slot.fifth: 0})
    kernel = compile_kernel(advance).ctypes
    kernel(w.memory.ctypes.data_as(kernel.argtypes[0]))
    expected = [(2 * a - b) / 4 - b, np.sqrt(a.clip(0)) + np.minimum(a, b), (a > b) + 2 * (a != 0), [0, 0, 0, 0, 1, 1]]
    np.testing.assert_array_equal(np.hstack(w[Slot.found])[:, :6], expected)
    assert w[Slot.fifth] == 7
