"""One sample of the learned detector."""

from typing import Any

from mode_detector.detection.estimate import STALE, UNKNOWN, WARMING_UP
from mode_detector.detection.jit.compiling import jitted
from mode_detector.detection.jit.workspace import Io, get, put, vector
from mode_detector.methods.learned.decision import judge
from mode_detector.methods.learned.features import update_features
from mode_detector.methods.learned.layout import LAGS
from mode_detector.methods.learned.preprocessing import MISSING, OUTLIER, take_in
from mode_detector.methods.learned.slots import Slot
from mode_detector.methods.learned.voting import collect_votes


@jitted
def _status(w: Any) -> int:
    kind = take_in(w)
    if kind == MISSING:
        return STALE
    if kind == OUTLIER:
        return UNKNOWN
    update_features(w)
    if get(w, Slot.seen) <= max(LAGS, get(w, Slot.window) / 2):
        return UNKNOWN if get(w, Slot.doubt) else WARMING_UP
    put(w, Slot.doubt, False)
    collect_votes(w)
    return judge(w)


def advance(w: Any) -> None:
    """Fill the estimate."""
    put(w, Io.status, _status(w))
    features, state, probed = vector(w, Slot.features), vector(w, Io.state), vector(w, int(get(w, Slot.probe)))
    features[len(features) - 1] = get(w, Slot.clean)
    for i in range(len(state)):
        state[i] = probed[i]
