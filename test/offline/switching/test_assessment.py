import numpy as np
import pytest

from mode_detector.api import Plant, simulate
from mode_detector.offline.design.assemble import design
from mode_detector.offline.switching.assessment import assess_switching
from mode_detector.offline.switching.gains import with_gains
from support.designs import ARM_NAMES, arm, first_order, large


def assess(plant, changes=()):
    return assess_switching(with_gains(plant), design(plant, analyse=False).supervision, changes)


def eager(**keys):
    """The heavy mode's gain makes the light mode unstable, with a pole of -1.1."""
    control = {"law": "output_feedback", "gains": {"light": {"K": 0.1}, "heavy": {"K": 2.0}}, "recovery": 0.1}
    return first_order({"light": (0.9, 1), "heavy": (0.9, 0.05)}, control=control, **keys)


@pytest.mark.parametrize("turn", [0, 0.7])
def test_the_angle_of_a_speed_loop_is_left_out_in_any_coordinates(turn):
    T = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    modes = {m.name: {"A": T @ m.A @ T.T, "B": T @ m.B, "C": m.C @ T.T, "Q": 1e-6, "R": 1e-4} for m in arm().modes}
    findings = assess(arm(modes=modes, control={"law": "pid", "output": "speed", "parameters": ARM_NAMES}))
    # Plant `empty` under p = 10 and i = 20: (z - 0.98)(z - 1) + 0.05 (10 (z - 1) + 0.2 z) = 0.
    expected = np.abs(np.roots([1, -1.98 + 0.51, 0.98 - 0.5])).max()
    assert findings.predictions["spectral_radius"]["empty"]["loaded"] == pytest.approx(expected)
    assert findings.predictions["common_lyapunov"]
    assert [row["tolerable"] for row in findings.predictions["delays"]] == [None, None]
    assert findings.warnings == []


def test_an_unstable_state_that_the_loop_does_not_see_is_reported():
    modes = {"only": {"A": [[0.9, 0], [0.1, 1.01]], "B": [1, 0], "C": np.eye(2), "Q": 1, "R": 1}}
    control = {"law": "pid", "output": "speed", "design": True}
    assert "a pole of size 1.01" in assess(arm(modes=modes, supervisor=None, control=control)).warnings[0]


def test_a_mode_that_its_own_gains_do_not_hold_is_named_and_the_others_are_certified():
    gains = {"a": {"p": 0.2, "i": 1}, "b": {"p": 0.4, "i": 2}, "wild": {"p": 5, "i": 1}, "off": {"p": 0}}
    findings = assess(first_order(dict.fromkeys(gains, (0.9, 1)), control={"law": "pid", "gains": gains}))
    assert findings.predictions["modes"] == ["a", "b"]
    assert findings.predictions["spectral_radius"]["off"]["off"] == 0.9
    assert ["'wild' is unstable" in warning for warning in findings.warnings] == [True]
    assert "'off'" in findings.notes[0]


def test_the_tolerable_delay_is_set_beside_detection_confirmation_and_ramp():
    detected = [{"from": "heavy", "to": "light", "longest": 0.15, "missed": 0}]
    row = {"from": "heavy", "to": "light", "tolerable": 0.23, "needed": 0.16, "at_least": False, "growth": 4.59}
    findings = assess(eager(), detected)
    assert row in findings.predictions["delays"]
    assert findings.warnings == []
    late, wild = assess(eager(supervisor={"ramp": 0.1}), detected).warnings
    assert "heavy to light takes 0.26 s (stability is proved up to 0.23 s)" in late
    assert "heavy to light (11.9 times)" in wild
    assert "takes at least 0.31 s" in assess(eager(supervisor={"confirm_for": 0.3})).warnings[0]
    assert "takes 0.4 s" in assess(eager(supervisor={"min_dwell": 0.5}), detected).warnings[0]
    assert "can be missed" in assess(eager(), [detected[0] | {"missed": 1}]).warnings[0]
    assert assess(eager(supervisor={"confirm_for": 0.3, "transitions": {"heavy": []}})).warnings == []


def test_the_dwell_time_holds_in_the_simulator_and_a_shorter_setting_is_warned_of():
    springs = {"stiff": [[0, 1], [-10, -1]], "soft": [[0, 1], [-0.1, -0.5]]}
    modes = {name: {"A": A, "B": [0, 1], "C": np.eye(2), "continuous": True} for name, A in springs.items()}
    control = {"law": "state_feedback", "gains": {name: {"K": [0.001, 0.001]} for name in modes}}
    plant = Plant(dt=0.05, inputs=["u"], outputs=["x", "v"], modes=modes, noise={"Q": 0, "R": 1e-9}, control=control)
    findings = assess(plant)
    dwell = findings.predictions["least_dwell"]
    assert f"at least {dwell:g} s apart" in findings.warnings[0]
    assert assess(plant.replace(supervisor={"min_dwell": dwell})).warnings == []

    def growth(*stays):
        starts = np.cumsum([0, *stays * 12])
        schedule = [{"at": at, "mode": list(modes)[k % 2]} for k, at in enumerate(starts[:-1])]
        return np.linalg.norm(simulate(plant, schedule=schedule, duration=starts[-1], initial_state=1).X[-1])

    assert growth(0.5, 1.0) > 100
    assert max(growth(dwell + more, dwell + most) for more in (0, 0.25, 0.5) for most in (0, 0.5)) < 1.5


@pytest.mark.parametrize("scale", [1e-5, 1e5])
def test_a_large_plant_of_any_scale_gets_gains_and_a_certificate(scale):
    findings = assess(large(40, scale, control={"law": "pid", "inputs": ["u"], "output": "x", "design": True}))
    assert all(row[mode] < 1 for mode, row in findings.predictions["spectral_radius"].items())
    assert findings.predictions["modes"] == ["weak", "strong"]
    assert len(findings.predictions["delays"]) == 2
