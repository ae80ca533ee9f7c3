"""Draws what the modes' models do: their step responses, and their simulation over measured data."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from mode_detector.offline.design.step_response import settling_samples, step_response
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant
from mode_detector.report.style import PALETTE, short, svg_of

if TYPE_CHECKING:
    from mode_detector.offline.identification.validation import Response

SIZE = (3.7, 2.3)  # inches; three go side by side on a wide page, and one on a narrow one
MOST_CHARTS, MOST_MODES = 24, 10


@dataclass(frozen=True)
class Gallery:
    """Small charts as SVG, each with its caption, under a heading and a sentence."""

    heading: str
    remark: str
    charts: Sequence[tuple[str, bytes]]


def step_responses(plant: Plant) -> list[Gallery]:
    """Return a chart for each input and output, with a curve for each linear mode."""
    modes = [mode for mode in plant.modes if not mode.function][:MOST_MODES]
    if not (modes and plant.inputs):
        return []
    samples, charts = settling_samples(modes), []
    steps = np.array([step_response(mode, samples) for mode in modes])
    pairs = [pair for pair in itertools.product(*map(range, steps.shape[2:])) if steps[:, :, pair[0], pair[1]].any()]
    for output, index in pairs[:MOST_CHARTS]:
        signal = plant.inputs[index]
        times = np.append(0, max(signal.delay, 0) + plant.dt * np.arange(samples))
        curves = [(m.name, PALETTE[k], np.append(0, steps[k, :, output, index])) for k, m in enumerate(modes)]
        charts.append((f"{plant.outputs[output].name}, for a step of 1 in {signal.name}", _chart(times, curves)))
    remark = "In open loop, from rest, without noise and offsets." + _left_out(len(pairs))
    return [Gallery("Step responses of the modes", remark, charts)]


def simulated_responses(plant: Plant, responses: Sequence["Response"]) -> list[Gallery]:
    """Return a chart for each mode and output. Where they are too many, each mode's worst outputs come first."""
    each, charts = max(MOST_CHARTS // max(len(responses), 1), 1), []
    for response in responses:
        failed = response.failed.tolist()
        for output in sorted(list(dict.fromkeys([*failed, *range(len(plant.outputs))]))[:each]):
            curves = [("measured", "#999", response.measured[:, output])]
            curves.append(("simulated", "#d11" if output in failed else PALETTE[0], response.simulated[:, output]))
            caption = f"{response.mode}: {plant.outputs[output].name}, fit {response.fit[output]:.0%}"
            times = plant.dt * np.arange(len(response.measured), dtype=float)
            charts.append((caption + ", failed" * (output in failed), _chart(times, curves)))
    remark = (
        "Each model runs on the recorded inputs alone, over a typical stretch of its mode. The fit is over all "
        "stretches: 100% is exact, and 0% is no better than a constant, as for an output that is all noise."
    )
    remark += _left_out(len(responses) * len(plant.outputs), len(charts))
    return [Gallery("The fitted models' outputs beside the measured ones", remark, charts)] if charts else []


def _left_out(total: int, shown: int = MOST_CHARTS) -> str:
    return f" {shown} of {total} charts are shown." if total > shown else ""


def _chart(times: Array, curves: Sequence[tuple[str, str, Array]]) -> bytes:
    def draw() -> Figure:
        figure = Figure(figsize=SIZE, layout="constrained")
        ax = figure.add_subplot(xlabel="seconds")
        ax.locator_params(nbins=5)
        lines = [ax.plot(times, values, color=colour, linewidth=1.3)[0] for _, colour, values in curves]
        legend = figure.legend(lines, ["-"] * len(lines), loc="outside upper center", ncols=3, handlelength=1)
        for text, (name, _, _) in zip(legend.get_texts(), curves, strict=True):
            text.set_text(short(name, 14))  # given at once, a name that starts with an underscore would be dropped
        return figure

    return svg_of(draw)
