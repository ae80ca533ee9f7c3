"""The settings that a method gives the decision layer, and the layer's arrays at the start."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mode_detector.detection.decision import motion
from mode_detector.detection.decision.layer import advance
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.compiling import compile_kernel
from mode_detector.detection.jit.workspace import Io
from mode_detector.plant.parsing.matrices import Array

CHANGE = 1e-4  # the chance per sample of a change, where the user states none; the CUSUM's threshold is its logarithm
DISTRUST = 20  # windows: an unlisted mode can pass for a listed one for as long as its inputs stay small


@dataclass(frozen=True, eq=False)
class Rules:
    """The defaults suit a method whose evidence already covers a window of samples, and is not to be added up."""

    transition: ArrayLike | None = None
    """Row i holds the chances per sample of going from mode i. With it, evidence is added up over the samples."""
    prior: ArrayLike | None = None
    temper: float = 1.0
    """A factor on the evidence, for residuals that are correlated from sample to sample."""
    allowance: float = 0.0
    """The evidence per sample, in nats, that the errors of the models could give."""
    window: int = 1
    """The samples over which the separation of the modes is averaged, and that must fit after a misfit."""
    span: int = 0
    """The samples that one sample's evidence looks back on."""
    distrust: int = 0
    """The most samples that a new mode must fit after a lasting misfit. With 0, a misfit leaves the decision alone."""
    guarded: bool = True
    """False takes all evidence at face value, and calls every tested sample `ok`."""
    standstill: Mapping[str, Any] | None = None
    """What `design.standstill.standstill_parameters` gives. Without it, the layer cannot tell a machine at rest."""


def rare_changes(modes: int, chance: float = CHANGE) -> Array:
    """Return the transition matrix in which the mode is drawn anew with this chance per sample."""
    return np.asarray((1 - chance) * np.eye(modes) + chance / modes)


def decision_arrays(frame: Frame, rules: Rules) -> dict[Any, Any]:
    """Return the slots that a `Detector` needs for its kernel to call `decide`."""
    modes, inputs, outputs = len(frame.modes), len(frame.wiring.inputs), len(frame.wiring.outputs)
    remembers = rules.transition is not None
    transition = np.array(rules.transition) if remembers else np.full((modes, modes), 1 / modes)
    prior = np.full(modes, 1 / modes) if rules.prior is None else np.array(rules.prior)
    mode = frame.initial_mode if prior[frame.initial_mode] == prior.max() else prior.argmax()
    standstill = rules.standstill or {}
    return {
        **{slot: getattr(rules, slot.name, 0.0) for slot in Decision},
        Decision.address: compile_kernel(advance).address,
        Decision.transition: transition,
        Decision.first_odds: 1 / max(1 - transition.diagonal().min(), CHANGE),
        Decision.decided: not (remembers and rules.guarded),
        Decision.evidence: np.zeros(modes),
        Decision.noise_level: np.ones(outputs),
        Decision.output_noise: standstill.get("output_noise", np.zeros(outputs)),
        Decision.input_reach: standstill.get("input_reach", np.zeros(inputs)),
        Decision.noisiness: standstill.get("noisiness", np.zeros(modes)),
        Decision.same_response: standstill.get("same_response", np.zeros((modes, modes))),
        Decision.inputs: motion.at_start(standstill.get("input_size", np.zeros(inputs))),
        Decision.outputs: motion.at_start(np.zeros(outputs)),
        Decision.separation: np.zeros((modes, modes)),
        **dict.fromkeys((Decision.probabilities, Decision.predicted, Io.probabilities), prior),
        **dict.fromkeys((Decision.held, Decision.settled, Decision.claimant, Io.mode), mode),
    }
