"""`limits`, `delay` and `wrap` in the plant file, in simulation, in fitting and in the stability figures."""

import numpy as np
import pandas as pd
import pytest

from mode_detector.api import InputError, InputWarning, design, identify, load_series, replay, simulate
from support.designs import first_order
from support.plants import DT

WHEEL = {"empty": (0.9, 0.2), "loaded": (0.98, 0.04)}


def wheel(**details):
    return first_order(WHEEL, noise=1e-6).replace(inputs={"u": details})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outputs": {"y": {"limits": [0, 1]}}}, r"outputs\.y\.limits: only an input has limits"),
        ({"outputs": {"y": {"delay": 0.1}}}, r"outputs\.y\.delay: only an input has a delay"),
        ({"inputs": {"u": {"limits": [1, -1]}}}, "low below high"),
        ({"inputs": {"u": {"limits": [1]}}}, r"must be \[low, high\]"),
        ({"inputs": {"u": {"limits": [0, 1], "wrap": True}}}, "cannot go with `wrap`"),
        ({"inputs": {"u": {"delay": 250}}}, "is in seconds, and gives 25000 samples"),
        ({"outputs": {"y": {"wrap": 0}}}, "must be above 0"),
    ],
)
def test_mistakes_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        wheel().replace(**keys)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("delay", [0, 3, 1.25, -1, -1.5])
def test_simulation_applies_the_recorded_input_late_and_clipped(delay, closed):
    plant = wheel(limits=[-0.3, 0.4], delay=delay * DT).replace(noise={"Q": 0, "R": 1e-6})
    if closed:
        plant = plant.replace(control={"law": "pid", "gains": {name: {"p": 0.5, "i": 2} for name in WHEEL}})
    run = simulate(plant, design(plant, analyse=False), schedule=[{"at": 0, "mode": "empty"}], duration=3)
    acted, rows = (run.X[1:, 0] - 0.9 * run.X[:-1, 0]) / 0.2, np.arange(299)
    assert np.abs(run.U).max() > 0.5
    np.testing.assert_allclose(acted[:-2], np.interp(rows - delay, rows, run.U[:-1, 0].clip(-0.3, 0.4))[:-2], atol=1e-9)
    assert "unknown" not in run.result.status


def test_identify_leaves_the_stated_delay_and_limits_out_of_the_models():
    plant = wheel(limits=[-0.8, 0.8], delay=25 * DT)
    data = [simulate(plant, seed=seed, duration=10) for seed in range(2)]
    fitted = identify(plant.replace(modes=None, noise=None), data, method="imm").plant
    assert fitted.inputs == plant.inputs
    for mode in fitted.modes:
        assert (mode.C @ mode.B).item() == pytest.approx(WHEEL[mode.name][1], rel=0.02)


def test_stability_is_judged_and_a_pid_is_tuned_with_the_delay():
    given = {"law": "pid", "gains": {name: {"p": 2.0} for name in WHEEL}}
    late = design(wheel(delay=5.5 * DT, limits=[-9, 9]).replace(control=given, simulation={"duration": 1}))
    pole = np.abs(np.roots([1, -0.9, 0, 0, 0, 0, 0.2, 0.2])).max()
    assert late.predictions["switching"]["spectral_radius"]["empty"]["empty"] == pytest.approx(pole)
    assert any("'empty' is unstable" in warning for warning in late.warnings)
    assert any("within their `limits`" in note for note in late.notes)

    tuned = design(wheel(delay=20 * DT).replace(control={"law": "pid", "design": True}), analyse=False)
    for name, (a, b) in WHEEL.items():
        p, i = (tuned.supervision.gains[name][key] for key in "pi")
        loop = np.polyadd(np.poly([a, 1, *[0] * 20]), [b * (p + i * DT), -b * p])
        assert np.abs(np.roots(loop)).max() < 1


def test_a_delay_too_long_to_analyse_withholds_the_stability_figures():
    gains = {name: {"p": 0.01} for name in WHEEL}
    designed = design(wheel(delay=3.0).replace(control={"law": "pid", "gains": gains}))
    assert "switching" not in designed.predictions
    assert any("Stability was not checked: the inputs' `delay` is 300 samples" in note for note in designed.notes)


def test_an_angle_in_degrees_needs_its_turn_and_says_so(tmp_path):
    plant = first_order({"turning": (1.0, 3.0)}, noise=1e-4, simulation={"inputs": {"u": {"mean": 2}}})
    run, path = simulate(plant, duration=4), tmp_path / "run.csv"
    pd.DataFrame({"time": run.times, "u": run.U[:, 0], "y": run.Y[:, 0] % 360}).to_csv(path, index=False)
    right, wrong = (plant.replace(outputs={"y": {"wrap": wrap}}) for wrap in (360, True))
    assert replay(design(right, analyse=False), path).statuses["unknown"] == 0
    np.testing.assert_allclose(np.diff(load_series(right, path)[0].Y[:, 0]), np.diff(run.Y[:, 0]), atol=1e-9)
    message = "'y' jumps by about 360, while `wrap: true` means radians"
    with pytest.warns(InputWarning) as caught:
        alarms = replay(design(wrong, analyse=False), path).alarms
    assert sum(message in str(warning.message) for warning in caught) == 1
    assert sum(message in alarm.text for alarm in alarms) == 1
    with pytest.warns(InputWarning, match=message):
        load_series(wrong, path)
