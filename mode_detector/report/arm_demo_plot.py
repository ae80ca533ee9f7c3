"""What the arm's demo prints and draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.files import PathLike, atomic_path
from mode_detector.plant.parsing.matrices import Array
from mode_detector.report.demo_plot import FIXED, SWITCHED, rms


@dataclass(frozen=True, eq=False)
class Outcome:
    """A row per sample. `estimates` are the mass and its standard deviation, and `told` is the mass that the controller
    had. The errors are the tool's, in m. `carries` are the samples from each pick to its place."""

    times: Array
    masses: Array
    estimates: Array
    statuses: NDArray[np.str_]
    told: Array
    errors: Array
    untold_errors: Array
    carries: Sequence[slice]


def summary(outcome: Outcome) -> str:
    """Return a table of the picks, and the tool's errors."""
    row = "{:6}{:>8}{:>11}{:>10}{:>24}{:>12}{:>12}".format
    lines = [row("pick", "holds", "estimate", "status", "controller is told", "error", "if untold")]
    for number, carry in enumerate(outcome.carries, 1):
        statuses, counts = np.unique(outcome.statuses[carry], return_counts=True)
        told = outcome.told[carry]
        changes = np.flatnonzero(np.diff(told)) + 1
        said = f"{told[-1]:g} kg after {outcome.times[changes[-1]]:.2f} s" if len(changes) else "nothing new"
        errors = (f"{1000 * rms(each[carry]):.1f} mm" for each in (outcome.errors, outcome.untold_errors))
        estimate = f"{np.nanmedian(outcome.estimates[carry, 0]):.2f} kg"
        lines.append(
            row(str(number), f"{outcome.masses[carry.start]:g} kg", estimate, statuses[counts.argmax()], said, *errors)
        )
    return "\n".join([*lines, "The errors are the tool's, as RMS from pick to place."])


def save_plot(outcome: Outcome, path: PathLike) -> None:
    """Draw the tool's errors above the masses, in the format of the file's suffix."""
    from matplotlib.figure import Figure

    figure, times = Figure(figsize=(9, 5.5), layout="constrained"), outcome.times
    errors, masses = figure.subplots(2, sharex=True)
    errors.plot(times, 1000 * outcome.untold_errors, color=FIXED, linewidth=1, label="controller never told")
    errors.plot(times, 1000 * outcome.errors, color=SWITCHED, linewidth=1, label="controller told the confirmed mass")
    errors.set(ylabel="error of the tool (mm)", xlim=(0, times[-1]), ylim=(0, None))
    mass, spread = outcome.estimates.T
    masses.fill_between(times, mass - 2 * spread, mass + 2 * spread, color="0.8", linewidth=0)
    masses.plot(times, outcome.masses, color="black", linewidth=0.8, linestyle="--", label="true")
    masses.plot(times, mass, color="0.35", linewidth=1, label="estimated, with 2 standard deviations")
    masses.plot(times, outcome.told, color=SWITCHED, linewidth=1.5, label="told")
    unknown = outcome.statuses == "unknown"
    edges = masses.get_xaxis_transform()
    masses.fill_between(
        times, 0, 1, where=unknown, color=FIXED, alpha=0.15, linewidth=0, transform=edges, label="unknown"
    )
    masses.set(ylabel="payload (kg)", xlabel="time (s)", ylim=(-0.5, outcome.masses.max() + 0.8))
    for carry in outcome.carries:
        if not outcome.masses[carry.start]:
            masses.text(times[carry].mean(), 0.5, "the pick fails", ha="center")
    for axes in (errors, masses):
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=100)
