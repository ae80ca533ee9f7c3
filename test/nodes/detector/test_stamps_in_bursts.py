"""The detector node behind a driver that stamps its samples when they arrive, four at a time."""

import numpy as np

from support.live import START, STEP, LiveDetector, joint_run, joint_state, stamp_of, write_design


def test_the_samples_are_spread_evenly_and_an_alarm_says_so(ros, tmp_path):
    live = LiveDetector.start(ros, write_design(tmp_path))
    driver, rows = live.driver(), joint_run()
    for sample, row in enumerate(rows):
        driver.publish(joint_state(START + (sample // 4 * 4 + 3) * STEP, *row))
    last = live.estimate_at(START + (len(rows) - 1) * STEP)

    assert (last.status, last.mode_name) == ("ok", "heavy")
    assert len(live.estimates) == len(rows) - 3
    assert set(np.diff([stamp_of(each) for each in live.estimates])) == {STEP}
    assert "bursts of 4" in live.alarm("rate").text
