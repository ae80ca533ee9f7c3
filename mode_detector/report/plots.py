"""Draws replays. The work and the size of the picture do not depend on a recording's length."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mode_detector.base.errors import InputWarning
from mode_detector.base.files import PathLike, atomic_path
from mode_detector.offline.replaying.replay import Replay
from mode_detector.offline.replaying.trace import Band, Trace
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.parsing.matrices import Array
from mode_detector.report.style import HUGE, PALETTE, short, styled, svg_of
from mode_detector.report.time_axis import TimeAxis

MOST_RECORDINGS, MOST_SIGNALS, MOST_CURVES, LONGEST_NAME = 8, 6, 8, 28
WIDTH, PANEL_HEIGHT = 11.0, 1.05  # inches
COLUMNS = 800  # of the strips of modes; fewer than their pixels, so that each one shows

_STATUS_COLOURS = {"ok": "#dfe8df", "warming_up": "#9a9a9a", "ambiguous": "#f0e442", "stale": "#222", "unknown": "#d11"}
_SEVERITY_COLOURS = {"info": "#555", "warning": "#e07b00", "error": "#d11"}


def save_plot(path: PathLike, design: Design, replays: Sequence[Replay]) -> None:
    """Save traced replays, one under another, in the format that the path's suffix names."""
    if len(replays) > MOST_RECORDINGS:
        warnings.warn(f"{path}: shows the first {MOST_RECORDINGS} of the recordings.", InputWarning, stacklevel=1)
    with styled(), atomic_path(path) as temporary:
        _figure(design, replays[:MOST_RECORDINGS], titled=True).savefig(
            temporary, format=Path(path).suffix[1:], dpi=110
        )


def replay_svg(design: Design, replay: Replay) -> bytes:
    """Return a traced replay's picture, with the curves as pixels."""
    return svg_of(lambda: _figure(design, [replay], titled=False))


def _figure(design: Design, replays: Sequence[Replay], titled: bool) -> Figure:
    wiring = design.wiring
    inputs = list(range(len(wiring.inputs)))[: max(MOST_SIGNALS - len(wiring.outputs), 2)]
    signals = inputs + list(range(len(wiring.inputs), len(wiring.signals)))[: MOST_SIGNALS - len(inputs)]
    panels = 4 + len(signals)
    height = PANEL_HEIGHT * panels + 1.0
    figure = Figure(figsize=(WIDTH, height * len(replays)))
    for position, replay in enumerate(replays):
        assert replay.trace
        top, bottom = (1 - (position + edge) / len(replays) for edge in (0.35 / height, 1 - 0.5 / height))
        grid = figure.add_gridspec(panels, left=0.09, right=0.81, top=top, bottom=bottom, hspace=0.25)
        axes: Any = grid.subplots(sharex=True)
        if titled:
            axes[0].set_title(short(replay.name, 110), loc="left")
        if len(signals) < len(wiring.signals):
            axes[0].set_title(f"{len(signals)} of {len(wiring.signals)} signals", loc="right", fontsize="medium")
        _draw(axes, design, replay, replay.trace, signals)
    return figure


def _draw(axes: Any, design: Design, replay: Replay, trace: Trace, signals: Sequence[int]) -> None:
    axis = TimeAxis(trace.times, trace.width * design.dt)
    _draw_strips(axes[0], axis, design, replay, trace)
    draw_band(axes[1], axis, trace.probabilities)
    axes[1].set(ylim=(-0.05, 1.05), ylabel="probability")
    for ax, column in zip(axes[2:], signals, strict=False):
        draw_band(ax, axis, trace.signals, [column], "#444")
        ax.set_ylabel("input" if column < len(design.wiring.inputs) else "output")
    draw_band(axes[-2], axis, trace.residuals)
    axes[-2].set_ylabel("residual")
    tests, limits = trace.statistics, trace.thresholds
    with np.errstate(all="ignore"):  # the logarithm is drawn, as a logarithmic axis writes its ticks as mathematics
        low, high = (
            np.log10(np.clip(ratio, 1e-2, 1e4)) for ratio in (tests.low / limits.high, tests.high / limits.high)
        )
    draw_band(axes[-1], axis, Band(tests.names, low, high))
    axes[-1].axhline(0, color="#d11", linewidth=0.9, linestyle="--")
    decades = range(-2, 1 + int(np.ceil(np.max(high, initial=0.5, where=np.isfinite(high)))))
    axes[-1].set_yticks(decades, [f"{10.0**decade:g}" for decade in decades])
    axes[-1].set(ylabel="test / threshold", xlabel=axis.label, xlim=(0, axis.end))


