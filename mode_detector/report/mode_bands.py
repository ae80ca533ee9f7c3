"""Draws a recording's signals over bands in the colours of its labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from mode_detector.detection.method import Series
from mode_detector.offline.replaying.trace import Band
from mode_detector.plant.plant_file import Plant
from mode_detector.report.plots import COLUMNS, PANEL_HEIGHT, WIDTH, draw_band, draw_legend
from mode_detector.report.style import PALETTE, svg_of
from mode_detector.report.time_axis import TimeAxis

MOST_SIGNALS = 12


def recording_svg(plant: Plant, stretches: Sequence[Series]) -> bytes:
    """Return the picture of one recording. Its size does not depend on the recording's length."""
    width = -(-sum(len(series.Y) for series in stretches) // (2 * COLUMNS))
    parts = []
    for series in stretches:
        firsts, values = np.arange(0, len(series.Y), width), np.hstack([series.U, series.Y])
        extremes = (extreme.reduceat(values, firsts) for extreme in (np.fmin, np.fmax))
        parts.append((series.times[firsts], series.labels[firsts], *extremes))
    times, labels, low, high = (np.concatenate(part) for part in zip(*parts, strict=True))
    names = tuple(signal.name for signal in plant.signals)
    return svg_of(lambda: _figure(plant, TimeAxis(times, width * plant.dt), labels, Band(names, low, high)))


def _figure(plant: Plant, axis: TimeAxis, labels: Any, signals: Band) -> Figure:
    inputs = list(range(len(plant.inputs)))[: max(MOST_SIGNALS - len(plant.outputs), 2)]
    columns = [*inputs, *range(len(plant.inputs), len(plant.signals))][:MOST_SIGNALS]
    height = PANEL_HEIGHT * (1 + len(columns)) + 0.8
    figure = Figure(figsize=(WIDTH, height))
    margins: Any = {"left": 0.09, "right": 0.81, "top": 1 - 0.3 / height, "bottom": 0.5 / height, "hspace": 0.25}
    axes: Any = figure.subplots(1 + len(columns), sharex=True, gridspec_kw=margins)
    colours = {name: PALETTE[k % len(PALETTE)] for k, name in enumerate(plant.mode_names)}
    grid = (np.arange(COLUMNS) + 0.5) * axis.end / COLUMNS
    latest = np.searchsorted(axis.x, grid, side="right") - 1
    shown = np.where(grid - axis.x[latest] < 2 * (axis.end - axis.x[-1]), labels[latest], "")  # blank in a gap
    bands = to_rgba_array([colours.get(label, "white") for label in shown])[None]
    for ax, column in zip(axes, [None, *columns], strict=True):
        if column is not None:
            draw_band(ax, axis, signals, [column], "#333")
            ax.set_ylabel("input" if column < len(plant.inputs) else "output")
        alpha, extent = 1 if column is None else 0.25, (0, axis.end, *ax.get_ylim())
        ax.imshow(bands, aspect="auto", interpolation="nearest", extent=extent, alpha=alpha, zorder=0)
    axes[0].set(yticks=[], ylabel="mode")
    draw_legend(axes[0], {name: shade for name, shade in colours.items() if name in shown}, 0)
    if len(columns) < len(plant.signals):
        axes[0].set_title(f"{len(columns)} of {len(plant.signals)} signals", loc="right", fontsize="medium")
    axes[-1].set(xlabel=axis.label, xlim=(0, axis.end))
    return figure
