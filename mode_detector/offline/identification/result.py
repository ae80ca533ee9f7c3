"""What `identify` gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mode_detector.detection.method import Series
from mode_detector.offline.identification.validation import Response
from mode_detector.offline.replaying.scoring import Scores
from mode_detector.offline.verdicts import Verdict
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.plant_file import Plant

_INTERNAL = {"internal": True}


@dataclass(frozen=True)
class Identification:
    """The fitted plant, and how its detector did on data that it was not fitted to.

    `candidates` has the best cross-validated scores of each method that was tried, and `scores` those of the chosen
    one. `input_delay` is the longest delay of an input, in samples. `unknown_share` is the share of held-out samples
    that fitted no mode. `budget_supported` is None without a budget. `notes` and `warnings` are sentences for the
    user, and `verdict` says whether the detector can be deployed.
    """

    plant: Plant
    scores: Scores
    candidates: Mapping[str, Scores]
    order: int
    input_delay: int
    unknown_share: float
    budget_supported: bool | None
    notes: Sequence[str]
    warnings: Sequence[str]
    verdict: Verdict | None = None
    # For the report: each held-out series with a design that has not seen it, and each mode's simulated response.
    held_out: Sequence[tuple[Design, Series]] = field(default=(), repr=False, metadata=_INTERNAL)
    responses: Sequence[Response] = field(default=(), repr=False, metadata=_INTERNAL)
