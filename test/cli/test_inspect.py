import json

import pytest

from mode_detector.plant.plant_file import Plant
from mode_detector.recordings.reading import open_recording
from support import logged_run
from support.cli import run_cli
from support.recordings import joint_state, standard, write_bag


@pytest.fixture
def bag(tmp_path):
    messages = [("/mode", 0, standard("String", "idle\x1b[0m"))]
    for step in range(1, 41):
        time = step * 10**7 + (5 * 10**9 if step > 30 else 0)
        messages.append(("/joints", time, joint_state(time, ["hip", "left knee"], [step, 0], [-step, step])))
        if step % 2:
            messages.append(("/torque_command", time, standard("Float32", step)))
    return write_bag(tmp_path / "run", messages)


@pytest.fixture
def table(tmp_path):
    rows = "".join(f"{20 * step};{step},5;{step % 3};7;{step // 20};on\n" for step in range(40))
    (tmp_path / "run.csv").write_text("Time (ms);Flow: in;valve_cmd;spare;fault;state\n" + rows)
    return tmp_path / "run.csv"


def test_a_bag_as_json(bag):
    topics = json.loads(run_cli("inspect", bag, "--json").stdout)["topics"]
    assert {name: (topic["type"], topic["count"], topic["rate"]) for name, topic in topics.items()} == {
        "/joints": ("sensor_msgs/msg/JointState", 40, 100),
        "/mode": ("std_msgs/msg/String", 1, None),
        "/torque_command": ("std_msgs/msg/Float32", 20, 50),
    }
    assert topics["/joints"]["signals"]["/joints.velocity[hip]"] == {"min": -40, "max": -1}


def test_a_bag_as_text_without_control_characters(bag):
    text = run_cli("inspect", bag).stdout
    assert "/joints  sensor_msgs/msg/JointState  40 messages at 100 Hz" in text
    assert "/joints.position[left knee]  always 0" in text
    assert "values: idle?[0m" in text


def test_a_table(table):
    facts = json.loads(run_cli("inspect", table, "--json").stdout)
    assert (facts["count"], facts["rate"], facts["time"]) == (40, 50, {"column": "Time (ms)", "unit": "ms"})
    assert facts["columns"]["Flow: in"] == {"type": "number", "count": 40, "rate": 50, "min": 0.5, "max": 39.5}
    assert facts["columns"]["fault"]["values"] == ["0", "1"]
    assert "40 rows over 780 s" in run_cli("inspect", table, "--time-unit", "s").stdout


@pytest.mark.parametrize(
    ("kind", "dt", "inputs", "outputs"),
    [
        ("bag", 0.01, ["torque_command"], ["joints_position_hip", "joints_velocity_hip", "joints_velocity_left_knee"]),
        ("table", 0.02, ["valve_cmd"], ["Flow: in"]),
    ],
)
def test_the_starter_plant_loads_and_reads_its_recording(request, tmp_path, kind, dt, inputs, outputs):
    recording = request.getfixturevalue(kind)
    run_cli("inspect", recording, "--plant", tmp_path / "plant.yaml")
    plant = Plant.read(tmp_path / "plant.yaml")
    assert (plant.dt, [signal.name for signal in plant.signals]) == (dt, inputs + outputs)
    assert list(plant.wiring.input_names) == inputs
    carried = {index for reading in open_recording(recording).readings(plant.signals, dt) for index in reading[2]}
    assert carried == set(range(len(plant.signals)))


def test_a_starter_plant_never_replaces_a_file(table, tmp_path):
    (tmp_path / "plant.yaml").write_text("mine")
    assert "exists" in run_cli("inspect", table, "--plant", tmp_path / "plant.yaml", status=2).stderr
    assert (tmp_path / "plant.yaml").read_text() == "mine"


def test_a_folder_that_holds_no_recording(tmp_path):
    assert "is not a bag" in run_cli("inspect", tmp_path, status=2).stderr


def starter(tmp_path, run, *flags):
    run.to_csv(tmp_path / "run.csv", index=False)
    warnings = run_cli("inspect", tmp_path / "run.csv", "--plant", tmp_path / "plant.yaml", *flags).stderr
    return Plant.read(tmp_path / "plant.yaml"), warnings


@pytest.mark.parametrize(("scale", "flags", "dt"), [(1e6, (), 0.01), (1e3, (), 10), (1e3, ("--time-unit", "ms"), 0.01)])
def test_a_unit_of_time_that_is_guessed_is_called_a_guess(tmp_path, scale, flags, dt):
    run = logged_run.run()
    plant, warnings = starter(tmp_path, run.assign(time=((run.time + 731) * scale).round()), *flags)
    assert (plant.dt, "is a guess" in warnings and "--time-unit" in warnings) == (dt, not flags)


@pytest.mark.parametrize("size", [2, 4, 20])
def test_bursts_and_copies_do_not_change_the_starter_dt(tmp_path, size):
    run = logged_run.run()
    run = run.assign(time=logged_run.in_bursts(run.time, size))
    assert starter(tmp_path, run.loc[run.index.repeat(2)])[0].dt == 0.01


def test_the_starter_leaves_out_counters_clocks_and_labels(tmp_path):
    run = logged_run.run()
    run = run.assign(
        payload=2.5 * (run["mode"] == "loaded"),
        packet=run.index % 256,
        cpu_time=run.time + run.speed / 1e4,
        angle=(run.speed + 9).cumsum(),
    )
    assert starter(tmp_path, run)[0].wiring.output_names == ("speed", "angle")


def test_columns_of_one_name_are_both_listed_and_usable(tmp_path):
    run = logged_run.run()
    run.insert(2, "speed", -run.speed, allow_duplicates=True)
    plant, warnings = starter(tmp_path, run)
    assert (plant.wiring.output_names, "share a name" in warnings) == (("speed (column 3)", "speed (column 4)"), True)
    first = next(open_recording(tmp_path / "run.csv").readings(plant.signals, plant.dt))
    assert first[3] == list(run.iloc[0, 1:4])
