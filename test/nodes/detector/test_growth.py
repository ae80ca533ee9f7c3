"""Nothing that the detector keeps grows with what publishers send."""

import gc
from collections import deque

import numpy as np
from sensor_msgs.msg import JointState

from mode_detector.api import load_design
from mode_detector.nodes.common.conventions import set_time
from mode_detector.nodes.detector.active import ActiveDetector
from mode_detector.nodes.detector.publishers import Publishers
from mode_detector.pipeline.monitor import Monitor
from mode_detector.pipeline.sampling import timeline
from support.live import JOINT, START, STEP, write_design

JOINTS = [f"joint_{number}" for number in range(16)]


def objects_kept_by(root):
    """The number of this package's objects and of containers that can be reached through others of their kind."""
    seen, waiting = set(), [root]
    while waiting:
        item = waiting.pop()
        own = isinstance(item, dict | list | tuple | set | deque) or type(item).__module__.startswith("mode_detector.")
        if own and id(item) not in seen:
            seen.add(id(item))
            waiting += gc.get_referents(item)
    return len(seen)


def test_ever_new_sets_of_joints_and_wild_stamps(ros, monkeypatch):
    monkeypatch.setattr(timeline, "MAX_STREAMS", 20)  # so that it is reached soon
    outputs = {name: f"joint_states.velocity[{name}]" for name in JOINTS}
    modes = {name: mode | {"C": [[1]] * len(JOINTS)} for name, mode in JOINT["modes"].items()}
    monitor = Monitor(load_design(write_design(ros.folder, outputs=outputs, modes=modes)))
    active = ActiveDetector(ros.node, monitor, Publishers(ros.node, monitor.detector.legend))
    active.connect()
    random, driver, kept = np.random.default_rng(0), ros.publisher(JointState, "/joint_states"), []
    ros.wait_until(lambda: active.work(0.01) or driver.get_subscription_count(), "the subscription")
    for sample in range(1200):
        names = [name for name in JOINTS if random.random() < 0.5]
        message = JointState(name=names, velocity=[0.0] * len(names))
        set_time(message.header.stamp, START + STEP * (sample if sample % 7 else int(random.integers(10**8))))
        driver.publish(message)
        if sample % 300 == 299:
            ros.wait_until(lambda sent=sample: active.work(0.01) or active.readers[0].count > sent, "the messages")
            kept.append(objects_kept_by(active))
    assert kept[-1] - kept[0] < 200, kept
    active.close()
