"""The supervisor's CPU time for estimates at 1 kHz, beside a bare subscriber that gets the same ones."""

import time
from pathlib import Path

import psutil
from rclpy.node import Node

from measuring import Ratio
from mode_detector.msg import ActiveMode, ModeEstimate
from mode_detector.nodes.common.conventions import LATCHED, RELIABLE, set_time
from mode_detector.nodes.common.inbox import Inbox
from mode_detector.nodes.process.children import SUPERVISOR, node_command, start_process, stop_processes
from mode_detector.pipeline.design_file import load_design

ARGUMENTS = ["-r", "__ns:=/load", "--log-level", "error"]
PERIOD = 0.001
STAY = 2000  # estimates of one mode
STAYS = 5
PATIENCE = 120.0


def supervisor_ratio(node: Node, design_file: Path) -> Ratio:
    """The mode changes every two seconds, and the supervisor must follow each change."""
    design, applied = load_design(design_file), []
    publisher, inbox = node.create_publisher(ModeEstimate, "/load/mode_detector/mode", RELIABLE), Inbox(node)
    inbox.subscribe(ActiveMode, "/load/mode_supervisor/active_mode", LATCHED, lambda mode, *_: applied.append(mode))
    commands = [
        node_command(SUPERVISOR, {"design_file": design_file}, ARGUMENTS),
        node_command("bare_node", {"listen": True}, ARGUMENTS),
    ]
    processes = [start_process(command, cwd=Path(__file__).parent) for command in commands]

    def stay(number: int) -> list[float]:
        """Return each process's CPU seconds so far."""
        mode, start = number % len(design.modes), time.monotonic()
        message = ModeEstimate(status="ok", mode=mode, mode_name=design.modes[mode], confidence=1.0)
        message.probabilities, message.state = [0.5] * len(design.modes), [0.0, 0.0]
        for count in range(STAY):
            time.sleep(max(start + count * PERIOD - time.monotonic(), 0))
            set_time(message.header.stamp, round((1 + number * STAY + count) * design.dt * 1e9))
            publisher.publish(message)
        while not applied or applied[-1].mode_name != design.modes[mode]:
            if not inbox.deliver(round(PATIENCE * 1e9)):
                raise TimeoutError("The supervisor did not follow the estimates.")
        return [sum(psutil.Process(process.pid).cpu_times()[:2]) for process in processes]

    try:
        deadline = time.monotonic() + PATIENCE
        while publisher.get_subscription_count() < len(processes) and time.monotonic() < deadline:
            time.sleep(0.1)
        first, *_, last = map(stay, range(STAYS + 1))
    finally:
        stop_processes(processes)
    ours, bare = (1e6 * (end - start) / (STAYS * STAY) for start, end in zip(first, last, strict=True))
    return Ratio("the supervisor's CPU per estimate at 1 kHz", "a bare subscriber", ours, bare, 1.1, 0.5, faster=False)
