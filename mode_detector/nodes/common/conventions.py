"""The qualities of service and the stamps that the nodes agree on."""

from builtin_interfaces.msg import Time
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

QUEUE_DEPTH = 1000  # a second at 1 kHz

RELIABLE = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.RELIABLE)
LATCHED = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def set_time(time: Time, nanoseconds: int) -> None:
    """Write into a Time that is part of a message, which is much quicker than making a new one."""
    time.sec, time.nanosec = divmod(nanoseconds, 1_000_000_000)


def nanoseconds_of(time: Time) -> int:
    return time.sec * 1_000_000_000 + time.nanosec
