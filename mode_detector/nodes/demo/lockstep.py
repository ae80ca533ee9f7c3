"""The timing of a simulated machine's node."""

import time
from collections import deque
from collections.abc import Sequence

from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import JointState

from mode_detector.msg import ActiveMode, ModeEstimate
from mode_detector.nodes.common.conventions import LATCHED, RELIABLE, nanoseconds_of, set_time

LEAD = 3  # samples by which the machine may be ahead of the detector
PATIENCE = 1.0  # seconds after which a sample is sent again, or a silent detector is left behind


class LockstepNode(Node):
    """Runs in real time, or more slowly: each step waits for the controller's command, and for the detector.

    Stamps count samples, so a busy machine does not change the plant. Nothing waits for the supervisor. `estimates`
    and `announcements` record the first `samples` of the run.
    """

    def __init__(self, name: str, joints: Sequence[str], dt: float, samples: int) -> None:
        super().__init__(name)
        self.dt, self.samples, self.sample = dt, samples, -1
        self.estimates: list[tuple[int, ModeEstimate]] = []
        self.announcements: deque[tuple[int, ActiveMode]] = deque(maxlen=1000)
        self.states = self.create_publisher(JointState, "joint_states", RELIABLE)
        self.references = self.create_publisher(JointState, "reference", RELIABLE)
        self._joints, self._period = list(joints), round(dt * 1e9)
        self._start = self._estimated = 0
        self._sent_at = self._estimated_at = 0.0
        self._due = False
        self._effort: Sequence[float] | None = None
        self.create_subscription(JointState, "effort_command", self._take_command, RELIABLE)
        self.create_subscription(ModeEstimate, "mode_detector/mode", self._take_estimate, RELIABLE)
        self.create_subscription(ActiveMode, "mode_supervisor/active_mode", self._take_active_mode, LATCHED)
        self.create_timer(dt, self._tick)

    @property
    def finished(self) -> bool:
        return self.sample >= self.samples

    def is_heard(self) -> bool:
        """Whether the controller and the detector listen."""
        return bool(self.states.get_subscription_count() >= 2)

    def send(self) -> None:
        """Publish the present sample. It may be asked for more than once."""
        raise NotImplementedError

    def move(self, effort: Sequence[float]) -> None:
        """Go from the present sample to the next."""
        raise NotImplementedError

    def publish(self, publisher: Publisher, **fields: Sequence[float]) -> None:
        """Publish fields of the joints, stamped with the present sample."""
        message = JointState(name=self._joints, **{key: list(map(float, values)) for key, values in fields.items()})
        set_time(message.header.stamp, self._start + self.sample * self._period)
        publisher.publish(message)

    def _tick(self) -> None:
        self._due = True
        if self.sample >= 0:
            self._advance()
        elif self.announcements and self.is_heard():
            self.sample, self._start, self._estimated_at = 0, self.get_clock().now().nanoseconds, time.monotonic()
            self._send()

    def _take_command(self, message: JointState) -> None:
        if self._sample_of(message) == self.sample and message.effort:
            self._effort = message.effort
            self._advance()

    def _take_estimate(self, message: ModeEstimate) -> None:
        if message.status == "stale" or self.sample < 0:
            return
        self._estimated, self._estimated_at = self._sample_of(message), time.monotonic()
        if not self.finished:
            self.estimates.append((self._estimated, message))
        self._advance()

    def _take_active_mode(self, message: ActiveMode) -> None:
        self.announcements.append((max(self.sample, 0), message))

    def _advance(self) -> None:
        now = time.monotonic()
        if self._effort is None:
            if now - self._sent_at > PATIENCE:
                self._send()
        elif self._due and (self.sample - self._estimated < LEAD or now - self._estimated_at >= PATIENCE):
            self.move(self._effort)
            self.sample, self._effort, self._due = self.sample + 1, None, False
            self._send()

    def _send(self) -> None:
        self.send()
        self._sent_at = time.monotonic()

    def _sample_of(self, message: JointState | ModeEstimate) -> int:
        return (nanoseconds_of(message.header.stamp) - self._start) // self._period
