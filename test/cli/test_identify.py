import json

import pandas as pd
import pytest

from mode_detector.api import load_plant
from support.cli import run_cli
from support.plants import example
from support.rough import drive, vehicle


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vehicle().save("plant.yaml")
    for seed, grounds in enumerate([["road"], ["gravel"], ["road", "gravel"]]):
        run = drive(seed, *grounds, samples=1000)
        columns = {"time": run.times, "speed": run.U[:, 0], "shake": run.Y[:, 0], "load": run.Y[:, 1]}
        pd.DataFrame(columns | {"ground": run.labels}).to_csv(f"{'_'.join(grounds)}.csv", index=False)
    return tmp_path


def replayed(design, *recordings, label):
    return json.loads(run_cli("replay", design, *recordings, "--label", label, "--json").stdout)


def test_whole_recordings_labelled_on_the_command_line(folder):
    arguments = ("road=road.csv", "gravel=gravel.csv", "--method", "learned", "--report", "report.html")
    outcome = run_cli("identify", "plant.yaml", *arguments, "-o", "fitted.yaml")
    assert "cross-validating" in outcome.stderr
    assert "balanced accuracy" in outcome.stdout
    page = (folder / "report.html").read_text()
    order = ["Ready for a trial", "Next:", "Caveats", "On held-out data", "Held out 1: ", "road: shake, fit"]
    assert sorted(order, key=page.index) == order
    assert "`" not in page
    assert load_plant("fitted.yaml").mode_names == ("road", "gravel")
    run_cli("design", "fitted.yaml", "-o", "design.json")
    assert replayed("design.json", "road_gravel.csv", label="ground")["balanced_accuracy"] > 0.95
    run_cli("replay", "design.json", "road.csv", "--label", "ground", "--report", "replay.html")
    assert "road.csv was used for fitting" in (folder / "replay.html").read_text()


def test_one_bag_is_enough_for_a_linear_plant(folder):
    arm = example("arm_joint")
    arm.save("true.yaml")
    arm.replace(modes=None, detector=None).save("blank.yaml")
    run_cli("simulate", "true.yaml", "-o", "bag")
    run_cli("identify", "blank.yaml", "bag", "--label", "/mode", "-o", "fitted.yaml")
    fitted = load_plant("fitted.yaml")
    assert fitted.method == "imm"
    assert [mode.B[0, 0] for mode in fitted.modes] == pytest.approx([0.05, 0.02], rel=0.03)


def test_design_learns_from_data(folder):
    data = ("--data", "road.csv", "gravel.csv", "--label", "ground")
    run_cli("design", "plant.yaml", "--method", "learned", *data, "-o", "design.json")
    assert replayed("design.json", "road_gravel.csv", label="ground")["balanced_accuracy"] > 0.95


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["road.csv"], "--label"),
        (["road.csv", "--label", "gruond"], "ground"),
        (["road.csv", "--label", "load"], "different values"),
        (["a=road.csv", "b=road.csv"], "given twice"),
        (["a=absent.csv"], "absent.csv"),
        (["a=road.csv", "--method", "lerned"], "learned"),
        (["a=road.csv", "--false-switches-per-hour", "nan"], "above 0"),
    ],
)
def test_bad_input_is_named_and_loses_nothing(folder, arguments, message):
    (folder / "fitted.yaml").write_text("earlier")
    assert message in run_cli("identify", "plant.yaml", *arguments, "-o", "fitted.yaml", status=2).stderr
    assert (folder / "fitted.yaml").read_text() == "earlier"


def test_skab_from_recordings_to_scores(shared_data, folder):
    skab = shared_data / "skab"
    run_cli("identify", skab / "plant.yaml", *sorted(skab.glob("train/*.csv")), "--label", "anomaly", "-o", "skab.yaml")
    run_cli("design", "skab.yaml", "-o", "design.json")
    scores = replayed("design.json", *sorted(skab.glob("dev/*.csv")), label="anomaly")
    assert scores["balanced_accuracy"] >= 0.92
    assert scores["false_switches_per_minute"] <= 0.05


def test_borealtc_tables_give_a_design_that_replays_the_bag(shared_data, folder):
    boreal = shared_data / "borealtc"
    names = ("asphalt_imu_00", "flooring_imu_01", "ice_imu_09", "sandy_loam_imu_07", "snow_imu_03")
    tables = [boreal / "train" / f"{name}.csv" for name in names]
    run_cli("identify", boreal / "plant.yaml", *tables, "--label", "mode", "--method", "learned", "-o", "husky.yaml")
    run_cli("design", "husky.yaml", "-o", "design.json")
    assert replayed("design.json", boreal / "dev_bag", label="/terrain")["balanced_accuracy"] > 0.4  # chance is 0.2
