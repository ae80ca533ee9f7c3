import unittest

import launch_testing

from mode_detector.msg import ActiveMode
from mode_detector.nodes.common.conventions import LATCHED
from support.launching import launching, open_session
from support.live import LiveDetector, joint_run, write_design


def generate_test_description():
    ros = open_session()
    design_file = write_design(ros.folder, supervisor={"gains": {"light": {"p": 1}, "heavy": {"p": 2}}})
    return launching("detector.launch.py", design_file=design_file, namespace="arm"), {"ros": ros}


class TestRunning(unittest.TestCase):
    def test_a_change_reaches_the_supervisors_gains_in_the_namespace(self, ros):
        active = ros.collect(ActiveMode, "/arm/mode_supervisor/active_mode", LATCHED)
        live = LiveDetector(ros, "/arm/mode_detector")
        live.wait_until_active()
        ros.wait_until(lambda: active and len(ros.subscribers("/arm/mode_detector/mode")) == 2, "the supervisor")
        live.send(live.driver(topic="/arm/joint_states"), joint_run())
        ros.wait_until(lambda: active[-1].mode_name == "heavy", "the heavy mode")
        assert list(active[-1].gain_values) == [2.0]


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_both_nodes_end_cleanly(self, proc_info):
        assert [process.returncode for process in proc_info] == [0, 0]
