"""Slips on the command line and in Python lose nothing, and are named."""

import shutil

import pandas as pd
import pytest
import yaml

from mode_detector import api
from mode_detector.base.resources import resource_path
from support.cli import run_cli


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    plant = shutil.copy(resource_path("config") / "arm_joint.yaml", folder / "plant.yaml")
    api.design(api.load_plant(plant), analyse=False).save(folder / "design.json")
    for name in ("a.csv", "b.csv", "bag", "one.mcap", "foreign"):
        run_cli("simulate", plant, "-o", folder / name, "--duration", 4)
    metadata = folder / "foreign" / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("written_by", "operator"))
    return folder


@pytest.fixture(autouse=True)
def folder(originals, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(originals, tmp_path / "work"))
    return tmp_path / "work"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def changed_plant(folder, **keys):
    (folder / "plant.yaml").write_text(yaml.safe_dump(api.load_plant("plant.yaml").keys | keys, sort_keys=False))
    return "plant.yaml"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("replay design.json --report a.csv b.csv", "a.csv: the name of a report must end in .html"),
        ("replay design.json b.csv --report plant.yaml", "the name of a report"),
        ("replay design.json -o a.csv b.csv", "a.csv: is a recording of the design's signals"),
        ("replay design.json -o bag b.csv", "bag: is a recording"),
        ("replay design.json -o one.mcap b.csv", "one.mcap: is a recording"),
        ("simulate plant.yaml -o foreign", "not just a bag that mode-detector wrote"),
        ("identify plant.yaml --label mode -o a.csv b.csv", "a plant file cannot end in .csv"),
        ("design -o plant.yaml other.yaml", "a design file cannot end in .yaml"),
        ("design --method dpm --data a.csv b.csv plant.yaml -o new.json", "b.csv: is not a plant file"),
    ],
)
def test_an_input_in_the_place_of_another_name_is_left_whole(folder, command, cause):
    before = contents(folder)
    stderr = run_cli(*command.split(), status=2).stderr
    assert cause in stderr
    assert len(stderr) < 200
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["result.csv", "result.mcap", "result"])
def test_an_earlier_result_is_replaced(folder, name):
    run_cli("replay", "design.json", "a.csv", "-o", name)
    before = contents(folder)
    run_cli("simulate", "plant.yaml", "-o", "bag", "--duration", 1)
    run_cli("replay", "design.json", "bag", "-o", name)
    changed = {path.relative_to(folder).parts[0] for path, data in contents(folder).items() if before[path] != data}
    assert changed == {"bag", name}


def test_replay_in_python_spares_its_recording():
    with pytest.raises(api.InputError, match="would overwrite an input"):
        api.replay(api.load_design("design.json"), "a.csv", output="a.csv")


def test_a_path_in_place_of_an_object_names_the_function_that_reads_it():
    plant = api.load_plant("plant.yaml")
    for call, remedy in [
        (lambda: api.design("plant.yaml"), "load_plant"),
        (lambda: api.simulate(plant, "design.json"), "load_design"),
        (lambda: api.load_series("plant.yaml", "a.csv"), "load_plant"),
        (lambda: api.replay("design.json", "a.csv"), "load_design"),
        (lambda: api.compare(plant, ["a.csv"]), "load_series"),
        (lambda: api.identify(plant, ["a.csv"]), "load_series"),
    ]:
        with pytest.raises(TypeError, match=remedy):
            call()


def test_a_pattern_after_a_mode_is_expanded():
    assert run_cli("replay", "design.json", "empty=*.csv").stdout.count("samples:") == 2


def test_blank_and_foreign_labels_are_warned_of():
    table, plant = pd.read_csv("a.csv"), api.load_plant("plant.yaml")
    table.assign(mode=table["mode"].map({"empty": None, "loaded": "fault"})).to_csv("a.csv", index=False)
    with pytest.warns(api.InputWarning, match="50% of the samples have no label"):
        data = api.load_series(plant, "a.csv", "mode")
    with pytest.warns(api.InputWarning, match="the labels fault are none of the modes"):
        assert [entry.method for entry in api.compare(plant, data, methods="imm").ranking] == ["imm"]


def test_data_that_fits_no_mode_is_warned_of_with_its_rate():
    table = pd.read_csv("a.csv")
    table.assign(time=table["time"] / 2).to_csv("a.csv", index=False)
    assert (
        "of the samples. The outputs come at 200 Hz, and dt is 0.01 s"
        in run_cli("replay", "design.json", "a.csv").stderr
    )


def test_a_continuous_model_that_is_not_marked_is_pointed_out():
    keys = {"dt": 0.01, "outputs": ["y"], "noise": {"Q": 1, "R": 1}}
    for A, pointed_out in [(-2.0, True), (-0.9, False), (1.2, False)]:
        designed = api.design(api.Plant(**keys, modes={"only": {"A": A, "C": 1}}), analyse=False)
        assert any("continuous: true" in warning for warning in designed.warnings) == pointed_out


@pytest.mark.parametrize(
    ("node", "gain", "cause"),
    [("/pid", "1O.0", "loaded.p: must be a number, as it is elsewhere"), ("/arm-pid", 10, "is not a ROS 2 node name")],
)
def test_a_mistyped_target_is_refused_at_the_desk(folder, node, gain, cause):
    plant = changed_plant(folder, supervisor={"parameters": {node: {"empty": {"p": 4}, "loaded": {"p": gain}}}})
    assert cause in run_cli("design", plant, "-o", "new.json", status=2).stderr
