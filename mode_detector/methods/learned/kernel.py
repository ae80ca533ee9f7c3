"""One sample of the learned detector."""

from typing import Any

from mode_detector.detection.decision.layer import decide
from mode_detector.detection.decision.slots import (
    OUTLIER,
    STARTING,
    TESTED,
)
from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.workspace import Io, get, put, vector
from mode_detector.methods.learned.evidence import phase_of_votes
from mode_detector.methods.learned.features import update_features
from mode_detector.methods.learned.layout import LAGS
from mode_detector.methods.learned.preprocessing import take_in
from mode_detector.methods.learned.slots import Slot
from mode_detector.methods.learned.voting import collect_votes


@jitted
def _phase(w: Any) -> int:
    phase = take_in(w)
    if phase != TESTED:
        return phase
    update_features(w)
    if get(w, Slot.seen) <= max(LAGS, get(w, Slot.window) / 2):
        return OUTLIER if get(w, Slot.jumped) else STARTING
    put(w, Slot.jumped, False)
    collect_votes(w)
    return phase_of_votes(w)


def advance(w: Any) -> None:
    """Fill the estimate."""
    decide(w, _phase(w), 0.0)
    features, state, probed = vector(w, Slot.features), vector(w, Io.state), vector(w, int(get(w, Slot.probe)))
    features[len(features) - 1] = get(w, Slot.clean)
    for i in range(len(state)):
        state[i] = probed[i]
