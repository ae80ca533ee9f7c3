"""The simulated joint as a node. Run it with `python -m`."""

import sys
import time
from collections import deque

import numpy as np
from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import JointState

from mode_detector.msg import ActiveMode, ModeEstimate
from mode_detector.nodes.common.conventions import LATCHED, RELIABLE, nanoseconds_of, set_time
from mode_detector.nodes.common.main_loop import run_node
from mode_detector.nodes.demo.setup import demo_plant
from mode_detector.offline.simulation.scenario import draw_scenario

LEAD = 3  # samples by which the joint may be ahead of the detector
PATIENCE = 1.0  # seconds after which a sample is sent again, or a silent detector is left behind


class JointNode(Node):
    """Runs in real time, or more slowly: each step waits for the controller's command, and for the detector.

    Stamps count samples, so a busy machine does not change the plant. Nothing waits for the supervisor. When the
    schedule is over, its last stretch repeats. `speeds`, `estimates` and `announcements` record the schedule's run.
    """

    def __init__(self) -> None:
        super().__init__("joint")
        self.plant = demo_plant()
        self.scenario = draw_scenario(self.plant, {}, closed_loop=True)
        self.sample = -1
        self.speeds: list[float] = []
        self.estimates: list[tuple[int, str, str]] = []
        self.announcements: deque[tuple[int, ActiveMode]] = deque(maxlen=1000)
        self._state = self.scenario.initial_state
        self._dt = round(self.plant.dt * 1e9)
        self._start = self._estimated = 0
        self._sent_at = self._estimated_at = 0.0
        self._due = False
        self._effort: float | None = None
        self._states = self.create_publisher(JointState, "joint_states", RELIABLE)
        self._references = self.create_publisher(JointState, "reference", RELIABLE)
        self._efforts = self.create_publisher(JointState, "applied_effort", RELIABLE)
        self.create_subscription(JointState, "effort_command", self._take_command, RELIABLE)
        self.create_subscription(ModeEstimate, "mode_detector/mode", self._take_estimate, RELIABLE)
        self.create_subscription(ActiveMode, "mode_supervisor/active_mode", self._take_active_mode, LATCHED)
        self.create_timer(self.plant.dt, self._tick)

    @property
    def finished(self) -> bool:
        return self.sample >= len(self.scenario.labels)

    def _tick(self) -> None:
        self._due = True
        if self.sample >= 0:
            self._advance()
        elif (
            self.announcements and self._states.get_subscription_count() >= 2 and self._efforts.get_subscription_count()
        ):
            self.sample, self._start, self._estimated_at = 0, self.get_clock().now().nanoseconds, time.monotonic()
            self._send()

    def _take_command(self, message: JointState) -> None:
        if self._sample_of(message) == self.sample and message.effort:
            self._effort = message.effort[0]
            self._advance()

    def _take_estimate(self, message: ModeEstimate) -> None:
        if message.status == "stale" or self.sample < 0:
            return
        self._estimated, self._estimated_at = self._sample_of(message), time.monotonic()
        if not self.finished:
            self.estimates.append((self._estimated, message.status, message.mode_name))
        self._advance()

    def _take_active_mode(self, message: ActiveMode) -> None:
        self.announcements.append((max(self.sample, 0), message))

    def _advance(self) -> None:
        now = time.monotonic()
        if self._effort is None:
            if now - self._sent_at > PATIENCE:
                self._send()
            return
        if not self._due or (self.sample - self._estimated >= LEAD and now - self._estimated_at < PATIENCE):
            return
        # From this process, the effort reaches the detector before the speed that it causes.
        self._publish(self._efforts, effort=[self._effort])
        row = self._row()
        mode = self.plant.modes[self.scenario.mode_index[row]]
        self._state = mode.A @ self._state + mode.B[:, 0] * self._effort + self.scenario.process_noise[row]
        self.sample, self._effort, self._due = self.sample + 1, None, False
        self._send()

    def _send(self) -> None:
        row = self._row()
        mode = self.plant.modes[self.scenario.mode_index[row]]
        speed = float(mode.C[0] @ self._state + self.scenario.output_noise[row, 0])
        if len(self.speeds) == self.sample and not self.finished:
            self.speeds.append(speed)
        self._publish(self._references, velocity=[float(self.scenario.reference[row, 0])])
        self._publish(self._states, velocity=[speed])
        self._sent_at = time.monotonic()

    def _row(self) -> int:
        if not self.finished:
            return self.sample
        index = self.scenario.mode_index
        last_change = int(np.flatnonzero(np.diff(index))[-1]) + 1
        return last_change + (self.sample - last_change) % (len(index) - last_change)

    def _sample_of(self, message: JointState | ModeEstimate) -> int:
        return (nanoseconds_of(message.header.stamp) - self._start) // self._dt

    def _publish(self, publisher: Publisher, **fields: list[float]) -> None:
        message = JointState(name=["shoulder"], **fields)
        set_time(message.header.stamp, self._start + self.sample * self._dt)
        publisher.publish(message)


if __name__ == "__main__":
    sys.exit(run_node(JointNode))
