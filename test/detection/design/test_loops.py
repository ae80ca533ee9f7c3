import numpy as np
import pytest

from mode_detector.api import simulate
from mode_detector.detection.design.loops import make_loop
from support.plants import DT, random_plant, schedule

LAWS = {
    "pid": ({"p": 0.05, "i": 0.5, "d": 1e-4}, {"output": "y1"}),
    "output_feedback": ({"K": [0.1, -0.05]}, {}),
    "state_feedback": ({"K": [0.05, 0.1, -0.05]}, {}),
}


@pytest.mark.parametrize("law", LAWS)
def test_a_loop_is_the_simulated_one(law):
    gains, keys = LAWS[law]
    control = {"law": law, "inputs": ["u1"], "gains": {"m0": gains}, **keys}
    plant = random_plant(1, modes=1, states=3, inputs=2, control=control)
    exact = {"Q": 0, "R": 1e-30, "state_offset": [0.1, 0.2, 0.3], "output_offset": [1, -1], "D": [[0.4, 0], [0, 0]]}
    plant = plant.replace(modes={"m0": plant.keys["modes"]["m0"] | exact})
    set_point = {} if law == "state_feedback" else {"y1": 2.0}
    run = simulate(
        plant, duration=20 * DT, schedule=schedule((0, "m0")), inputs={"u0": 0.5, "u1": -0.2}, reference=set_point
    )
    loop, drive = make_loop(plant.modes[0], plant.control, "m0"), np.array([0.5, -0.2, 0, set_point.get("y1", 0), 1])
    stacked = loop.forced_response(loop.B, loop.D, 20).sum(axis=1) @ drive
    np.testing.assert_allclose(stacked.reshape(20, 2), run.Y, atol=1e-10)
    np.testing.assert_allclose(loop.F[:, len(loop.A) :][:, :5] @ drive, run.U[0], atol=1e-10)
