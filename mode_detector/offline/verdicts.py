"""Whether a detector can be deployed, going by how it did on recordings; and if not, what to record next."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import groupby
from typing import Any

from mode_detector.detection.design.merit import merit
from mode_detector.offline.findings import listed, rounded
from mode_detector.offline.replaying.scoring import Scores, Track
from mode_detector.plant.identified import Doubt

RECOGNISED = 0.8  # the least share of a mode's samples
MOST_FALSE, MOST_MISSED, MOST_UNKNOWN = 0.05, 0.1, 0.05  # per stay, per switch, per sample
CHANCE = 0.05  # that guessing a mode for each stay scores as well

Figures = Mapping[str, Any]
"""The keys of `identified.held_out` in a plant file."""


class Readiness(Enum):
    """The answer to "Can this be deployed?"."""

    READY = "Ready to deploy"
    UNPROVEN = "Ready for a trial, not yet for deployment"
    NOT_READY = "Not ready to deploy"


@dataclass(frozen=True)
class Verdict:
    """The answer, a sentence on what it rests on, and what stands in the way, the worst first."""

    readiness: Readiness
    grounds: str
    obstacles: Sequence[Doubt]

    @classmethod
    def of(cls, grounds: str, failures: Sequence[Doubt], gaps: Sequence[Doubt]) -> "Verdict":
        """`failures` are known to be wrong, and `gaps` are not known to be right."""
        readiness = Readiness.NOT_READY if failures else Readiness.UNPROVEN if gaps else Readiness.READY
        return cls(readiness, grounds, [*failures, *gaps])

    def __str__(self) -> str:
        return f"{self.readiness.value}. {self.grounds}"


def count_stays(tracks: Sequence[Track]) -> int:
    """Return the number of stretches with one label."""
    return sum(len(list(groupby(span.truth for span in track.spans if span.truth))) for track in tracks)


def merit_of(scores: Scores, tracks: Sequence[Track]) -> float:
    """Return the merit of the scores of these tracks."""
    stays = count_stays(tracks)
    delays = [*scores.delays, *[60 * scores.minutes / stays] * scores.missed_switches]
    return merit(scores.balanced_accuracy, scores.false_switches / stays, [delay / tracks[0].dt for delay in delays])


def figures_of(scores: Scores, stays: int, unknown_share: float) -> dict[str, Any]:
    """Return what a verdict goes by."""
    return {
        "minutes": rounded(scores.minutes),
        "stays": stays,
        "balanced_accuracy": rounded(scores.balanced_accuracy),
        "recognised": {mode: rounded(row.get(mode, 0) / sum(row.values())) for mode, row in scores.confusion.items()},
        "false_switches": scores.false_switches,
        "switches": scores.switches,
        "missed_switches": scores.missed_switches,
        "unknown_share": rounded(unknown_share),
    } | ({} if scores.median_delay is None else {"median_delay": rounded(scores.median_delay)})


def in_words(figures: Figures, modes: Sequence[str], data: str) -> str:
    """Return the figures in a sentence. `data` says what they were measured on."""
    start = f"On {rounded(figures['minutes'], 3):g} min of {data}"
    if len(modes) == 1:
        return f"{start}, {figures['unknown_share']:.2%} of the samples were `unknown`."
    delay = f", after a median of {figures['median_delay']:.4g} s" if "median_delay" in figures else ""
    followed, false = figures["switches"] - figures["missed_switches"], figures["false_switches"]
    changes = f"; {followed} of {figures['switches']} changes were followed{delay}" * (figures["switches"] > 0)
    return (
        f"{start}, the balanced accuracy was {figures['balanced_accuracy']:.3f}, with {false} false "
        f"switch{'es' * (false != 1)}{changes}."
    )


def failures(figures: Figures, modes: Sequence[str]) -> Iterator[Doubt]:
    """Yield what the figures show to be wrong."""
    stays, accuracy = figures["stays"], figures["balanced_accuracy"]
    if len(figures["recognised"]) > 1 and _by_guessing(round(accuracy * stays), stays, 1 / len(modes)) > CHANCE:
        yield Doubt(
            f"With only {stays} labelled intervals, a balanced accuracy of {accuracy:.2f} can be chance. The modes may "
            "not differ at all.",
            "Record more changes of mode before trusting this detector.",
        )
    if poor := [f"{share:.0%} of '{mode}'" for mode, share in figures["recognised"].items() if share < RECOGNISED]:
        yield Doubt(
            f"The true mode was recognised on only {listed(poor)}.",
            "Record more of each such mode, at the speeds and loads of the others, or add a signal that shows it.",
        )
    if figures["false_switches"] > MOST_FALSE * stays:
        yield Doubt(
            f"A wrong mode was confirmed too often: {figures['false_switches']} times in {stays} labelled intervals.",
            "Record more of the conditions in which that happened, or accept more delay: raise "
            "`supervisor.confirm_for`, or give `identify` a `--false-switches-per-hour`.",
        )
    if figures["missed_switches"] > MOST_MISSED * figures["switches"]:
        yield Doubt(
            f"{figures['missed_switches']} of {figures['switches']} changes of mode were missed.",
            "Record changes after which the machine keeps moving, and check that the labels change on time.",
        )
    if figures["unknown_share"] > MOST_UNKNOWN:
        yield Doubt(
            f"No mode fitted {figures['unknown_share']:.0%} of the samples.",
            "Record the conditions in which the status was `unknown`, and include them in `identify`.",
        )


def gaps(figures: Figures, modes: Sequence[str]) -> Iterator[Doubt]:
    """Yield what the figures do not cover."""
    if len(modes) == 1:
        yield Doubt(
            f"There is only the mode '{modes[0]}', so it is not known which faults would show.",
            "Record each fault that matters, and replay it.",
        )
    if unscored := [f"'{mode}'" for mode in modes if mode not in figures["recognised"]]:
        yield Doubt(f"The scores do not cover {listed(unscored)}.", "Record each such mode at least three times.")
    if len(modes) > 1 and figures["stays"] * MOST_FALSE < 1:
        yield Doubt(
            f"{figures['stays']} labelled intervals are too few to show that false switches are rare.",
            f"Record at least {1 / MOST_FALSE:g} changes of mode in all.",
        )
    if not figures.get("whole_recordings", True):
        yield Doubt(
            "The scores are from parts of the recordings that were fitted, so expect lower ones on another day.",
            "Record each mode at least three times, or replay a new recording.",
        )


def _by_guessing(right: int, stays: int, chance: float) -> float:
    """Return the probability of guessing at least so many stays."""
    from scipy.special import bdtrc  # slow to import

    return float(bdtrc(right - 1, stays, chance))
