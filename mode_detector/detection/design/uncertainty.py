"""The uncertainty that a design allows for."""

from mode_detector.plant.plant_file import Plant
from mode_detector.plant.uncertainty import Uncertainty


def allowed_uncertainty(plant: Plant) -> Uncertainty:
    """Return the uncertainty that the plant's detector is designed for."""
    return plant.uncertainty
