"""The detector node on an arm's /joint_states."""

import numpy as np
import pytest
from sensor_msgs.msg import JointState

from mode_detector.api import design
from mode_detector.nodes.common.conventions import set_time
from support import arms
from support.live import START, STEP, LiveDetector


def test_it_weighs_without_velocities_reports_a_push_and_names_an_empty_effort(ros):
    design(arms.identified().plant.replace(sampling={"timeout": 3.0})).save(ros.folder / "design.json")
    live = LiveDetector.start(ros, ros.folder / "design.json")
    driver, names = live.driver(), ["finger", "wrist", "elbow", "shoulder", "turret"]
    Y = arms.record([3], 2, size=0.3, pushes=[(1.5, 2, (0, 40, 0))]).Y

    def send(sample, **fields):
        message = JointState(name=names, **{key: [0.0, *values[::-1].tolist()] for key, values in fields.items()})
        set_time(message.header.stamp, START + sample * STEP)
        driver.publish(message)

    for sample, y in enumerate(Y):
        send(sample, position=y[:4], effort=y[8:])
        if sample % 50 == 49:
            live.estimate_at(START + sample * STEP)
    before = live.estimate_at(START + 149 * STEP)
    assert (before.status, before.mode_name, live.estimates[-1].status) == ("ok", "heavy", "ambiguous")
    assert before.state[0] == pytest.approx(3, abs=3 * before.state[1])
    ros.wait_until(lambda: any(alarm.kind == "contact" for alarm in live.alarms), "the contact")
    for sample in range(200, 520):
        send(sample, position=np.zeros(4))
        if sample % 50 == 49:
            live.estimate_at(START + (sample - 10) * STEP)
    ros.wait_until(lambda: any(alarm.kind == "stale" for alarm in live.alarms), "the effort to be missed")
    text = next(alarm.text for alarm in live.alarms if alarm.kind == "stale")
    assert "effort" in text
    assert "velocity" not in text
