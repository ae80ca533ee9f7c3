"""The tests `sample` and `window` on a filter's normalised innovations squared."""

from mode_detector.detection.jit.compiling import inlined
from mode_detector.plant.parsing.matrices import Array

OUTLIERS = 3  # this many misfits in a row are passed over; one more means that the state is lost


@inlined
def add_to_window(recent: Array, nis: float, degrees: float) -> tuple[float, int]:
    """Add a sample to a ring, and return the ring's sums. `recent` has two columns and two rows more than the ring."""
    length = len(recent) - 2
    at = int(recent[length + 1, 0])
    recent[length, 0] += nis - recent[at, 0]
    recent[length, 1] += degrees - recent[at, 1]
    recent[at, 0], recent[at, 1] = nis, degrees
    recent[length + 1, 0] = at + 1 if at + 1 < length else 0
    return recent[length, 0], int(recent[length, 1])
