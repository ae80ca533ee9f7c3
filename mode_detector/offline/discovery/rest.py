"""Tells the windows in which the machine is at rest, which must not become a mode of their own."""

import numpy as np

from mode_detector.offline.discovery.signals import Mask
from mode_detector.offline.discovery.windows import Windows

BUSY = 0.9  # the quantile of an output's spread that stands for work
MOTIONLESS = 0.05  # of that spread
SUBDUED = 0.5  # of the vibration that is usual while the inputs are not zero


class Rest:
    """Rest is judged against how much each output moves elsewhere in the same recordings."""

    def __init__(self, windows: Windows) -> None:
        spreads, driven = windows.spreads, windows.targets.shape[3]
        moving = spreads[~windows.steady] if not windows.steady.all() else spreads
        self._motionless = MOTIONLESS * np.quantile(moving, BUSY, axis=0)
        self._idling = 2 * self._motionless
        if not windows.idle.all():
            self._idling[driven:] = SUBDUED * np.median(spreads[~windows.idle, driven:], axis=0)

    def __call__(self, windows: Windows) -> Mask:
        """Return where nothing moves, or where the inputs are zero and the outputs have died down."""
        still = windows.steady & (windows.spreads < self._motionless).all(axis=1)
        return still | (windows.idle & (windows.spreads < self._idling).all(axis=1))
