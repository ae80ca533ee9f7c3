"""Latched topics, in the qualities of service that a ROS 2 bag records for each topic's publishers."""

import re

from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime

_DEFAULT_TIME = QosTime(0, 0)
LATCHED = Qos(
    QosHistory.KEEP_LAST,
    1,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    _DEFAULT_TIME,
    _DEFAULT_TIME,
    QosLiveliness.AUTOMATIC,
    _DEFAULT_TIME,
    avoid_ros_namespace_conventions=False,
)

_TRANSIENT_LOCAL = re.compile(r"durability:\s*(1|transient_local)\b")  # a number before Jazzy, and a word since


def is_latched(offered_qos_profiles: object) -> bool:
    """Whether any publisher was latched, by the YAML text that a storage file holds."""
    return bool(_TRANSIENT_LOCAL.search(str(offered_qos_profiles)))
