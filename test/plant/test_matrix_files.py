from contextlib import suppress

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from mode_detector.api import InputError, Plant, load_plant


def mode_of(keys):
    return Plant(dt=0.01, inputs=["u"], outputs=["y"], modes={"only": keys}, noise={"Q": 1, "R": 1}).modes[0]


@pytest.mark.parametrize(("name", "variable"), [("m.mat", "Ts"), ("m.npz", "dt")])
def test_the_sample_time_in_a_file_must_be_the_plants(tmp_path, name, variable):
    def saved(a, sample_time):
        arrays = {"A": a, "B": 1.0, "C": 1.0, variable: sample_time}
        scipy.io.savemat(tmp_path / name, arrays) if name.endswith("mat") else np.savez(tmp_path / name, **arrays)
        return str(tmp_path / name)

    assert mode_of({"file": saved(0.5, 0.01)}).A == mode_of({"file": saved(0.5, -1)}).A == 0.5
    for keys in ({"file": saved(-2.0, 0)}, {"file": saved(-2.0, 0), "continuous": True}):
        assert pytest.approx(np.exp(-0.02)) == mode_of(keys).A
    for keys in ({"file": saved(0.5, 0.05)}, {"A": f"{saved(0.5, 0.05)}:A", "B": 1, "C": 1}):
        with pytest.raises(InputError, match=f"{name} holds {variable} = 0.05 s, but dt is 0.01 s"):
            mode_of(keys)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from([[], [0.01, 0.01], "fast", np.nan, -np.inf, 1j, {"s": 1}, True, 0.01]), st.floats(0, 1.2))
def test_an_odd_sample_time_or_a_cut_file_gives_a_model_or_a_message(tmp_path_factory, sample_time, share):
    path = tmp_path_factory.mktemp("damaged") / "m.mat"
    scipy.io.savemat(path, {"A": 0.5, "B": 1.0, "C": 1.0, "Ts": sample_time})
    path.write_bytes(path.read_bytes()[: round(share * path.stat().st_size)])
    with suppress(InputError):
        assert mode_of({"file": str(path)}).A == 0.5


def test_a_number_in_quotes_is_a_number(tmp_path):
    (tmp_path / "plant.yaml").write_text(
        "dt: '0.01'\noutputs: [y]\nmodes:\n  only: {A: '-0.5', C: ['2'], Q: \"1e-3\", R: '1'}\n"
    )
    (mode,) = load_plant(tmp_path / "plant.yaml").modes
    assert (mode.A, mode.C, mode.Q) == (-0.5, 2, 1e-3)
