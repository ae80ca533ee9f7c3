"""What `identify` gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mode_detector.offline.replaying.scoring import Scores
from mode_detector.plant.plant_file import Plant


@dataclass(frozen=True)
class Identification:
    """The fitted plant, and how its detector did on data that it was not fitted to.

    `candidates` has the best cross-validated scores of each method that was tried, and `scores` those of the chosen
    one. `unknown_share` is the share of held-out samples that fitted no mode. `budget_supported` is None without a
    budget. `notes` and `warnings` are sentences for the user.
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
