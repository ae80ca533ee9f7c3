"""The whole design of a plant: gains, detector, and what can be said of them before they are deployed."""

from collections.abc import Sequence

from mode_detector.methods.interface import Series
from mode_detector.offline.designing import design_detector, with_method
from mode_detector.offline.switching.gains import with_gains
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.plant_file import Plant


def design(
    plant: Plant,
    method: str | None = None,
    data: Sequence[Series] = (),
    *,
    allow_code: bool = False,
    analyse: bool = True,
) -> Design:
    """Design a plant's gains, detector and supervisor."""
    return design_detector(with_gains(with_method(plant, method)), data)
