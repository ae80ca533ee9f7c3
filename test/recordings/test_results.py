import csv

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from mode_detector.base.errors import InputError
from mode_detector.offline.design.detector import design_detector
from mode_detector.pipeline.monitor import Monitor
from mode_detector.plant.messages.reading import stamp_of
from mode_detector.plant.plant_file import Plant
from mode_detector.recordings.results import open_results

LOW, HIGH = "=low", 'high, "very"'
START = 1_700_000_000_000_000_001


def design_with(**settings):
    modes = {
        name: {"A": [[0.5]], "B": [[gain]], "C": [[1]], "Q": 1e-4, "R": 1e-4} for name, gain in ((LOW, 1), (HIGH, 2))
    }
    supervisor = {"gains": {LOW: {"p": 1.0}, HIGH: {"p": 2.0}}, **settings}
    return design_detector(
        Plant(dt=0.01, inputs=["u"], outputs=["y"], modes=modes, supervisor=supervisor, uncertainty="none")
    )


@pytest.fixture(scope="module")
def design():
    return design_with()


@pytest.fixture(scope="module")
def outputs(design):
    monitor, found, state = Monitor(design), [], 2.0
    for step in range(300):
        time = START + step * 10**7
        found += monitor.push((time, time, (0, 1), [1.0, np.nan if step == 50 else state], None))
        state = 0.5 * state + (1 if step < 30 else 2)
    return [*found, *monitor.flush()]


def write(path, design, outputs, several=False):
    with open_results(path, design, several) as results:
        for step, output in enumerate(outputs):
            results.write(output, LOW if step < 40 else HIGH, "@run.csv")


@pytest.mark.parametrize(("name", "separator"), [("result.csv", ","), ("result.tsv", "\t")])
def test_a_table_has_a_row_per_sample_and_names_stay_text(tmp_path, design, outputs, name, separator):
    write(tmp_path / name, design, outputs)
    header, *rows = csv.reader((tmp_path / name).read_text().splitlines(), delimiter=separator)
    residuals = [f"r_{residual}" for residual in outputs[0].estimate.legend.residuals]
    assert header == [
        "time",
        "status",
        "mode",
        "confirmed_mode",
        "confidence",
        "alarm",
        "p_=low",
        f"p_{HIGH}",
        *residuals,
    ]
    assert rows[20][:4] == ["1700000000.200000001", "ok", "'=low", "'=low"]
    assert rows[-1][1:4] == ["ok", HIGH, HIGH]
    assert [row[5] for row in rows] == ["+".join(alarm.kind for alarm in output.alarms) for output in outputs]
    assert any(row[5] for row in rows)
    expected = [[item.confidence, *item.estimate.probabilities, *item.estimate.residuals] for item in outputs]
    np.testing.assert_array_equal([[float(cell) for cell in (row[4], *row[6:])] for row in rows], expected)


def test_several_recordings_get_a_first_column(tmp_path, design, outputs):
    write(tmp_path / "result.csv", design, outputs[:1], several=True)
    header, row = (tmp_path / "result.csv").read_text().splitlines()
    assert header.startswith("recording,time,")
    assert row.startswith("'@run.csv,1700000000.000000001,")


def test_no_samples_give_a_header(tmp_path, design):
    write(tmp_path / "result.csv", design, [])
    assert (tmp_path / "result.csv").read_text().startswith("time,status,")


@pytest.mark.parametrize("name", ["result", "result.mcap"])
def test_a_bag_holds_the_nodes_messages_and_their_definitions(tmp_path, design, outputs, name):
    write(tmp_path / name, design, outputs)
    found = {}
    with AnyReader([tmp_path / name]) as bag:
        for connection, time, data in bag.messages():
            message = bag.deserialize(data, connection.msgtype)
            assert stamp_of(message) == time
            found.setdefault(connection.topic, []).append(message)
    assert [(stamp_of(item), item.status, item.mode_name) for item in found["/mode_detector/mode"]] == [
        (output.stamp, output.estimate.status, output.estimate.mode) for output in outputs
    ]
    np.testing.assert_array_equal(found["/mode_detector/residual"][-1].values, outputs[-1].estimate.residuals)
    assert [item.text for item in found["/mode_detector/alarm"]] == [a.text for item in outputs for a in item.alarms]
    active = found["/mode_supervisor/active_mode"]
    assert [(item.mode_name, item.reason, list(item.gain_values)) for item in active] == [
        ("", "assumed", []),
        (LOW, "confirmed", [1]),
        (HIGH, "confirmed", [2]),
    ]


def active_modes(path, outputs, **supervisor):
    write(path, design_with(**supervisor), outputs)
    with AnyReader([path]) as bag:
        topic = [each for each in bag.connections if each.topic.endswith("active_mode")]
        return [bag.deserialize(data, each.msgtype) for each, _, data in bag.messages(topic)]


def test_the_active_mode_ramps_latches_and_only_reports_as_the_supervisor_does(tmp_path, outputs):
    _, low, *ramp, high = active_modes(tmp_path / "ramp", outputs, ramp=0.1, latched=[HIGH])
    assert {(item.mode_name, item.requested_mode_name) for item in ramp} == {(LOW, HIGH)}
    np.testing.assert_allclose([item.gain_values[0] for item in ramp], [1, 1.2, 1.4, 1.6, 1.8], atol=0.01)
    assert (low.latched, high.latched, high.mode_name, stamp_of(high)) == (False, True, HIGH, stamp_of(ramp[0]))
    reported = active_modes(tmp_path / "report", outputs, report_only=True)
    assert [(item.mode_name, item.requested_mode_name) for item in reported] == [("", ""), ("", LOW), ("", HIGH)]


@pytest.mark.parametrize("name", ["result.csv", "result.mcap"])
def test_a_failure_keeps_the_earlier_file(tmp_path, design, outputs, name):
    def failing():
        yield outputs[0]
        raise InputError("the recording is bad")

    (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match="the recording is bad"):
        write(tmp_path / name, design, failing())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "earlier"}


@pytest.mark.parametrize(("name", "cause"), [("result.json", "written as"), ("result.mcap", "one recording")])
def test_what_cannot_hold_the_results_is_refused(tmp_path, design, name, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / name, design, [], several=True)
