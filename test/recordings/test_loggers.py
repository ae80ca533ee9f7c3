"""One run, as different loggers and instruments write it, gives the same samples."""

import numpy as np
import pandas as pd
import pytest

from mode_detector.api import InputError, InputWarning, Plant, ReadOptions, load_series, replay
from mode_detector.recordings.reading import open_recording
from support import logged_run
from support.cli import run_cli
from support.recordings import ROS2, header, standard, write_bag
from support.ulog import ulog_bytes

pytestmark = pytest.mark.filterwarnings("error::mode_detector.base.errors.InputWarning")

RUN = logged_run.run()
PLANT = logged_run.plant()
TICKS = RUN.index.to_numpy()
SIGNALS = RUN.drop(columns="time")


def saved(folder, table, name="run.csv", **csv):
    (folder / name).parent.mkdir(exist_ok=True)
    table.to_csv(folder / name, index=False, **csv)
    return folder / name


def check(path, label="mode", plant=PLANT, runs=1, **options):
    stretches = load_series(plant, path, label, ReadOptions(**options))
    assert len(stretches) == runs
    for series in stretches:
        np.testing.assert_allclose(np.c_[series.U, series.Y], RUN[["torque", "speed"]], rtol=1e-6)
        np.testing.assert_allclose(series.times - series.times[0], RUN.time, atol=1e-4)
        np.testing.assert_array_equal(np.isin(series.labels, ["loaded", "1"]), RUN["mode"] == "loaded")


def timed(**columns):
    return pd.DataFrame(columns).join(SIGNALS)


def long_form():
    return RUN.melt("time", var_name="TagName", value_name="Value")


def two_motors(offset=0.0):
    motors = [logged_run.run(1).assign(motor=1, time=RUN.time + offset), RUN.assign(motor=2)]
    return pd.concat(motors).sort_values("time", kind="stable")


def two_motors_in_changing_order():
    """The motors of the rows are 1 2, 2 1, 1 2 and so on."""
    return two_motors().iloc[[row ^ (row >> 1 & 1) for row in range(2 * len(RUN))]]


