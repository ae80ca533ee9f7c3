import unittest

import launch_testing

from mode_detector.msg import ActiveMode
from mode_detector.nodes.common.conventions import LATCHED
from support.launching import launching, open_session


def generate_test_description():
    ros = open_session()
    return launching("demo.launch.py"), {"ros": ros}


class TestRunning(unittest.TestCase):
    def test_the_payload_changes_the_controllers_gains(self, ros):
        active = ros.collect(ActiveMode, "/mode_supervisor/active_mode", LATCHED)
        ros.wait_until(lambda: active and active[-1].mode_name == "empty", "the empty mode")
        before = ros.get_parameter("/arm_pid", "gains.shoulder.p")
        ros.wait_until(lambda: active[-1].mode_name == "loaded", "the loaded mode")
        assert ros.get_parameter("/arm_pid", "gains.shoulder.p") > before


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_all_four_nodes_end_cleanly(self, proc_info):
        assert [process.returncode for process in proc_info] == [0] * 4
