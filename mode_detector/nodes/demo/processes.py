"""Runs a demo's four processes."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from rclpy.executors import SingleThreadedExecutor

from mode_detector.nodes.common.main_loop import ros_context
from mode_detector.nodes.demo.lockstep import LockstepNode
from mode_detector.nodes.process.children import (
    DETECTOR,
    SUPERVISOR,
    node_command,
    private_domain,
    start_process,
    stop_processes,
)
from mode_detector.pipeline.design_file import Design

STALL = 180.0  # seconds without a new sample; the first waits for the detector to compile

Machine = TypeVar("Machine", bound=LockstepNode)


class DemoFailed(Exception):
    """A process ended or stalled. The text holds the nodes' log."""


def run_nodes(design: Design, make: Callable[[], Machine], controller: str, tell: Callable[[str], None]) -> Machine:
    """Return the machine after its run, which is in this process. `tell` gets a line at each stage."""
    with private_domain() as domain, tempfile.TemporaryDirectory() as folder, ros_context():
        design_file, log_file = Path(folder, "design.json"), Path(folder, "nodes.log")
        design.save(design_file)
        tell(f"Starting the controller, detector and supervisor in the private ROS 2 domain {domain}.")
        processes: dict[str, subprocess.Popen] = {}
        machine = make()
        try:
            with log_file.open("w") as log:
                for name, command in (
                    ("detector", node_command(DETECTOR, {"design_file": design_file})),
                    ("supervisor", node_command(SUPERVISOR, {"design_file": design_file})),
                    ("controller", node_command(controller)),
                ):
                    processes[name] = start_process(command, stdout=log, stderr=log, cwd=folder)
            if trouble := _spin(machine, processes, tell):
                raise DemoFailed(f"{trouble} The nodes wrote:\n{log_file.read_text(errors='replace')}")
        finally:
            stop_processes(processes.values())
            machine.destroy_node()
    return machine


def _spin(machine: LockstepNode, processes: Mapping[str, subprocess.Popen], tell: Callable[[str], None]) -> str:
    executor = SingleThreadedExecutor()
    executor.add_node(machine)
    sample, deadline = machine.sample, time.monotonic() + STALL
    try:
        while not machine.finished:
            executor.spin_once(timeout_sec=0.1)
            if machine.sample != sample:
                if sample < 0:
                    tell(f"Running the {machine.get_name()} for {machine.samples * machine.dt:g} s.")
                sample, deadline = machine.sample, time.monotonic() + STALL
            if ended := [name for name, process in processes.items() if process.poll() is not None]:
                return f"The {ended[0]} ended with status {processes[ended[0]].returncode}."
            if time.monotonic() > deadline:
                return f"The nodes did not answer for {STALL:g} s."
    finally:
        executor.shutdown()
    return ""
