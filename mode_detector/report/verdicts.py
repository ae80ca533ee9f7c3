"""The verdicts that open the reports of a design and of a replay."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from mode_detector.methods.registry import find_method
from mode_detector.offline.findings import listed, rounded
from mode_detector.offline.replaying.scoring import score
from mode_detector.offline.verdicts import Verdict, count_stays, failures, figures_of, gaps, in_words
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.identified import Doubt, file_name, read_doubts

if TYPE_CHECKING:
    from mode_detector.offline.replaying.replay import Replay

_UNTRIED = Doubt(
    "The design has not been scored on recordings of the machine.",
    "Record each mode and the changes between them, with labels, and give that recording to `replay`.",
)
_UNLABELLED = Doubt(
    "The recordings have no labels, so it is not known whether the modes were right.",
    "Record the true mode too, or write it into a file of intervals, and name it with `--label`.",
)


def design_verdict(design: Design) -> Verdict:
    """Judge a design by its warnings, and by the held-out scores of a fitted plant."""
    failed, unproven = _concerns(design)
    if figures := design.predictions.get("identified", {}).get("held_out"):
        failed, unproven = [*failures(figures, design.modes), *failed], [*unproven, *gaps(figures, design.modes)]
        return Verdict.of(in_words(figures, design.modes, "held-out data"), failed, unproven)
    return Verdict.of(_simulated(design.predictions.get("detection")), failed, [*unproven, _UNTRIED])


def replay_verdict(design: Design, replays: Sequence["Replay"]) -> Verdict:
    """Judge a design by how it did on these recordings. What its analysis warned of stays open."""
    tracks, samples = [replay.track for replay in replays], sum(sum(replay.statuses.values()) for replay in replays)
    unknown = sum(replay.statuses["unknown"] for replay in replays) / max(samples, 1)
    unproven = [concern for concerns in _concerns(design) for concern in concerns]
    if stale := [replay.name for replay in replays if 2 * replay.statuses["stale"] > sum(replay.statuses.values())]:
        unproven.append(Doubt(f"Most samples of {stale[0]} were stale.", "Check `dt`, and that every signal arrives."))
    if not (scores := score(tracks)):
        grounds = f"Of {samples:,} samples, {unknown:.2%} fitted no mode."
        return Verdict.of(grounds, [], [_UNLABELLED, *unproven])
    figures = figures_of(scores, count_stays(tracks), unknown)
    grounds = in_words(figures, design.modes, "labelled data")
    fitted = design.predictions.get("identified", {}).get("recordings", ())
    if seen := [replay.name for replay in replays if file_name(replay.name) in fitted]:
        problem = f"A recording named like {listed(seen, 2)} was used for fitting, which flatters the scores."
        unproven.insert(0, Doubt(problem, "Replay one that `identify` has not seen."))
    if len(design.modes) == 1 and set(scores.confusion) != set(design.modes):
        faults = Doubt(
            "A detector of one mode shows a fault as `unknown`, which no score counts.", "Judge it by the plots."
        )
        return Verdict.of(grounds, [], [faults, *unproven])
    return Verdict.of(grounds, list(failures(figures, design.modes)), [*gaps(figures, design.modes), *unproven])


def _concerns(design: Design) -> tuple[list[Doubt], list[Doubt]]:
    """Return the design's warnings as what is wrong, and the doubts about its models as that or as what is open."""
    identified = design.predictions.get("identified", {})
    doubts = list(read_doubts(identified))
    said = {identified.get("consequence"), *map(str, doubts)}
    failed = [Doubt(warning, "") for warning in design.warnings if warning not in said]
    if identified.get("gains_in_doubt"):
        return [*doubts, *failed], []
    return failed, [] if find_method(design.method).uses_data else doubts


def _simulated(detection: Mapping[str, Any] | None) -> str:
    if not detection:
        return "The detector's performance has been neither measured nor predicted."
    tried, missed = (sum(change[key] for change in detection["changes"]) for key in ("tried", "missed"))
    return (
        f"In {rounded(detection['seconds'], 3):g} s of simulation, {tried - missed} of {tried} changes were followed, "
        f"and a wrong mode was confirmed {detection['false_switches']['count']} times."
    )
