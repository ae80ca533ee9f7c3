"""A joint that picks up a load, and a detector process that watches it."""

import itertools

import numpy as np
import yaml
from sensor_msgs.msg import JointState

from mode_detector.api import load_plant
from mode_detector.msg import Alarm, ModeEstimate
from mode_detector.nodes.common.conventions import nanoseconds_of, set_time
from mode_detector.nodes.process.children import DETECTOR
from mode_detector.offline.design.detector import design_detector
from mode_detector.recordings.writing import write_recording
from support.ros import DEEP

SECOND = 10**9
STEP = SECOND // 100
START = 200 * SECOND
DYNAMICS = {"light": (0.9, 0.5), "heavy": (0.95, 0.2)}
NOISE = 0.01
JOINT = {
    "name": "joint",
    "dt": 0.01,
    "inputs": {"torque": "joint_states.effort[shoulder]"},
    "outputs": {"speed": "joint_states.velocity[shoulder]"},
    "modes": {
        name: {"A": [[a]], "B": [[b]], "C": [[1]], "Q": 1e-5, "R": NOISE**2} for name, (a, b) in DYNAMICS.items()
    },
    "sampling": {"timeout": 30},  # so that a busy machine is not taken for a silent topic
}


def write_design(folder, name="design", **changes):
    """The design file of JOINT with some top-level keys replaced."""
    plant_file = folder / f"{name}.yaml"
    plant_file.write_text(yaml.safe_dump(JOINT | changes, sort_keys=False))
    design_detector(load_plant(plant_file)).save(folder / f"{name}.json")
    return folder / f"{name}.json"


def joint_run(light=100, heavy=100, hold=5):
    """(torque, speed) of each sample: first light, then heavy. The torque changes every `hold` samples."""
    random = np.random.default_rng(1)
    rows, speed = [], 0.0
    for sample, mode in enumerate(["light"] * light + ["heavy"] * heavy):
        if sample % hold == 0:
            torque = float(random.uniform(0.5, 1.5) * (-1) ** (sample // hold))
        rows.append((torque, speed + NOISE * float(random.normal())))
        speed = DYNAMICS[mode][0] * speed + DYNAMICS[mode][1] * torque
    return rows


def write_run(path, design, rows, start=START):
    """Write rows of inputs and outputs as a table or a bag."""
    times = [start + sample * round(design.dt * SECOND) for sample in range(len(rows))]
    write_recording(path, design.wiring.signals, design.wiring.topics, times, rows, [None] * len(rows))
    return path


def joint_state(stamp, torque, speed):
    message = JointState(name=["shoulder"], velocity=[speed], effort=[torque])
    set_time(message.header.stamp, stamp)
    return message


def stamp_of(message):
    return nanoseconds_of(message.header.stamp)


class LiveDetector:
    """Collects what a detector node publishes."""

    def __init__(self, ros, name="/mode_detector"):
        self.ros, self.name = ros, name
        self.estimates = ros.collect(ModeEstimate, f"{name}/mode")
        self.alarms = ros.collect(Alarm, f"{name}/alarm")

    @classmethod
    def start(cls, ros, design_file, ros_arguments=(), name="/mode_detector", **parameters):
        """Start the node and wait until it is active."""
        live = cls(ros, name)
        live.process = ros.start_node(DETECTOR, ros_arguments, design_file=design_file, **parameters)
        live.wait_until_active()
        return live

    def wait_until_active(self):
        self.ros.wait_for_publisher(f"{self.name}/mode")
        self.ros.wait_for_publisher(f"{self.name}/alarm")
        self.ros.wait_until(lambda: self.ros.state(self.name) == "active", "the detector to be active")

    def driver(self, message_type=JointState, topic="/joint_states", qos=DEEP):
        """A publisher that the detector has subscribed to."""
        publisher = self.ros.publisher(message_type, topic, qos)
        self.ros.wait_for_subscribers(publisher)
        return publisher

    def send(self, publisher, rows, start=START, step=STEP):
        """Publish (torque, speed) rows and return the estimate of the last."""
        for sample, row in enumerate(rows):
            publisher.publish(joint_state(start + sample * step, *row))
        return self.estimate_at(start + (len(rows) - 1) * step)

    def stream(self, publisher, rows, until, start=START):
        """Publish rows at their own pace, over and over, until `until()`. For designs whose timeout is short."""
        samples = enumerate(itertools.cycle(rows))

        def publish():
            sample, row = next(samples)
            publisher.publish(joint_state(start + sample * STEP, *row))

        timer = self.ros.node.create_timer(STEP / SECOND, publish)
        self.ros.wait_until(until)
        self.ros.node.destroy_timer(timer)

    def says(self, mode):
        """A condition: the newest estimate is `ok` for this mode."""
        return lambda: [(each.status, each.mode_name) for each in self.estimates[-1:]] == [("ok", mode)]

    def estimate_at(self, stamp):
        return self._wait_for(self.estimates, lambda each: stamp_of(each) == stamp, f"the estimate at {stamp}")

    def alarm(self, kind):
        return self._wait_for(self.alarms, lambda each: each.kind == kind, f"a {kind} alarm")

    def _wait_for(self, messages, wanted, what):
        unseen = 0

        def match():
            nonlocal unseen
            new, unseen = messages[unseen:], len(messages)
            return next(filter(wanted, new), None)

        return self.ros.wait_until(match, what)

    def verdicts(self):
        return [(each.status, each.mode_name) for each in self.estimates]
