"""From recordings without labels to their modes, and through `identify` to a plant file."""

from mode_detector.offline.discovery.discovering import Discovery, discover

__all__ = ["Discovery", "discover"]
