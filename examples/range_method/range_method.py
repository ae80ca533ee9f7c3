"""A method from another package: a mode fits while the first output is within that mode's range."""

from collections.abc import Mapping, Sequence
from enum import auto
from typing import Any

from mode_detector.api import Plant
from mode_detector.methods import plugin
from mode_detector.methods.plugin import Io, matrix, put, vector


class Slot(plugin.Slots):
    ranges = auto()


def advance(w: Any) -> None:
    ranges, y, scores = matrix(w, Slot.ranges), vector(w, Io.y)[0], vector(w, Io.probabilities)
    fitting = 0
    for mode in range(len(ranges)):
        scores[mode] = ranges[mode, 0] <= y <= ranges[mode, 1]
        if scores[mode]:
            fitting += 1
            put(w, Io.mode, mode)
    for mode in range(len(ranges)):
        scores[mode] = scores[mode] / fitting if fitting else 1 / len(ranges)
    put(w, Io.status, plugin.OK if fitting == 1 else plugin.AMBIGUOUS if fitting else plugin.UNKNOWN)
    put(w, Io.confidence, fitting == 1)


def design(plant: Plant, options: dict[str, Any], data: Sequence[plugin.Series]) -> plugin.Designed:
    ranges = options["ranges"]
    if not ranges or any(len(ends) != 2 for ends in ranges.values()):
        raise plugin.NotApplicable("range needs `ranges`, with a least and a greatest value for each mode.")
    return plugin.Designed(modes=list(ranges), parameters={"ranges": list(ranges.values())})


def detector(frame: plugin.Frame, parameters: Mapping[str, Any]) -> plugin.Detector:
    kernel = plugin.compile_kernel(advance)
    return plugin.Detector(frame, kernel, {Slot.ranges: parameters["ranges"]}, residuals=(), tests=())


ENDS = plugin.schema.listing("The least and the greatest value.", plugin.schema.number(""))
METHOD = plugin.Method(
    summary="Tells the mode by the range that the first output is in.",
    options={"ranges": plugin.schema.mapping("The range of each mode.", "mode", ENDS)},
    design=design,
    detector=detector,
)
