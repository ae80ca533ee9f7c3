"""Every registered method, live."""

import numpy as np
import pytest
from rclpy.duration import Duration
from sensor_msgs.msg import JointState

from mode_detector.api import design, simulate
from mode_detector.methods.registry import method_names
from mode_detector.msg import ActiveMode, Residual
from mode_detector.nodes.common.conventions import LATCHED, set_time
from mode_detector.nodes.process.children import DETECTOR
from mode_detector.pipeline.monitor import Monitor
from support.cli import run_cli
from support.live import START, STEP, LiveDetector
from support.plants import DT, design_for, example, plant_for, schedule

SWITCH, SAMPLES = 200, 400
PATIENT = {"timeout": 30}


def run_live(ros, designed, run, applied=None, **parameters):
    """Publish a run, and the `applied` mode at given samples. Check that the node equals the pipeline."""
    designed.save(ros.folder / "design.json")
    monitor, expected = Monitor(designed, allow_code=True), []
    live = LiveDetector.start(ros, ros.folder / "design.json", **parameters)
    driver = live.driver(topic="/signals")
    supervisor = live.driver(ActiveMode, "/mode_supervisor/active_mode", LATCHED) if applied else None
    names = [signal.name for signal in designed.wiring.signals]
    for sample, values in enumerate(np.hstack([run.U, run.Y]).tolist()):
        if applied and sample in applied:
            # DDS keeps no order between topics, so each side of the change must have arrived before the other is sent.
            if expected:
                live.estimate_at(expected[-1].stamp)
            supervisor.publish(ActiveMode(mode_name=applied[sample]))
            ros.wait_until(lambda: supervisor.wait_for_all_acked(Duration(seconds=0.1)), "the mode to arrive")
            monitor.detector.set_applied_mode(applied[sample])
        message, stamp = JointState(name=names, position=values), START + sample * STEP
        set_time(message.header.stamp, stamp)
        driver.publish(message)
        expected += monitor.push((stamp, stamp, tuple(range(len(names))), values, None))
        if sample % 50 == 49:
            live.estimate_at(expected[-1].stamp)
    live.estimate_at(expected[-1].stamp)
    assert live.verdicts() == [(each.estimate.status, each.estimate.mode) for each in expected]
    assert [each.confidence for each in live.estimates] == pytest.approx([each.confidence for each in expected])
    return live


@pytest.mark.parametrize("method", [name for name in method_names() if name != "payload"])
def test_the_node_detects_a_switch(ros, method):
    plant = plant_for(method, sampling=PATIENT)
    designed = design_for(plant, method)
    changes = schedule((0, "slow"), (SWITCH, "fast"))
    run = simulate(plant, designed if plant.control else None, schedule=changes, duration=SAMPLES * DT)
    applied = None
    if designed.detector().follows_controller:
        applied = {k: str(mode) for k, mode in enumerate(run.controller) if k == 0 or mode != run.controller[k - 1]}
    verdicts = run_live(ros, designed, run, applied).verdicts()
    assert {mode for status, mode in verdicts[:SWITCH] if status == "ok"} == {"slow"}
    assert {mode for status, mode in verdicts[SWITCH + 100 :] if status == "ok"} == {"fast"}


def test_the_filter_bank_follows_the_applied_mode_and_not_its_own(ros):
    plant = plant_for("filter_bank", sampling=PATIENT)
    designed = design_for(plant, "filter_bank")
    run = simulate(plant, schedule=schedule((0, "slow")), duration=SWITCH * DT)
    residuals = ros.collect(Residual, "/mode_detector/residual")
    run_live(ros, designed, run, {0: "fast"})
    ros.wait_until(lambda: len(residuals) > 150)
    for mode, applied in [("fast", True), ("slow", False)]:
        detector = designed.detector()
        detector.set_applied_mode(mode)
        assert np.allclose(residuals[150].values, detector.run(run.U, run.Y).residuals[150]) == applied


def test_code_in_a_design_runs_only_when_allowed(ros):
    plant = example("ukf_tanh").replace(sampling=PATIENT)
    designed = design(plant, analyse=False)
    live = run_live(ros, designed, simulate(plant, allow_code=True), allow_code=True)
    assert live.verdicts()[-1] == ("ok", "fast")

    assert "--allow-code" in run_cli("run", ros.folder / "design.json", status=2).stderr
    refusing = ros.start_node(DETECTOR, ["-r", "__node:=wary"], design_file=ros.folder / "design.json")
    ros.wait_for_log(refusing, "holds the Python code ukf_tanh.py:step")
    assert ros.state("/wary") == "unconfigured"