def draw_band(
    ax: Any, axis: TimeAxis, band: Band, columns: Sequence[int] | None = None, colour: str | None = None
) -> None:
    drawn, key = columns or range(len(band.names))[:MOST_CURVES], {}
    for column in drawn:
        key[band.names[column]] = shade = colour or PALETTE[column % len(PALETTE)]
        x, low, high = axis.with_gaps(*np.clip([band.low[:, column], band.high[:, column]], -HUGE, HUGE))
        ax.fill_between(x, low, high, color=shade, alpha=0.9 if colour else 0.6, linewidth=0.9, rasterized=True)
    draw_legend(ax, key, 0 if columns else len(band.names) - len(drawn))


def _draw_strips(ax: Any, axis: TimeAxis, design: Design, replay: Replay, trace: Trace) -> None:
    grid, spans = (np.arange(COLUMNS) + 0.5) * axis.end / COLUMNS, replay.track.spans
    names = dict.fromkeys([*design.modes, *(span.truth for span in spans if span.truth)])
    colours = {name: PALETTE[k % len(PALETTE)] for k, name in enumerate(names)}

    def strip(starts: Array, shades: Sequence[str], before: str = "white") -> Array:
        shown = np.array([before, *shades])[np.searchsorted(starts, grid, side="right")]
        return to_rgba_array(shown.tolist())

    strips = {}
    if any(span.truth for span in spans):
        truths = [colours.get(span.truth, "white") for span in spans]
        strips["true"] = strip(axis.place([span.start for span in spans]), truths)
    switched, initial = axis.place([time for time, _ in replay.switches]), colours[design.supervision.initial_mode]
    strips["confirmed"] = strip(switched, [colours[mode] for _, mode in replay.switches], initial)
    strips["best match"] = strip(axis.x, [colours[design.modes[k]] for k in trace.best.high.argmax(axis=1)])
    worst = np.zeros(COLUMNS, dtype=int)  # of each column's statuses, so that a single `unknown` stays visible
    seen = trace.statuses.high[:, [trace.statuses.names.index(name) for name in _STATUS_COLOURS]]
    ranks = (seen * np.arange(len(_STATUS_COLOURS))).argmax(axis=1)
    np.maximum.at(worst, np.minimum((axis.x / axis.end * COLUMNS).astype(int), COLUMNS - 1), ranks)
    worst = np.maximum(worst, ranks[np.searchsorted(axis.x, grid, side="right") - 1])
    strips["status"] = to_rgba_array(list(_STATUS_COLOURS.values()))[worst]
    extent = (0, axis.end, len(strips) - 0.5, -0.5)
    ax.imshow(np.array(list(strips.values())), aspect="auto", interpolation="nearest", extent=extent)
    ax.hlines(np.arange(len(strips)) + 0.5, 0, axis.end, color="white", linewidth=2)
    alarms = axis.place([alarm.stamp / 1e9 for alarm in replay.alarms])
    severities = [_SEVERITY_COLOURS.get(alarm.severity, "#555") for alarm in replay.alarms]
    ax.scatter(alarms, np.full(len(alarms), len(strips)), s=16, c=severities, marker="^", rasterized=True)
    ax.set_yticks(range(len(strips) + 1), [*strips, "alarms"])
    ax.set_ylim(len(strips) + 0.6, -0.5)
    statuses = {name: shade for rank, (name, shade) in enumerate(_STATUS_COLOURS.items()) if rank in worst}
    draw_legend(ax, statuses | {name: colours[name] for name in list(names)[len(design.modes) :][:3]}, 0)


def draw_legend(ax: Any, key: dict[str, str], more: int) -> None:
    handles = [Patch(color=shade) for shade in [*key.values(), *["none"] * (more > 0)]]
    columns = 1 + (len(handles) > 5)
    labels = [short(name, LONGEST_NAME // columns) for name in key] + [f"and {more} more"] * (more > 0)
    if handles:
        tight = {"handlelength": 0.9, "handletextpad": 0.4, "labelspacing": 0.25, "columnspacing": 0.7}
        legend = ax.legend(
            handles, ["-"] * len(handles), loc="center left", bbox_to_anchor=(1, 0.5), ncols=columns, **tight
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)  # given at once, a name that starts with an underscore would be dropped
