"""Small plants for the tests of design, analysis and reports."""

from pathlib import Path

import numpy as np

from mode_detector.api import Plant, load_plant

ARM_FILE = Path(__file__).resolve().parents[2] / "config" / "arm_joint.yaml"
ARM_NAMES = {"node": "/arm_pid", "p": "gains.shoulder.p", "i": "gains.shoulder.i"}


def arm(**keys):
    """The shipped arm joint, in open loop unless `control` is given."""
    return load_plant(ARM_FILE).replace(**{"control": None, "simulation": None} | keys)


def first_order(modes, noise=1e-2, **keys):
    """x+ = a x + b u, y = x, from (a, b) or (a, b, further keys) by mode."""
    models = {name: {"A": a, "B": b, "C": 1, **dict(*more)} for name, (a, b, *more) in modes.items()}
    return Plant(dt=0.01, inputs=["u"], outputs=["y"], modes=models, noise={"Q": noise, "R": noise}, **keys)


def large(states, scale=1.0, **keys):
    """Two stable random modes whose inputs have this scale, and a mean of a hundred times it."""
    random = np.random.default_rng(0)
    A, B, C = (random.standard_normal(shape) for shape in ((states, states), (states, 2), (3, states)))
    A *= 0.9 / np.abs(np.linalg.eigvals(A)).max()
    modes = {
        name: {"A": A, "B": gain * B / scale, "C": C, "state_offset": -100 * gain * B.sum(axis=1)}
        for name, gain in (("weak", 0.05), ("strong", 0.1))
    }
    inputs = {name: {"mean": 100 * scale, "amplitude": scale} for name in "uv"}
    return Plant(
        dt=0.01,
        inputs=list(inputs),
        outputs=list("xyz"),
        modes=modes,
        noise={"Q": 1e-4, "R": 1e-2},
        simulation={"inputs": inputs},
        **keys,
    )
