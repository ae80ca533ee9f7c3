"""Calibrating an arm."""

from dataclasses import replace

import numpy as np
import pytest

from mode_detector.api import InputError, design, identify, load_design, load_plant
from support import arms
from support.arms import empty_run, identified, plant, record
from support.cli import run_cli

AMPERES = np.array([0.1, 0.1, 0.15, 0.5])


def changed(columns, change):
    Y = empty_run().Y.copy()
    Y[:, columns] = change(Y[:, columns])
    return replace(empty_run(), Y=Y)


POSITIONS, VELOCITIES, EFFORTS = slice(0, 4), slice(4, 8), slice(8, 12)


def test_the_empty_arm_gives_the_drives_and_keeps_the_modes():
    found = identified()
    calibration = found.plant.arm.calibration
    np.testing.assert_allclose(calibration.scale, 1, atol=0.06)
    drive = calibration.drive * calibration.scale[:, None]
    np.testing.assert_allclose(drive[:, 1:3].T, [arms.VISCOUS, arms.COULOMB], rtol=0.1)
    assert found.plant.keys["modes"] == arms.MODES
    assert (found.warnings, found.scores.false_switches, found.unknown_share) == ([], 0, 0)
    assert [line.split()[0] for line in found.notes[0].splitlines()[2:]] == ["turret", "shoulder", "elbow", "wrist"]


def test_currents_are_scaled_from_the_empty_arm_and_better_with_a_known_load():
    empty = changed(EFFORTS, lambda efforts: efforts * AMPERES)
    rough = identify(plant(), empty).plant.arm.calibration
    assert (np.abs(np.log(rough.scale / AMPERES)) < 2 * rough.scale_std).all()
    assert rough.scale_std[1:].max() < 0.2
    found = identify(plant(), [empty, record([3], 15, seed=1, scale=AMPERES, at=[0.13, 0.04, 0])])
    np.testing.assert_allclose(found.plant.arm.calibration.scale, AMPERES, rtol=0.03)
    assert any("[0.13, 0.04, 0.00]" in note for note in found.notes)
    assert found.scores.balanced_accuracy > 0.9


def test_three_recordings_are_held_out_whole():
    found = identify(plant(), [record([mass], 6, seed=seed) for seed, mass in enumerate([0, 3, 0])])
    assert found.plant.keys["identified"]["held_out"]["whole_recordings"]
    assert sorted((series.name, len(series.Y)) for _, series in found.held_out) == [(f"run{k}", 600) for k in range(3)]


def test_glitches_do_not_spoil_the_fit():
    Y = empty_run().Y.copy()
    Y[[500, 700, 900], [9, 5, 1]] += [1e4, 500, 2]
    found, clean = identify(plant(), replace(empty_run(), Y=Y)), identified().plant.arm.calibration
    np.testing.assert_allclose(found.plant.arm.calibration.scale, clean.scale, rtol=0.02)
    np.testing.assert_allclose(found.plant.arm.calibration.noise, clean.noise, rtol=0.4)


def test_poor_motion_is_named_and_allowed_for():
    found = identify(plant(), record([0], 10, size=(0.5, 0.5, 0, 0)))
    assert "too poor to calibrate" in found.warnings[0]
    assert "elbow, wrist" in found.warnings[0]
    result = design(found.plant).detector().run(None, record([0], 10, seed=1).Y)
    assert set(result.mode[result.status == "ok"]) <= {"empty"}
    assert "contact" not in result.event


def test_a_tilted_base_needs_its_gravity():
    tilted = record([0], 15, text=arms.urdf(mount="0.5 0 0"))
    assert any("unexplained" in warning for warning in identify(plant(), tilted).warnings)
    assert identify(plant(gravity=[0, -9.81 * np.sin(0.5), -9.81 * np.cos(0.5)]), tilted).warnings == []


def test_velocities_in_another_unit_are_not_used():
    found = identify(plant(), changed(VELOCITIES, np.degrees))
    assert "not the slope of the position" in found.warnings[0]
    assert found.plant.keys["detector"] == {"use_velocity": False}
    assert found.plant.arm.calibration.drive[1, 1] == pytest.approx(arms.VISCOUS[1], rel=0.15)


def test_an_effort_of_the_opposite_sign_can_be_declared():
    found = identify(plant(effort_scale=-1), changed(EFFORTS, np.negative))
    np.testing.assert_allclose(found.plant.arm.calibration.scale, -identified().plant.arm.calibration.scale)


MISTAKES = {
    "turret, shoulder, elbow, wrist has the wrong sign": lambda: changed(EFFORTS, np.negative),
    "effort of turret has the wrong sign": lambda: changed(8, np.negative),
    "effort of wrist has the wrong sign": lambda: changed(11, np.negative),
    "wrong one for the arm's weight.*ceiling": lambda: record([0], 15, text=arms.urdf(mount=f"{np.pi} 0 0")),
    "effort of elbow is always NaN": lambda: changed(10, lambda effort: np.nan),
    "efforts never change": lambda: changed(EFFORTS, np.zeros_like),
    "does not follow the torque": lambda: changed(EFFORTS, lambda x: np.random.default_rng(0).normal(0, 1, x.shape)),
    "must be in radians": lambda: changed(POSITIONS, np.degrees),
    "Record about a minute": lambda: record([0], 1),
    "The labels are other": lambda: record([2], 1),
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_is_named(cause):
    with pytest.raises(InputError, match=cause):
        identify(plant(), MISTAKES[cause]())


@pytest.mark.parametrize(
    ("options", "cause"), [({"method": "learned"}, "not for learned"), ({"false_switches_per_hour": 1}, "no budget")]
)
def test_options_that_an_arm_cannot_use_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        identify(plant(), empty_run(), **options)


@pytest.mark.parametrize("name", ["arm.urdf", "arm.urdf.xacro"])
def test_the_users_path_into_another_folder(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "robot").mkdir()
    (tmp_path / "out").mkdir()
    (tmp_path / "robot" / name).write_text(arms.urdf())
    (tmp_path / "robot/plant.yaml").write_text(
        f"dt: 0.01\narm: {{urdf: {name}, tip: hand}}\nmodes:\n  empty: {{mass: 0}}\n  heavy: {{mass: 3}}\n"
    )
    arms.write_table(tmp_path / "empty.csv", record([0], 15, seed=100))
    command = ["identify", "robot/plant.yaml", "empty=empty.csv", "-o", "out/plant.yaml"]
    if name.endswith("xacro"):
        assert "--allow-code" in run_cli(*command, status=2).stderr
        command.append("--allow-code")
    assert "Each joint's fit" in run_cli(*command).stdout
    monkeypatch.chdir(tmp_path / "out")
    assert "least difference in mass" in run_cli("design", "plant.yaml", "-o", "design.json").stdout
    assert load_plant("plant.yaml").arm.calibration
    (tmp_path / "robot" / name).unlink()
    result = load_design("design.json").detector().run(None, record([3], 1, size=0.3).Y)
    assert (result.status[-1], result.mode[-1]) == ("ok", "heavy")