MOMENTS = pd.Series(pd.to_datetime(logged_run.EPOCH * 1000 + TICKS * 10, unit="ms"))
TABLES = {
    "sec and nanosec": timed(sec=logged_run.EPOCH + TICKS // 100, nanosec=TICKS % 100 * 10**7),
    "a header's stamp": timed(**{"header.stamp.secs": TICKS // 100, "header.stamp.nsecs": TICKS % 100 * 10**7}),
    "timeval": timed(tv_sec=TICKS // 100, tv_usec=TICKS % 100 * 10**4),
    "a clock's parts": timed(hour=9, minute=(TICKS + 5700) // 6000, second=(TICKS + 5700) % 6000 / 100),
    "ArduPilot": timed(TimeUS=10**8 + TICKS * 10**4),
    "a counter that overflows": timed(micros=(2**32 - 10**6 + TICKS * 10**4) % 2**32),
    "compact dates": timed(time=MOMENTS.dt.strftime("%Y%m%d_%H%M%S.%f")),
    "LabVIEW": timed(X_Value=RUN.time),
    "quoted dates": timed(time=MOMENTS.dt.strftime("'%Y-%m-%d %H:%M:%S.%f'")),
    "quoted numbers": RUN.map(lambda cell: f"'{cell}'"),
    "numbers as formulas": RUN.assign(speed=RUN.speed.map('="{}"'.format)),
    "durations": timed(time=pd.to_timedelta(TICKS * 10, unit="ms").astype(str)),
    "units in cells": RUN.assign(time=[f"{10 * k} ms" for k in TICKS], speed=RUN.speed.map("{} rad/s".format)),
    "names in cells": RUN.assign(torque=RUN.torque.map("u:{}".format), speed=RUN.speed.map("[{}]".format)),
    "newest first": RUN[::-1],
    "newest first, by date": timed(time=MOMENTS)[::-1],
    "a row for each value": long_form().sort_values("time", kind="stable"),
    "a label beside every value": RUN.melt(["time", "mode"]),
    "one tag after the other": long_form(),
    "a time for each signal": pd.DataFrame({"Time 1": np.r_[-0.01, RUN.time], "torque": np.r_[0, RUN.torque]}).join(
        RUN[["time", "speed", "mode"]].rename(columns={"time": "Time 2"})
    ),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables_that_need_no_option(tmp_path, form):
    check(saved(tmp_path, TABLES[form]))


@pytest.mark.parametrize("form", ["a row for each value", "a time for each signal", "units in cells", "newest first"])
def test_inspect_finds_their_signals(tmp_path, form):
    columns = open_recording(saved(tmp_path, TABLES[form])).describe()["columns"]
    assert (set(columns), columns["speed"]["rate"], columns["speed"]["max"]) == (set(SIGNALS), 100, RUN.speed.max())


@pytest.mark.parametrize("words", [("OFF", "ON"), ("no", "Yes"), ("LOW", "HIGH"), ("0x00", "0x01")])
def test_words_for_one_and_zero(tmp_path, words):
    path = saved(tmp_path, SIGNALS.assign(torque=np.where(RUN.torque > 0, *words[::-1])))
    np.testing.assert_array_equal(load_series(PLANT, path)[0].U[:, 0], RUN.torque > 0)


@pytest.mark.parametrize(
    ("table", "csv", "cause", "options"),
    [
        (RUN, {"header": False}, "--columns", {"columns": tuple(RUN)}),
        (two_motors(), {}, "'motor' take turns.*--where motor=", {"where": ("motor=2",)}),
        (two_motors_in_changing_order(), {}, "'motor' take turns", {"where": ("motor=2",)}),
        (two_motors(0.004), {}, "'motor' take turns", {"where": ("Motor=2.0",)}),
        (two_motors().rename(columns={"motor": "side"}), {}, "'side' take turns", {"where": ("side=2",)}),
        (
            RUN.assign(mode=RUN["mode"][:: logged_run.STAY]),
            {},
            "only the changes.*--hold-labels",
            {"hold_labels": True},
        ),
    ],
)
def test_a_refusal_names_the_option_that_reads_the_table(tmp_path, table, csv, cause, options):
    path = saved(tmp_path, table, **csv)
    with pytest.raises(InputError, match=cause):
        load_series(PLANT, path, "mode")
    check(path, **options)


def test_each_value_of_a_column_may_be_a_run(tmp_path):
    check(saved(tmp_path, pd.concat([SIGNALS.assign(trial=name) for name in "abc"])), runs=3, where=("trial=*",))


def test_a_serial_plotters_lines_name_their_columns(tmp_path):
    cells = {name: RUN[name].map(f"{name}:{{}}".format) for name in ("torque", "speed")}
    path = saved(tmp_path, pd.DataFrame(cells), header=False)
    np.testing.assert_array_equal(load_series(PLANT, path)[0].Y[:, 0], RUN.speed)


@pytest.mark.parametrize(
    ("table", "csv", "cause"),
    [
        (RUN.T.reset_index(), {"header": False}, "a row for each signal. Transpose"),
        (RUN.sample(frac=1, random_state=0), {}, "goes back and forth. Sort"),
        (RUN.assign(time=RUN.time / 3600), {}, "check the unit of their times"),
    ],
)
def test_tables_that_cannot_be_read_say_what_to_do(tmp_path, table, csv, cause):
    with pytest.raises(InputError, match=cause):
        load_series(PLANT, saved(tmp_path, table.drop(index="mode", errors="ignore"), **csv))


def test_the_flags_of_those_options(tmp_path):
    table = two_motors()
    path = saved(tmp_path, table.assign(mode=table["mode"].where(table.index % logged_run.STAY == 0)), header=False)
    logged_run.design().save(tmp_path / "design.json")
    flags = ("--label", "mode", "--columns", ",".join(table), "--hold-labels", "--where")
    outcome = run_cli("replay", tmp_path / "design.json", path, *flags, "motor=2")
    assert f"balanced accuracy {logged_run.clean_scores().balanced_accuracy:.3f}" in outcome.stdout
    for condition, cause in (("motor=3", "no row where motor is '3'"), ("moter=1", "'motor'"), ("2", "COLUMN=VALUE")):
        assert cause in run_cli("replay", tmp_path / "design.json", path, *flags, condition, status=2).stderr


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (RUN.loc[RUN.index.repeat(2)], f"{len(RUN)} of the messages"),
        (RUN.assign(time=logged_run.in_bursts(RUN.time, 5)), "bursts of 5"),
        (timed(timestamp=(logged_run.in_bursts(RUN.time, 8) * 1e6 + 10**8).round()), "read as us|bursts of 8"),
        (RUN.assign(time=TICKS // 10 / 10), "bursts of 10"),
        (RUN.assign(time=TICKS // 100), "bursts of 100"),
    ],
)
def test_tables_that_are_mended_with_a_warning(tmp_path, table, warning):
    path = saved(tmp_path, table)
    with pytest.warns(InputWarning, match=warning):
        check(path)
    with pytest.warns(InputWarning, match=warning):
        assert replay(logged_run.design(), path, "mode").scores.confusion == logged_run.clean_scores().confusion


def test_a_folder_with_a_table_for_each_topic(tmp_path):
    run = RUN.assign(time=TICKS * 10 + 5000)
    saved(tmp_path, run[["time", "torque"]].rename(columns={"torque": "data"}), "run/log_command_0.csv")
    saved(tmp_path, run[["time", "speed"]].rename(columns={"speed": "data"}), "run/wheel.csv")
    saved(tmp_path, run[["time", "mode"]][:: logged_run.STAY], "run/state.tsv", sep="\t")
    (tmp_path / "run" / "notes.csv").write_text("the wheel squeaks\n")
    plant = Plant(dt=logged_run.DT, inputs={"torque": "/command.data"}, outputs=["wheel/data"])
    with pytest.warns(InputWarning, match="read as ms"):
        check(tmp_path / "run", plant=plant)
    with pytest.raises(InputError, match=r"both have a column 'data'.*log_command_0/data"):
        load_series(Plant(dt=logged_run.DT, inputs=["data"], outputs=["mode"]), tmp_path / "run")


def test_tables_on_different_clocks_or_of_different_runs_are_not_joined(tmp_path):
    saved(tmp_path, RUN[["time", "torque"]], "run/a.csv")
    saved(tmp_path, RUN[["time", "speed"]].assign(time=RUN.time + 500), "run/b.csv")
    with pytest.raises(InputError, match=r"a.csv ends at 7.990 s, before .*b.csv starts at 500.000 s"):
        load_series(PLANT, tmp_path / "run")
    saved(tmp_path, RUN[["speed"]], "run/b.csv")
    with pytest.raises(InputError, match=r"b\.csv has no time column"):
        load_series(PLANT, tmp_path / "run")
    for name in "ab":
        saved(tmp_path, RUN, f"run/{name}.csv")
    with pytest.raises(InputError, match=r"If each file is a run, name them all"):
        load_series(PLANT, tmp_path / "run")


def test_sheets_that_hold_a_signal_each_or_a_trial_each(tmp_path):
    with pd.ExcelWriter(tmp_path / "signals.xlsx") as signals, pd.ExcelWriter(tmp_path / "trials.xlsx") as trials:
        for name, columns in (("first", ["time", "torque"]), ("second", ["time", "speed", "mode"])):
            RUN[columns].to_excel(signals, sheet_name=name, index=False)
            RUN.to_excel(trials, sheet_name=name, index=False)
    check(tmp_path / "signals.xlsx")
    check(tmp_path / "trials.xlsx", runs=2, sheet="*")


def test_a_ulog_file(tmp_path):
    topics = {
        ("actuator", 0): (TICKS * 10**4, {"float[1] control": RUN.torque}),
        ("rotor", 0): (TICKS * 10**4, {"double rpm": -RUN.speed}),
        ("rotor", 1): (TICKS * 10**4, {"double rpm": RUN.speed}),
        ("cargo", 0): (TICKS[:: logged_run.STAY] * 10**4, {"uint8_t held": [0, 1, 0, 1]}),
    }
    path = tmp_path / "flight.ulg"
    path.write_bytes(ulog_bytes(topics, boot=9 * 10**7))
    plant = Plant(dt=logged_run.DT, inputs={"torque": "/actuator.control[0]"}, outputs={"speed": "/rotor_1.rpm"})
    check(path, "/cargo.held", plant)
    with pytest.raises(InputError, match=r"no '/rotor.rmp'. Did you mean '/rotor.rpm'"):
        load_series(plant.replace(outputs={"speed": "/rotor.rmp"}), path)
    assert "/rotor_1  800 messages at 100 Hz" in run_cli("inspect", path, "--plant", tmp_path / "plant.yaml").stdout
    assert len(load_series(Plant.read(tmp_path / "plant.yaml"), path)[0].times) == len(RUN)
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.warns(InputWarning, match="cut short"):
        load_series(plant, path)


def test_a_frame_is_chosen_by_its_name_and_dated_by_its_own_stamp(tmp_path):
    def transform(time, child, x):
        kinds = [ROS2.types[f"geometry_msgs/msg/{name}"] for name in ("Transform", "Vector3", "Quaternion")]
        pose = kinds[0](kinds[1](x, 0, 0), kinds[2](0, 0, 0, 1))
        stamped = ROS2.types["geometry_msgs/msg/TransformStamped"](header(logged_run.nanoseconds(time)), child, pose)
        return (
            "/tf",
            logged_run.nanoseconds(time + 0.02 + abs(x) / 1e3),
            ROS2.types["tf2_msgs/msg/TFMessage"]([stamped]),
        )

    frames = [transform(row.time, *frame) for row in RUN.itertuples() for frame in (("cart", row.speed), ("mast", 1))]
    commands = [("/u", logged_run.nanoseconds(row.time), standard("Float64", row.torque)) for row in RUN.itertuples()]
    bag = write_bag(tmp_path / "bag", logged_run.in_order(RUN, commands, frames))
    source = "/tf.transforms[cart].transform.translation.x"
    check(bag, "/mode", Plant(dt=logged_run.DT, inputs={"torque": "/u.data"}, outputs={"speed": source}))
    assert source in open_recording(bag).describe()["topics"]["/tf"]["signals"]


def test_a_topic_that_arrives_too_late_is_named_with_settings_that_help(tmp_path):
    late = logged_run.messages(RUN, "speed", "/tacho", latency=1.6)
    bag = write_bag(tmp_path / "bag", logged_run.in_order(RUN, *logged_run.both_topics(RUN), late))
    with pytest.raises(InputError, match=r"/tacho arrives 1.6 s .*sampling.max_wait to 2 and sampling.timeout to 4"):
        load_series(logged_run.with_tacho(), bag, "/mode")
    (series,) = load_series(logged_run.with_tacho(sampling={"max_wait": 2, "timeout": 4}), bag, "/mode")
    np.testing.assert_array_equal(series.Y[:, 1], RUN.speed)


def test_samples_without_a_fresh_input_are_counted(tmp_path):
    saved(tmp_path, RUN[["time", "torque"]][:400], "run/a.csv")
    saved(tmp_path, RUN[["time", "speed"]], "run/b.csv")
    with pytest.warns(InputWarning, match=r"300 of the samples are left out.*torque"):
        load_series(PLANT, tmp_path / "run")
