"""The one number by which methods and their settings are ranked."""

from collections.abc import Sequence

import numpy as np

FALSE_SWITCH_COST = 0.3  # the balanced accuracy that one false switch in every stay costs
DOUBLING_COST = 0.02  # and that twice the delay costs; where the stays are long, accuracy alone hardly shows delay
PROMPT = 10  # samples; delays well under this are all about as good


def merit(balanced_accuracy: float, false_switches_per_stay: float, delays: Sequence[float]) -> float:
    """Return the balanced accuracy, less the costs. `delays` are in samples; that of a missed switch is its stay."""
    doublings = float(np.mean(np.log2(1 + np.array(delays) / PROMPT))) if len(delays) else 0.0
    return balanced_accuracy - FALSE_SWITCH_COST * false_switches_per_stay - DOUBLING_COST * doublings
