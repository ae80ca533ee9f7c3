"""Which modes can pass for each other within the uncertainty that a design allows for."""

import dataclasses
import itertools
from typing import Any

from mode_detector.detection.design.model_distance import widest_scale
from mode_detector.detection.design.uncertainty import allowed_uncertainty, input_sizes
from mode_detector.methods.registry import find_method
from mode_detector.offline.findings import Findings, listed
from mode_detector.plant.plant_file import Plant


def assess_overlap(plant: Plant) -> Findings:
    """List the pairs of linear modes that the uncertainty hides, with the share of it that they could bear."""
    method = find_method(plant.method)
    allowed, sizes = allowed_uncertainty(plant, method), input_sizes(plant)
    if allowed.exact:
        return Findings()
    pairs: list[dict[str, Any]] = []
    narrowed = method.allows_uncertainty and not plant.keys.get("uncertainty")  # then no pair overlaps any more
    for modes in () if narrowed else itertools.combinations(plant.modes, 2):
        share = 1.0
        for true, other in itertools.permutations(modes):
            share = widest_scale(plant, true, other, allowed.scaled, sizes, share)[0]
        if share < 1:
            pairs.append({"modes": [mode.name for mode in modes], "bearable_share": share})
    findings = Findings({"allowed": dataclasses.asdict(allowed), "overlapping": pairs})
    if pairs:
        named = listed(["{} and {} ({:.0%})".format(*pair["modes"], pair["bearable_share"]) for pair in pairs])
        findings.warnings.append(
            f"Within the `uncertainty`, these modes cannot be told apart: {named}. The brackets give the share of "
            "that uncertainty up to which they can. Fit the models with `identify`, or merge the modes."
        )
    return findings
