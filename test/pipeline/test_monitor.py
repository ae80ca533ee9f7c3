import numpy as np
import pytest

from mode_detector.api import design, simulate
from mode_detector.detection.estimate import STATUSES
from mode_detector.pipeline.monitor import Monitor
from support.plants import schedule, two_modes

MS = 10**6
SOURCES = {"inputs": {"u": "/command.data"}, "outputs": {"y": "/sensor.data"}}


def prepare(each=None, entries=((0, "slow"),)):
    plant = two_modes(each, uncertainty="none", **SOURCES)
    designed = design(plant, analyse=False)
    return Monitor(designed), simulate(plant, designed, schedule=schedule(*entries), duration=6)


def live(monitor, run, inputs=lambda k: True, input_offset=0):
    """Publish each input just after its output, as a controller does."""
    outputs = []
    for k, (u, y) in enumerate(zip(run.U.tolist(), run.Y.tolist(), strict=True)):
        time = 1000 * MS + 10 * MS * k
        outputs += monitor.push((time, time, (1,), y, None))
        if inputs(k):
            outputs += monitor.push((time + 1 + input_offset, time + 1, (0,), u, None))
    return outputs + list(monitor.flush())


def alarms(outputs):
    return [alarm for output in outputs for alarm in output.alarms]


def test_rows_give_the_numbers_of_run():
    monitor, run = prepare({"D": [[0.7]]}, [(0, "slow"), (300, "fast")])
    rows = enumerate(np.hstack([run.U, run.Y]).tolist())
    outputs = [output for k, row in rows for output in monitor.push((k * 10 * MS, 0, (0, 1), row, None))]
    outputs += monitor.flush()
    np.testing.assert_array_equal([np.frombuffer(output.estimate.row) for output in outputs], run.result.rows)
    (alarm,) = alarms(outputs)
    assert (alarm.kind, alarm.text) == ("mode_change", "The best match changed from slow to fast.")
    assert 3000 * MS <= alarm.onset <= alarm.stamp <= 3050 * MS


@pytest.mark.parametrize("each", [None, {"D": [[0.7]]}])
def test_an_input_published_after_the_output_raises_no_alarm(each):
    monitor, run = prepare(each)
    outputs = live(monitor, run)
    assert alarms(outputs) == []
    assert [output.stamp for output in outputs] == [1000 * MS + 10 * MS * k for k in range(600)]
    assert STATUSES[outputs[-1].status] == "ok"


def test_a_silent_input_is_stale_by_name_and_recovers():
    monitor, run = prepare()
    run.U[95:400] = run.U[95]
    outputs = live(monitor, run, inputs=lambda k: not 100 <= k < 400)
    statuses = [STATUSES[output.status] for output in outputs]
    assert set(statuses[201:400]) == {"stale"}
    assert statuses[-1] == "ok"
    stale, recovered = [alarm for alarm in alarms(outputs) if alarm.kind != "no_fit"]
    assert (stale.kind, recovered.kind) == ("stale", "recovered")
    assert "/command" in stale.text
    assert monitor.silent_topics == ()


@pytest.mark.parametrize("seconds", [37, -0.5e3])
def test_an_input_on_another_clock_is_named(seconds):
    monitor, run = prepare()
    outputs = live(monitor, run, input_offset=round(seconds * 1e9))
    assert "ok" not in {STATUSES[output.status] for output in outputs}
    assert f"stamps are {seconds:+.0f}" in alarms(outputs)[0].text


def test_outputs_that_stay_invalid_raise_an_alarm_and_are_counted():
    monitor, run = prepare()
    run.Y[100:300] = np.nan
    assert [alarm.kind for alarm in alarms(live(monitor, run))] == ["stale", "recovered"]
    assert monitor.counters == {"samples": 600, "late": 0, "thinned": 0, "missing": 0, "invalid": 200}


def test_the_timer_reports_silence_once():
    monitor, run = prepare()
    last = live(monitor, run)[-1]
    first, second = (monitor.silence(seconds, ["/sensor"])[0] for seconds in (1.1, 1.2))
    assert (first.stamp, STATUSES[first.status], first.mode) == (last.stamp + 1100 * MS, "stale", last.mode)
    assert ([alarm.kind for alarm in first.alarms], second.alarms) == (["stale"], ())
    assert monitor.silent_topics == ("/sensor",)
