"""The nodes beside bare rclpy nodes, over real DDS on a private domain: latency, highest rate, start and CPU."""

import importlib.util
import itertools
import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from measuring import Ratio, print_ratios, print_table
from mode_detector.api import design, load_plant, simulate
from mode_detector.base.resources import resource_path
from mode_detector.msg import ModeEstimate
from mode_detector.nodes.common.conventions import RELIABLE, nanoseconds_of, set_time
from mode_detector.nodes.common.inbox import Inbox
from mode_detector.nodes.common.main_loop import ros_context
from mode_detector.nodes.process.children import DETECTOR, node_command, private_domain, start_process, stop_processes
from supervisor_load import supervisor_ratio

OURS, BARE, EVENTS = "ours", "a bare rclpy node", "a bare node, events executor"
STEP = 10**7  # between stamps, whatever the rate of publishing
ROUNDS = 5
TRIAL = 2.0  # seconds
KEEPS_UP = 0.05  # the seconds that a node may be behind when a trial ends; more is loss that its queue still hides
RATES = [round(1000 * 1.25**step) for step in range(15)]
PATIENCE = 120.0


class Rig:
    """Publishes a simulated joint to one namespace, and notes when the middleware receives each estimate."""

    def __init__(self, node: Node, namespace: str, rows: list[list[float]]) -> None:
        self.namespace = namespace
        self._samples = enumerate(itertools.cycle(rows), 1)
        self._outputs = node.create_publisher(JointState, f"{namespace}/joint_states", RELIABLE)
        self._inputs = node.create_publisher(JointState, f"{namespace}/effort_command", RELIABLE)
        self._received: dict[int, int] = {}
        self._inbox = Inbox(node)
        everything = QoSProfile(depth=round(TRIAL * RATES[-1]))
        self._inbox.subscribe(ModeEstimate, f"{namespace}/mode_detector/mode", everything, self._note)

    def _note(self, message: ModeEstimate, _sent: int, received: int) -> None:
        self._received[nanoseconds_of(message.header.stamp)] = received

    def _next_sample(self) -> tuple[int, bytes, bytes]:
        sample, (torque, speed, angle) = next(self._samples)
        state = JointState(name=["shoulder"], position=[angle], velocity=[speed])
        set_time(state.header.stamp, sample * STEP)
        command = JointState(header=state.header, name=["shoulder"], effort=[torque])
        return sample * STEP, serialize_message(state), serialize_message(command)

    def first_estimate(self) -> None:
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            _, state, command = self._next_sample()
            self._outputs.publish(state)
            self._inputs.publish(command)
            if self._inbox.deliver(STEP):
                return
        raise TimeoutError(f"No estimate came from {self.namespace}.")

    def trial(self, rate: float) -> tuple[np.ndarray, float]:
        """Each sample's latency in seconds, infinite if it was lost, and the rate that was really published."""
        samples = [self._next_sample() for _ in range(round(TRIAL * rate))]
        sent, start = {}, time.monotonic()
        for count, (stamp, state, command) in enumerate(samples):
            if (wait := start + count / rate - time.monotonic()) > 0:
                time.sleep(wait)
            sent[stamp] = time.time_ns()
            self._outputs.publish(state)
            self._inputs.publish(command)
        achieved = len(samples) / (time.monotonic() - start)
        self._received.clear()
        time.sleep(2 * KEEPS_UP)  # reading the estimates now would take a core from the node
        while self._inbox.deliver(200_000_000):
            pass
        return np.array([self._received.get(stamp, np.inf) - when for stamp, when in sent.items()]) / 1e9, achieved

    def keeps_up(self, rate: float) -> bool:
        latencies, achieved = self.trial(rate)
        return bool(np.isfinite(latencies).all() and latencies[-1] < KEEPS_UP and achieved > 0.97 * rate)


@contextmanager
def running(module: str, rig: Rig, **parameters: object) -> Iterator[None]:
    """Run a node, from the moment of its first estimate."""
    arguments = ["-r", f"__ns:={rig.namespace}", "--log-level", "error"]
    process = start_process(node_command(module, parameters, arguments), cwd=Path(__file__).parent)
    try:
        rig.first_estimate()
        yield
    finally:
        stop_processes([process])


def latencies_at_1_khz(rigs: dict[str, Rig]) -> dict[str, np.ndarray]:
    rounds = [[rig.trial(1000)[0] for rig in rigs.values()] for _ in range(ROUNDS + 1)]
    return dict(zip(rigs, 1e6 * np.hstack(rounds[1:]), strict=True))


