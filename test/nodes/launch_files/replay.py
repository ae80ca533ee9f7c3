import unittest

import launch_testing

from mode_detector.api import load_design
from mode_detector.msg import ActiveMode
from mode_detector.nodes.common.conventions import LATCHED
from support.launching import launching, open_session
from support.live import START, STEP, LiveDetector, joint_run, write_design, write_run


def generate_test_description():
    ros = open_session()
    live = LiveDetector(ros)
    design_file = write_design(ros.folder)
    bag = write_run(ros.folder / "bag", load_design(design_file), joint_run())
    return launching("replay.launch.py", design_file=design_file, recording=bag, rate=2), {"ros": ros, "live": live}


class TestRunning(unittest.TestCase):
    def test_the_bag_is_judged_in_simulated_time_and_nothing_is_applied(self, ros, live, proc_info):
        active = ros.collect(ActiveMode, "/mode_supervisor/active_mode", LATCHED)
        assert live.estimate_at(START + 199 * STEP).mode_name == "heavy"
        ros.wait_until(lambda: active and active[-1].requested_mode_name == "heavy", "the heavy mode")
        assert not any(each.mode_name for each in active)
        assert active[0].header.stamp.sec < 203  # the recording's clock, not today's
        proc_info.assertWaitForShutdown(process="play", timeout=60)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_player_and_both_nodes_end_cleanly(self, proc_info):
        assert [process.returncode for process in proc_info] == [0, 0, 0]
