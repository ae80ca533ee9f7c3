"""Lays out the learned detector's workspace."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.detection.decision.rules import Rules, decision_arrays, rare_changes
from mode_detector.detection.detector import Detector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.jit.workspace import Io
from mode_detector.methods.learned.kernel import advance
from mode_detector.methods.learned.layout import BAND_EDGES, Layout
from mode_detector.methods.learned.slots import Slot

TESTS = ("sample", "spread", "drift")


def build(frame: Frame, parameters: Mapping[str, Any], probe: Slot | None = None) -> Detector:
    """Return a detector at its start. With a `probe`, its `state` shows that slot."""
    wiring, modes, experts = frame.wiring, len(frame.modes), parameters["experts"]
    layout = Layout(len(wiring.inputs), len(wiring.outputs))
    outputs, bands = layout.outputs, len(BAND_EDGES)
    widest = max([1, *(len(expert["coefficients"][0]) for expert in experts)])
    arrays: dict[Any, Any] = {
        **dict.fromkeys(Slot, 0.0),
        Slot.test_window: parameters["window"],
        Slot.growing: np.zeros(layout.signals),
        **{slot: parameters[slot.name] for slot in Slot if slot.name in parameters},
        **decision_arrays(frame, Rules(transition=rare_changes(modes), temper=parameters["temper"])),
        **_expert_tables(experts),
        **dict.fromkeys((Slot.expected, Slot.errors, Slot.joined), np.zeros(outputs)),
        **dict.fromkeys((Slot.error_means, Slot.error_sizes), np.zeros((3, outputs))),
        Slot.angles: np.multiply(parameters["angles"], [signal.turn for signal in wiring.outputs + wiring.inputs]),
        Slot.probe: probe or 0,
        Slot.last: np.full(layout.signals, np.nan),
        Slot.ages: np.full(outputs, np.inf),
        Slot.features: np.zeros(layout.ends[-1] + 1),
        Slot.means: np.zeros((3, layout.signals)),
        Slot.error_products: np.zeros((layout.correlated, layout.correlated)),
        Slot.variations: np.zeros(layout.inputs),
        Slot.filter_states: np.zeros((bands, outputs, 2, 2)),
        Slot.amplitudes: np.zeros((bands, outputs)),
        Slot.products: np.zeros(widest),
        Slot.drifts: np.zeros((len(experts), widest)),
        Slot.votes: np.zeros(len(experts) * (modes + 2)),
        Slot.evidence: np.zeros(modes),
        Io.thresholds: np.full(len(TESTS), parameters["tolerance"]),
    }
    states = len(arrays[probe]) if probe else 0
    return Detector(frame, compile_kernel(advance), arrays, residuals=wiring.output_names, tests=TESTS, states=states)


def _expert_tables(experts: Sequence[Mapping[str, Any]]) -> dict[Slot, Any]:
    rows, coefficients = [], [np.zeros(0)]
    for expert in experts:
        G = np.array(expert["coefficients"], dtype=float)
        sizes = len(G) - 1, G.shape[1], len(expert["owners"])
        rows.append([expert["start"], *sizes, expert["lags"], expert["weight"], *expert["limits"]])
        coefficients.append(G.ravel())
    models = [pair for expert in experts for pair in zip(expert["owners"], expert["constants"], strict=True)]
    return {
        Slot.experts: np.reshape(rows, (-1, 8)),
        Slot.coefficients: np.concatenate(coefficients),
        Slot.local_models: np.reshape(models, (-1, 2)),
    }
