"""What the demo prints and draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.base.files import PathLike, atomic_path
from mode_detector.plant.parsing.matrices import Array

SWITCHED, FIXED = "#0072b2", "#d55e00"


@dataclass(frozen=True)
class Change:
    """When the plant entered a mode, the detector first said so, and the controller had its gains; in seconds."""

    mode: str
    happened: float
    detected: float | None
    applied: float | None


@dataclass(frozen=True, eq=False)
class Outcome:
    """`gains` holds the time, mode, p and i of each announcement. `fixed_gains` is the best single p and i."""

    times: Array
    changes: Sequence[Change]
    gains: Sequence[tuple[Any, ...]]
    errors: Array
    fixed_gains: tuple[float, float]
    fixed_errors: Array


def summary(outcome: Outcome) -> str:
    """Return a table of the changes, and the tracking errors."""
    by_mode = {mode: f"p = {p:.3g}, i = {i:.3g}" for _, mode, p, i in outcome.gains}
    lines = [f"{'mode':8}{'happened':>10}{'detected':>10}{'gains changed':>15}   gains"]
    for change in outcome.changes:
        happened, detected, applied = (
            "never" if time is None else f"{time:.2f} s" for time in (change.happened, change.detected, change.applied)
        )
        lines.append(f"{change.mode:8}{happened:>10}{detected:>10}{applied:>15}   {by_mode.get(change.mode, '')}")
    p, i = outcome.fixed_gains
    return "\n".join(
        [
            *lines,
            "",
            "RMS tracking error",
            f"  with switched gains:           {rms(outcome.errors):.4f} rad/s",
            f"  with the best single set:      {rms(outcome.fixed_errors):.4f} rad/s   p = {p:.3g}, i = {i:.3g}",
            "The single set is searched for, by simulating the same reference, noise and changes.",
        ]
    )


def save_plot(outcome: Outcome, path: PathLike) -> None:
    """Draw the tracking errors above the gains, in the format of the file's suffix."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5), layout="constrained")
    errors, gains = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    for values, label, colour in (
        (outcome.fixed_errors, "best single set of gains", FIXED),
        (outcome.errors, "switched gains", SWITCHED),
    ):
        errors.plot(outcome.times, values, color=colour, linewidth=1, label=f"{label}: RMS {rms(values):.3f}")
    errors.set(ylabel="tracking error (rad/s)", xlim=(0, outcome.times[-1]))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    errors.margins(y=0.2)
    if outcome.gains:
        times, _, p, _ = zip(*outcome.gains, strict=True)
        gains.step([*times, outcome.times[-1]], [*p, p[-1]], where="post", color=SWITCHED)
    gains.axhline(outcome.fixed_gains[0], color=FIXED)
    gains.set(ylabel="proportional gain", xlabel="time (s)", ylim=(0, None))
    for change in outcome.changes:
        for axes in (errors, gains):
            axes.axvline(change.happened, color="0.5", linewidth=0.8, linestyle=":")
        after = "never applied" if change.applied is None else f"gains after {change.applied - change.happened:.2f} s"
        errors.text(
            change.happened + 0.1, 0.97, f"{change.mode}: {after}", transform=errors.get_xaxis_transform(), va="top"
        )
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=100)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
