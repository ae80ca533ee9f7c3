"""Plants for tests."""

import numpy as np

from mode_detector.api import Plant, design, load_plant, simulate
from mode_detector.base.resources import resource_path
from mode_detector.methods.registry import find_method

DT = 0.01
SLOW = {"A": [[0, -0.5], [1, 1.2]], "B": [[0.5], [1.0]], "C": [[0, 1]]}
FAST = {"A": [[0, -0.2], [1, 0.4]], "B": [[0.2], [0.6]], "C": [[0, 1]]}
# filter_bank needs a feedback law and a reference, so its plants have both: the input d, held at 1.
CLOSED_LOOP = {"filter_bank"}


def example(name):
    return load_plant(resource_path("config") / f"{name}.yaml")


def schedule(*entries):
    """The `schedule` of (sample, mode) pairs."""
    return [{"at": sample * DT, "mode": mode} for sample, mode in entries]


def two_modes(each=None, **keys):
    """A second-order plant with one input and one output, whose modes `slow` and `fast` are easy to tell apart."""
    modes = {"slow": SLOW | (each or {}), "fast": FAST | (each or {})}
    defaults = {"dt": DT, "inputs": ["u"], "outputs": ["y"], "modes": modes, "noise": {"Q": 1e-6, "R": 1e-4}}
    return Plant(**defaults | keys)


def plant_for(method, each=None, **keys):
    """`two_modes` in the form that a method needs."""
    if method not in CLOSED_LOOP:
        return two_modes(each, **keys)
    base = two_modes(each, **keys).keys
    modes = {name: mode | {"B": np.tile(mode["B"], 2)} for name, mode in base["modes"].items()}
    for mode in modes.values():
        if "D" in mode:
            mode["D"] = np.hstack([np.zeros_like(mode["D"]), mode["D"]])
    gains = {name: {"K": np.full((1, len(base["outputs"])), 0.02 * (k + 1))} for k, name in enumerate(modes)}
    control = {"law": "output_feedback", "inputs": ["u"], "gains": gains}
    return Plant(
        **base | {"inputs": ["u", "d"], "modes": modes, "control": control, "simulation": {"inputs": {"d": 1}}}
    )


def random_plant(seed, modes=3, states=2, inputs=1, outputs=2, **keys):
    """Stable modes with correlated noise."""
    random = np.random.default_rng(seed)

    def covariance(size, scale):
        root = random.normal(size=(size, size))
        return scale * (root @ root.T / size + 0.2 * np.eye(size))

    def mode():
        A = random.normal(size=(states, states))
        return {
            "A": A * random.uniform(0.3, 0.9) / np.abs(np.linalg.eigvals(A)).max(),
            "B": random.normal(size=(states, inputs)),
            "C": random.normal(size=(outputs, states)),
            "Q": covariance(states, 0.01),
            "R": covariance(outputs, 0.05),
        }

    return Plant(
        dt=DT,
        inputs=[f"u{k}" for k in range(inputs)],
        outputs=[f"y{k}" for k in range(outputs)],
        modes={f"m{k}": mode() for k in range(modes)},
        **keys,
    )


def design_for(plant, method):
    """The default design of a method; one that learns is given a simulated recording of the plant."""
    plant = plant.replace(detector={"method": method})
    data = []
    if find_method(method).uses_data:
        turns = schedule(*((1000 * k, plant.mode_names[k % len(plant.modes)]) for k in range(2 * len(plant.modes))))
        duration = 1000 * len(turns) * DT
        data = [simulate(plant, seed=seed, schedule=turns, duration=duration) for seed in (901, 902)]
    return design(plant, data=data, analyse=False)


def confirmed_modes(designed, result):
    """The supervisor's mode after each sample of a result."""
    policy, modes = designed.policy(), []
    for k, (status, mode, confidence) in enumerate(result.rows[:, :3].tolist()):
        policy.update(round(k * designed.dt * 1e9), int(status), int(mode), confidence)
        modes.append(policy.modes[policy.mode])
    return np.array(modes)
