"""Finds signals that give the label away in the recordings, and would not on the machine."""

from collections.abc import Sequence

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.methods.learned.folds import LEAST_SAMPLES, Folds
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import Wiring

NEARLY_ALL = 0.95  # of the samples; a copy of the label may be a few samples late, and a counter may start again
LEAST_TICKS = 20  # of a clock, for it to be known as one
JITTER = 3.0  # ticks by which a clock may stray from a straight line
SAME_RATE = 0.01  # the share by which its rate may differ between series


def check_signals(wiring: Wiring, folds: Folds) -> list[str]:
    """Refuse a signal that is the label, and an output that is a counter or a clock. Return warnings for the like."""
    tables, warnings = [np.hstack([series.U, series.Y]) for series in folds.series], []
    truth = np.concatenate([folds.truth(series) for series in folds.series])
    for index, signal in enumerate(wiring.signals):
        columns, section = [table[:, index] for table in tables], "outputs" if signal in wiring.outputs else "inputs"
        values = np.concatenate(columns)
        levels = {_level(values[truth == mode]) for mode in range(len(folds.modes))}
        if np.nanmin(values) == np.nanmax(values):
            warnings.append(f"'{signal.name}' is {np.nanmin(values):g} throughout, so nothing was learnt about it.")
        elif None not in levels and len(levels) > 1:
            found = f"'{signal.name}' has one value in each mode"
            if len(levels) == len(folds.modes):
                raise InputError(
                    f"{found}, so it is the label or a copy of it, and the label cannot be a signal. Remove it from "
                    f"`{section}`. If it is a real signal, record every mode at the same values of it."
                )
            warnings.append(f"{found}. If it was made from the label, remove it: the scores then mean nothing.")
        elif not signal.wrap and _counts(columns):
            found = (
                f"'{signal.name}' changes at one steady rate, so it is a counter or a clock. A detector would learn "
                f"when the modes came in these recordings, and nothing about the machine. Remove it from `{section}`"
            )
            if section == "outputs":
                raise InputError(f"{found}, or set `wrap` if it is an angle.")
            warnings.append(f"{found}, unless it is a ramp that drives the machine.")
    return warnings


def _level(values: Array) -> float | None:
    """Return the value that nearly all have, if there is one."""
    values = values[~np.isnan(values)]
    level = float(np.median(values))
    return level if np.mean(values == level) >= NEARLY_ALL else None


def _counts(columns: Sequence[Array]) -> bool:
    """Whether every series follows a straight line of the same slope, apart from starting again now and then."""
    rows = [np.flatnonzero(~np.isnan(column)) for column in columns]
    pairs = [(np.diff(at), np.diff(column[at])) for column, at in zip(columns, rows, strict=True)]
    pairs = [pair for pair in pairs if len(pair[0]) >= LEAST_SAMPLES]
    if not pairs:
        return False
    steps = np.concatenate([moved for _, moved in pairs])
    sign = np.sign(np.sign(steps).sum())
    ticks = sign * steps[sign * steps > 0]
    if len(ticks) < max(LEAST_TICKS, NEARLY_ALL * np.count_nonzero(steps)):
        return False
    onward = [
        (np.cumsum(elapsed[sign * moved >= 0]), np.cumsum(np.abs(moved[sign * moved >= 0]))) for elapsed, moved in pairs
    ]
    rate = sum(rise[-1:].sum() for _, rise in onward) / sum(time[-1:].sum() for time, _ in onward)
    jitter = JITTER * np.quantile(ticks, NEARLY_ALL)
    return all(
        len(time) > 0
        and np.abs(rise - time * rise[-1] / time[-1]).max() <= jitter
        and abs(rise[-1] - rate * time[-1]) <= jitter + SAME_RATE * rise[-1]
        for time, rise in onward
    )
