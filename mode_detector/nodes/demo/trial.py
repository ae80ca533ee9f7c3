"""Runs the demo's four processes, and gathers what happened."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from rclpy.executors import SingleThreadedExecutor

from mode_detector.nodes.common.main_loop import ros_context
from mode_detector.nodes.demo.baseline import best_fixed_gains
from mode_detector.nodes.demo.joint import JointNode
from mode_detector.nodes.demo.setup import CONTROLLER, write_design
from mode_detector.nodes.process.children import (
    DETECTOR,
    SUPERVISOR,
    node_command,
    private_domain,
    start_process,
    stop_processes,
)
from mode_detector.report.demo_plot import Change, Outcome

STALL = 180.0  # seconds without a new sample; the first waits for the detector to compile


class DemoFailed(Exception):
    """A process ended or stalled. The text holds the nodes' log."""


def run_trial(tell: Callable[[str], None]) -> Outcome:
    """The joint runs in this process. `tell` gets a line at each stage."""
    with private_domain() as domain, tempfile.TemporaryDirectory() as folder, ros_context():
        design_file, log_file = Path(folder, "design.json"), Path(folder, "nodes.log")
        tell("Designing the gains and the detector.")
        write_design(design_file)
        tell(f"Starting the controller, detector and supervisor in the private ROS 2 domain {domain}.")
        design = {"design_file": design_file}
        processes: dict[str, subprocess.Popen] = {}
        joint = JointNode()
        try:
            with log_file.open("w") as log:
                for name, command in (
                    ("detector", node_command(DETECTOR, design)),
                    ("supervisor", node_command(SUPERVISOR, design)),
                    ("controller", node_command(CONTROLLER)),
                ):
                    processes[name] = start_process(command, stdout=log, stderr=log, cwd=folder)
            if trouble := _spin(joint, processes, tell):
                raise DemoFailed(f"{trouble} The nodes wrote:\n{log_file.read_text(errors='replace')}")
        finally:
            stop_processes(processes.values())
            joint.destroy_node()
    return _outcome(joint)


def _spin(joint: JointNode, processes: Mapping[str, subprocess.Popen], tell: Callable[[str], None]) -> str:
    executor = SingleThreadedExecutor()
    executor.add_node(joint)
    sample, deadline = joint.sample, time.monotonic() + STALL
    try:
        while not joint.finished:
            executor.spin_once(timeout_sec=0.1)
            if joint.sample != sample:
                if sample < 0:
                    tell(f"Running the joint for {len(joint.scenario.labels) * joint.plant.dt:g} s.")
                sample, deadline = joint.sample, time.monotonic() + STALL
            if ended := [name for name, process in processes.items() if process.poll() is not None]:
                return f"The {ended[0]} ended with status {processes[ended[0]].returncode}."
            if time.monotonic() > deadline:
                return f"The nodes did not answer for {STALL:g} s."
    finally:
        executor.shutdown()
    return ""


def _outcome(joint: JointNode) -> Outcome:
    scenario, dt = joint.scenario, joint.plant.dt
    starts = [0, *(np.flatnonzero(np.diff(scenario.mode_index)) + 1).tolist()]
    changes = []
    for start, end in zip(starts, [*starts[1:], len(scenario.labels)], strict=True):
        mode = str(scenario.labels[start])
        seen = [sample * dt for sample, *found in joint.estimates if start <= sample < end and found == ["ok", mode]]
        applied = [
            sample * dt for sample, now in joint.announcements if start <= sample < end and now.mode_name == mode
        ]
        changes.append(Change(mode, start * dt, min(seen, default=None), min(applied, default=None)))
    gains = [(sample * dt, now.mode_name, *now.gain_values) for sample, now in joint.announcements if now.mode_name]
    p, i, fixed_errors = best_fixed_gains(joint.plant, scenario)
    reference = scenario.reference[:, 0]
    times = np.linspace(0.0, len(reference) * dt, len(reference), endpoint=False)
    return Outcome(times, changes, gains, reference - joint.speeds, (p, i), fixed_errors)
