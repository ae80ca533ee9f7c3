"""An output that may be absent."""

import numpy as np
import pytest

from mode_detector.api import InputError, Plant, load_series
from support.recordings import joint_state, write_bag

OUTPUTS = {
    "speed": {"source": "/joint_states.velocity[a]", "optional": True},
    "angle": "/joint_states.position[a]",
}
ROWS = range(300)  # three timeouts


def table(path, header, row):
    path.write_text("\n".join([header, *(f"{k / 100},{row.format(k=k)}" for k in ROWS)]))
    return path


RECORDINGS = {
    "no column": lambda folder: table(folder / "a.csv", "time,angle", "{k}"),
    "blank cells": lambda folder: table(folder / "a.csv", "time,speed,angle", ",{k}"),
    "NaN": lambda folder: table(folder / "a.csv", "time,speed,angle", "nan,{k}"),
    "empty array": lambda folder: write_bag(
        folder / "bag", [("/joint_states", (k + 1) * 10**7, joint_state((k + 1) * 10**7, "a", [k])) for k in ROWS]
    ),
}


@pytest.mark.parametrize("make", RECORDINGS.values(), ids=RECORDINGS)
def test_an_absent_output_is_nan_and_never_stale(tmp_path, make):
    (series,) = load_series(Plant(dt=0.01, outputs=OUTPUTS), make(tmp_path))
    np.testing.assert_array_equal(series.Y, [[np.nan, k] for k in ROWS])


def test_it_is_read_where_present_and_the_others_are_still_required(tmp_path):
    plant = Plant(dt=0.01, outputs=OUTPUTS)
    (series,) = load_series(plant, table(tmp_path / "a.csv", "time,speed,angle", "7,{k}"))
    np.testing.assert_array_equal(series.Y, [[7, k] for k in ROWS])
    with pytest.raises(InputError, match="no column 'angle'"):
        load_series(plant, table(tmp_path / "b.csv", "time,other", "{k}"))


def test_an_input_cannot_be_optional():
    with pytest.raises(InputError, match=r"inputs\.speed\.optional: only an output"):
        Plant(dt=0.01, inputs={"speed": OUTPUTS["speed"]}, outputs=["y"])
