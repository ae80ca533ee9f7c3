"""From labelled recordings to a plant file with modes, a detector and the supervisor's settings."""

from mode_detector.offline.identification.identifying import identify
from mode_detector.offline.identification.result import Identification

__all__ = ["Identification", "identify"]
