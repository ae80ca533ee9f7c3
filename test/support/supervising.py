"""Supervisor settings for three modes."""

from mode_detector.plant.parsing.location import Location
from mode_detector.plant.supervision import read_supervision

MODES = ("light", "heavy", "broken")
STEP = 10**7
GAINS = {"light": {"p": 1.0, "i": 2.0}, "heavy": {"p": 10.0, "i": 20.0}, "broken": {"p": 0.0, "i": 0.5}}


def supervision(**keys):
    return read_supervision(keys, MODES, 0.01, 1.0, Location())
