"""The closed loop of every pairing of a plant mode with a mode's controller."""

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.offline.switching.subspaces import minimal_part
from mode_detector.plant.actuation import input_delays, with_delays
from mode_detector.plant.control import Control, Controller
from mode_detector.plant.modes import MAX_STATES
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant


def close_loop(A: Array, B: Array, C: Array, D: Array, law: Controller) -> Array:
    """Return the matrix that takes the plant's and the controller's state one sample on, for e = -(C x + D u)."""
    try:
        u = np.linalg.solve(np.eye(len(law.D)) + law.D @ D, np.hstack([-law.D @ C, law.C]))
    except np.linalg.LinAlgError:
        raise NotApplicable(
            "feedback through D makes an algebraic loop that has no solution. Change the gains, or set D to zero."
        ) from None
    e = -np.hstack([C, np.zeros((len(C), len(law.A)))]) - D @ u
    plant_rows = np.hstack([A, np.zeros((len(A), len(law.A)))]) + B @ u
    return np.vstack([plant_rows, np.hstack([np.zeros((len(law.A), len(A))), law.A]) + law.B @ e])


def loop_delays(plant: Plant, control: Control) -> Array:
    """Return the delay of each driven input, in samples."""
    delays = np.maximum(input_delays(plant.wiring)[list(control.inputs)], 0)
    if (total := np.ceil(delays).sum()) > MAX_STATES:
        raise NotApplicable(f"the inputs' `delay` is {total:g} samples in all; a loop can have up to {MAX_STATES}.")
    return delays


def pairings(plant: Plant, control: Control) -> tuple[Array, float]:
    """Return the loops, indexed by plant mode and then controller, and the spectral radius of the states left out.

    Left out is what no controller sees or moves. As in simulation, smaller states are padded with zeros.
    """
    size = max(mode.states for mode in plant.modes)
    laws = [control.controller(mode.name) for mode in plant.modes]
    models, delays = [], loop_delays(plant, control)
    for mode in plant.modes:
        pad = (0, size - mode.states)
        C, D = np.pad(mode.C, ((0, 0), pad)), mode.D[:, control.inputs]
        if control.law == "state_feedback":
            C, D = np.eye(size), np.zeros((size, len(control.inputs)))
        A, B = np.pad(mode.A, pad), np.pad(mode.B[:, control.inputs], (pad, (0, 0)))
        models.append(with_delays(A, B, C, D, delays))
    if len({law.D.shape for law in laws}) > 1:
        raise NotApplicable(
            "state feedback needs the same number of states in every mode. Pad the smaller models, or use another law."
        )
    used = np.vstack([np.vstack([law.B, law.D]) for law in laws])
    left, right, hidden = minimal_part(
        [A for A, *_ in models],
        np.hstack([B for _, B, *_ in models]),
        np.vstack([used @ C for *_, C, _ in models]),
    )
    loops = [[close_loop(left @ A @ right, left @ B, C @ right, D, law) for law in laws] for A, B, C, D in models]
    return np.array(loops), hidden