def highest_rates(rigs: dict[str, Rig]) -> dict[str, float]:
    """Each node climbs until it has failed a rate twice."""
    best, climbing = dict.fromkeys(rigs, 0.0), dict(rigs)
    for rate in RATES:
        climbing = {name: rig for name, rig in climbing.items() if rig.keeps_up(rate) or rig.keeps_up(rate)}
        best |= dict.fromkeys(climbing, rate)
    return best


def time_start(rows: list[list[float]], design_file: Path) -> tuple[float, float]:
    """Return the seconds to the first estimate, and those that the imports take."""
    with private_domain(), ros_context():
        rig = Rig(rclpy.create_node("benchmark"), "/start", rows)
        start = time.monotonic()
        with running(DETECTOR, rig, design_file=design_file):
            ours = time.monotonic() - start
    start = time.monotonic()
    subprocess.run([sys.executable, "-c", "import numba, rclpy"], check=True)
    return ours, time.monotonic() - start


def start_ratio(rows: list[list[float]], design_file: Path) -> Ratio:
    """Each start has a new rig process: one that has seen a node leave can take seconds to find even a bare one."""
    times = []
    for _ in range(ROUNDS):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            times.append(pool.submit(time_start, rows, design_file).result())
    medians = map(statistics.median, zip(*times, strict=True))
    return Ratio("start to first estimate", "importing numba and rclpy", *medians, 3, 2, faster=False, unit="s")


def prepare(design_file: Path) -> list[list[float]]:
    """Design the example joint with a stamped command, fill numba's cache, and return rows to publish."""
    plant = load_plant(resource_path("config") / "arm_joint.yaml").replace(
        inputs={"torque": "effort_command.effort[shoulder]"},
        outputs={"speed": "joint_states.velocity[shoulder]", "angle": "joint_states.position[shoulder]"},
        supervisor={},
        sampling={"timeout": 1000},  # the pauses between trials are not faults
    )
    designed = design(plant, analyse=False)
    designed.save(design_file)
    designed.detector()
    run = simulate(plant, duration=200)
    return np.hstack([run.U, run.Y]).tolist()


def main() -> bool:
    """Print the tables, and return whether the ratios hold."""
    with tempfile.TemporaryDirectory() as scratch, private_domain(), ros_context(), ExitStack() as nodes:
        design_file = Path(scratch, "design.json")
        rows, node = prepare(design_file), rclpy.create_node("benchmark")
        kinds = {OURS: (DETECTOR, {"design_file": design_file}), BARE: ("bare_node", {})}
        if importlib.util.find_spec("rclpy.experimental"):
            kinds[EVENTS] = ("bare_node", {"events": True})
        rigs = {name: Rig(node, f"/rig{number}", rows) for number, name in enumerate(kinds)}
        for name, (module, parameters) in kinds.items():
            nodes.enter_context(running(module, rigs[name], **parameters))
        latencies, rates = latencies_at_1_khz(rigs), highest_rates(rigs)
        nodes.close()
        start = start_ratio(rows, design_file)
        supervising = supervisor_ratio(node, design_file)

    median = {name: float(np.median(values)) for name, values in latencies.items()}
    period = {name: 1e6 / max(rate, 1) for name, rate in rates.items()}
    ratios = [
        Ratio("median latency at 1 kHz", BARE, median[OURS], median[BARE], 1.2, 1.05, faster=False),
        Ratio("shortest period without loss", BARE, period[OURS], period[BARE], 0.6, 0.9),
        Ratio("shortest period without loss", "1 kHz", period[OURS], 1000, 1),
        start,
        supervising,
    ]
    quantiles = {name: np.quantile(values, [0.5, 0.999, 1], method="higher") for name, values in latencies.items()}
    print_table(
        "Nodes: latency at 1 kHz from the output's topic to ~/mode, and the highest rate without loss",
        ("node", "median", "99.9th percentile", "worst", "highest rate"),
        [(name, *(f"{value:.0f} us" for value in quantiles[name]), f"{rates[name]:.0f} Hz") for name in rigs],
    )
    if not rates[BARE]:
        print("Even the bare node fell behind at 1 kHz, so the ratios would mean nothing. Use a quieter machine.")
        return False
    return print_ratios("The nodes", ratios)


if __name__ == "__main__":
    sys.exit(not main())
