"""Sentences on how the fit was made, and on how far to trust it."""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrc

from mode_detector.methods.learned.folds import Folds
from mode_detector.offline.identification.linear import LinearFit
from mode_detector.offline.replaying.scoring import Scores
from mode_detector.plant.plant_file import Plant

POOR = 0.6  # the share of a mode's held-out samples under which the user is warned
CHANCE = 0.05  # that guessing a mode for each stay scores as well
GROWTH = 1.02  # per sample; an integrator's fit lies well under it


def notes_on(folds: Folds, linear: LinearFit) -> Iterator[str]:
    """Describe the cross-validation and the linear modes."""
    recordings, count = len({series.name for series in folds.series}), len(folds.held_out)
    if folds.whole_recordings:
        yield f"Cross-validated in {count} folds of whole recordings, out of {recordings}."
    else:
        yield (
            f"Cross-validated on {count} parts of each recording, because most modes are in fewer than {count} "
            "recordings. Expect lower scores on a recording made under other conditions."
        )
    if folds.spliced:
        yield "The held-out data has few changes of mode, so it was joined end to end: its switches are artificial."
    shape = linear.structure
    yield f"Linear modes: order {shape.order}, input delay {shape.delay} samples, {shape.states} states."


def warnings_on(plant: Plant, folds: Folds, scores: Scores) -> Iterator[str]:
    """Name a score that may be chance, signals that say nothing, and modes that are unscored, poor or unstable."""
    right = round(scores.balanced_accuracy * folds.stays)
    if len(folds.modes) > 1 and bdtrc(right - 1, folds.stays, 1 / len(folds.modes)) > CHANCE:
        yield (
            f"Over only {folds.stays} held-out stays in a mode, a balanced accuracy of {scores.balanced_accuracy:.2f} "
            "can be chance. The modes may not differ at all: record more before trusting this detector."
        )
    values = np.concatenate([np.hstack([series.U, series.Y]) for series in folds.series])
    for signal, low, high in zip(plant.signals, np.nanmin(values, axis=0), np.nanmax(values, axis=0), strict=True):
        if low == high:
            yield f"'{signal.name}' is {low:g} throughout, so nothing was learnt about it."
    for mode in plant.modes:
        row = scores.confusion.get(mode.name)
        if row is None:
            yield f"'{mode.name}' is in too few recordings to be held out, so the scores do not cover it."
        elif (share := row.get(mode.name, 0) / sum(row.values())) < POOR:
            rival = max((name for name in row if name != mode.name), key=row.__getitem__)
            yield f"'{mode.name}' was recognised on only {share:.0%} of its held-out samples; most often as '{rival}'."
        if (radius := np.abs(np.linalg.eigvals(mode.A)).max()) > GROWTH:
            yield f"The linear model of '{mode.name}' is unstable: it has a pole of magnitude {radius:.3f}."
