import numpy as np
import pytest

from mode_detector.api import design
from support.designs import first_order

POSITION = {"C": [1, 0]}


def joint(damping, gain, scale=1.0):
    """Position and speed, of which the speed is not measured and has this scale."""
    return np.array([[1, 0.01 / scale], [0, damping]]), [0, gain * scale], POSITION


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        (joint(0.9, 1), joint(0.98, 0.01), None),
        ((0.9, 0.2), (0.98, -2, {"C": -0.02}), "their C differ"),
        ((0.9, 1, {"C": 0.2}), (0.98, 1, {"C": 0.04}), "their C differ"),
        (joint(0.9, 1), joint(0.98, 0.2, scale=57.3), "not measured"),
        (joint(0.9, 1), joint(0.98, 0.2, scale=-1), "not measured"),
        ((0.9, 0.2), (0.98, 0.04, {"output_offset": 20}), "operating point"),
        (joint(0.9, 1), joint(0.98, 0.2), None),
        ((0.9, 0.2), (0.9, 0.2, {"C": 0.5}), None),
    ],
)
def test_states_that_mean_different_things_are_warned_of(first, second, reason):
    warnings = design(first_order({"a": first, "b": second}), analyse=False).warnings
    assert [reason in text and "imm mixes the modes' states" in text for text in warnings] == [True] * bool(reason)


def test_a_method_without_a_common_state_is_not_warned():
    plant = first_order({"a": (0.9, 0.2), "b": (0.98, -2, {"C": -0.02})})
    assert "mixes" not in " ".join(design(plant, "parity", analyse=False).warnings)
