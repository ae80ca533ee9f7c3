import numpy as np
import pytest

from support.wheel import MODES, blank, models_of, wheel

SPREAD = np.array([-1.2, 0.7, -0.3, 1.4, 0.4, -1.0])  # its standard deviation is 1
ALIKE = {"gain": 0.03, "time_constants": 0.05, "delay_samples": 0.3, "load": 0.03, "noise": 1.35}


def recordings(key):
    def scaled(gain=1.0, pace=1.0):
        return {"modes": {name: (1 - pace * (1 - a), pace * gain * b) for name, (a, b) in MODES.items()}}

    flaws = {
        None: lambda _: {},
        "gain": lambda size: scaled(gain=1 + 0.1 * size),
        "time_constants": lambda size: scaled(pace=1 + 0.1 * size),
        "load": lambda size: {"load": 0.3 * size},  # the torque works in a range of 3
        "noise": lambda size: {"noise": 0.01 * 1.6**size},
    }
    return [wheel(1000, seed, **flaws[key](size)) for seed, size in enumerate(SPREAD)]


def test_recordings_that_are_alike_give_a_small_uncertainty():
    measured = models_of(recordings(None)).plant.keys["uncertainty"]
    assert all(measured[key] <= most for key, most in ALIKE.items())


@pytest.mark.parametrize(("key", "size"), [("gain", 0.2), ("time_constants", 0.2), ("noise", 2.3)])
def test_what_differs_between_recordings_is_measured(key, size):
    measured = models_of(recordings(key)).plant.keys["uncertainty"]
    assert measured.pop(key) == pytest.approx(size, rel=0.25)
    assert max(measured.get(other, 0) for other in ("gain", "time_constants", "load")) < 0.08


def test_a_load_that_differs_shows_though_a_higher_order_takes_most_of_it_up():
    assert models_of(recordings("load")).plant.uncertainty.load > 1.5 * ALIKE["load"]


def test_the_users_keys_are_kept():
    data = recordings(None)[:2]
    assert models_of(data, blank(uncertainty="none")).plant.keys["uncertainty"] == "none"
    kept = models_of(data, blank(uncertainty={"gain": 0.01})).plant.keys["uncertainty"]
    assert (kept["gain"], len(kept)) == (0.01, 6)


def test_one_recording_has_no_spread():
    models = models_of(wheel())
    assert "uncertainty" not in models.plant.keys
    assert "was not measured" in models.notes[0]
