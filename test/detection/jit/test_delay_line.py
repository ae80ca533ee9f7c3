"""`limits`, `delay` and `wrap` as a kernel sees them, and through every method."""

import numpy as np
import pytest

from mode_detector.api import Plant, design, simulate
from mode_detector.detection.detector import PythonDetector
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit.workspace import Io
from mode_detector.methods.registry import method_names
from mode_detector.pipeline.monitor import Monitor
from support.plants import DT, confirmed_modes, design_for, plant_for, schedule, two_modes


def seen_by_a_kernel(inputs, U, feedthrough=False):
    """Return the rows (u_before, u, y) that a plug-in's kernel is given, where y counts the samples, and the result."""
    rows = []

    def kernel(w):
        rows.append([*w[Io.u_before], *w[Io.u], *w[Io.y]])
        w[Io.status] = 0

    frame = Frame(Plant(dt=DT, inputs=inputs, outputs=["y"]).wiring, ("only",), 0, feedthrough=feedthrough)
    result = PythonDetector(frame, kernel, {}, residuals=(), tests=()).run(U, np.arange(len(U), dtype=float))
    return np.array(rows), result


@pytest.mark.parametrize("feedthrough", [False, True])
@pytest.mark.parametrize("delays", [(0, 7), (2.25, 0), (-1, 0), (-0.5, 1.5), (-3, 2), (-2.75, -1)])
def test_a_kernel_gets_each_output_with_the_inputs_that_acted(delays, feedthrough):
    ramp = np.arange(40.0)
    inputs = {"a": {"delay": delays[0] * DT}, "b": {"delay": delays[1] * DT, "limits": [-1, 20]}}
    rows, result = seen_by_a_kernel(inputs, np.column_stack([ramp, ramp]), feedthrough)
    acting = np.minimum(rows[:, 4:] - delays, [np.inf, 20])
    np.testing.assert_allclose(rows[1:, :2], acting[:-1])
    if feedthrough:
        np.testing.assert_allclose(rows[:, 2:4], acting)
    assert rows[-1, 4] == 39 - max(np.ceil(-min(delays)) - (not feedthrough), 0)
    assert (result.status[: 40 - len(rows)] == "warming_up").all()


@pytest.mark.parametrize(("delay", "stale"), [(0, [20, 21]), (5, [25, 26]), (0.5, [20, 21, 22]), (-1, [20])])
def test_a_lost_input_makes_the_samples_stale_on_which_it_acts(delay, stale):
    U = np.where(np.arange(40) == 20, np.nan, 1.0)
    rows, result = seen_by_a_kernel({"u": {"delay": delay * DT, "limits": [-5, 5]}}, U)
    assert np.flatnonzero(result.status == "stale").tolist() == stale
    assert (rows[:, :2] == 1).all()


@pytest.mark.parametrize("method", sorted(set(method_names()) - {"filter_bank", "payload"}))
def test_every_method_follows_a_saturating_late_input_and_an_angle_in_other_units(method):
    inputs, outputs = {"u": {"limits": [-0.8, 1.0], "delay": 3.5 * DT}}, {"y": {"wrap": 20}}
    plant = plant_for(method, {"output_offset": [9.0]}, inputs=inputs, outputs=outputs)
    designed = design_for(plant.replace(outputs=["y"]) if method == "dpm" else plant, method)
    designed = type(designed).assemble(designed.document | {"outputs": outputs})
    run = simulate(plant, designed, schedule=schedule((0, "slow"), (150, "fast")), duration=3)
    assert np.sum(np.abs(np.diff(run.Y[:, 0])) > 10) > 3
    assert set(np.flatnonzero(confirmed_modes(designed, run.result) != run.labels)) <= set(range(150, 210))
    assert "unknown" not in {*run.result.status[:150], *run.result.status[210:]}


def pushed(designed, run, every=1):
    monitor, outputs = Monitor(designed), []
    monitor.push((0, 0, (0,), run.U[0].tolist(), None))
    for k, (u, y) in enumerate(zip(run.U.tolist(), run.Y.tolist(), strict=True)):
        if k % every == 0:
            outputs += monitor.push((k * 10**7, k * 10**7, (1,), y, None))
        if k:  # after the output, on another topic
            outputs += monitor.push((k * 10**7, k * 10**7, (0,), u, None))
    return [*outputs, *monitor.flush()]


@pytest.mark.parametrize("each", [None, {"D": [[0.7]]}])
@pytest.mark.parametrize("delay", [2.5, -1, -2.5])
def test_step_run_and_the_nodes_pipeline_agree(delay, each):
    plant = two_modes(each, inputs={"u": {"limits": [-1, 1], "delay": delay * DT}})
    designed = design(plant, analyse=False)
    run, detector = simulate(plant, designed, duration=3), designed.detector()
    assert np.mean(run.result.status == "ok") > 0.9
    stepped = [np.frombuffer(detector.step(u, y).row) for u, y in zip(run.U, run.Y, strict=True)]
    np.testing.assert_array_equal(stepped, run.result.rows)
    detector.reset()
    np.testing.assert_array_equal(detector.run(run.U, run.Y).rows, run.result.rows)
    live = [np.frombuffer(output.estimate.row) for output in pushed(designed, run)]
    np.testing.assert_allclose(live[:-1], run.result.rows[:-1], atol=1e-9)


def test_outputs_that_are_held_back_may_come_at_half_the_rate():
    plant = two_modes(inputs={"u": {"delay": -2 * DT}})
    outputs = pushed(design(plant, analyse=False), simulate(plant, duration=3), every=2)
    assert np.mean([output.estimate.status == "ok" for output in outputs]) > 0.8
