"""What `replay` costs beside pandas on a table and beside rosbags on a bag, and its memory at ten times the length.

scripts/benchmark replay
"""

import multiprocessing
import re
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from rosbags.highlevel import AnyReader

from measuring import Ratio, interleave, print_ratios, print_table
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.replaying.replay import replay
from mode_detector.pipeline.design_file import Design, load_design
from mode_detector.plant.plant_file import Plant
from mode_detector.recordings.bags import layout
from mode_detector.recordings.reading import open_recording
from mode_detector.recordings.writing import write_recording

SAMPLES, BAG_SAMPLES = 20_000, 50_000
DT = 0.01
HOUR = round(3600 / DT)
POLES = {"light": 0.8, "heavy": 0.9, "stuck": 0.5}
ROBOTS = {
    "a joint: Float64MultiArray, JointState": (
        ["/command.data[0]"],
        ["/joint_states.velocity[shoulder]", "/joint_states.position[shoulder]"],
    ),
    "a base: Twist, Odometry": (
        ["/cmd_vel.linear.x", "/cmd_vel.angular.z"],
        ["/odom.twist.twist.linear.x", "/odom.twist.twist.angular.z"],
    ),
    "an IMU alone": (
        [],
        [f"/imu.{part}.{axis}" for part in ("angular_velocity", "linear_acceleration") for axis in "xyz"],
    ),
}


def first_order_design(inputs: list[str], outputs: list[str], **keys: str) -> Design:
    """Each output is a first-order lag of the inputs' sum, with a pole per mode."""
    identity = np.eye(len(outputs))
    drive = {"B": np.full((len(outputs), len(inputs)), 0.1)} if inputs else {}
    modes = {name: {"A": pole * identity, "C": identity, "Q": 1e-4, "R": 1e-6, **drive} for name, pole in POLES.items()}
    return design_detector(Plant(dt=DT, **({"inputs": inputs} if inputs else {}), outputs=outputs, modes=modes, **keys))


def simulated(design: Design, samples: int) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The inputs, outputs and modes of a run that passes through each mode once."""
    wiring, random = design.wiring, np.random.default_rng(0)
    labels = [design.modes[len(POLES) * step // samples] for step in range(samples)]
    U = random.normal(size=(samples, len(wiring.inputs)))
    Y = random.normal(0, 0.01, (samples, len(wiring.outputs)))
    for step in range(1, samples):
        Y[step] += POLES[labels[step - 1]] * Y[step - 1] + 0.1 * U[step - 1].sum()
    return U, Y, labels


def record(path: Path, design: Design, samples: int) -> Path:
    wiring, (U, Y, labels) = design.wiring, simulated(design, samples)
    times = 1_700_000_000 * 10**9 + np.arange(samples) * round(DT * 1e9)
    write_recording(path, wiring.signals, wiring.topics, times, np.hstack([U, Y]), labels)
    return path


def table_speed(folder: Path) -> list[Ratio]:
    signals = next(iter(ROBOTS.values()))
    design, exact = first_order_design(*signals), first_order_design(*signals, uncertainty="none")
    table, output, inputs = record(folder / "hour.csv", design, HOUR), folder / "result.csv", len(design.wiring.inputs)

    def by_hand(write: bool = False, design: Design = design) -> int:
        frame = pd.read_csv(table)
        values = frame[[signal.name for signal in design.wiring.signals]].to_numpy()
        result = design.detector().run(values[:, :inputs], values[:, inputs:])
        if write:
            numbers = pd.DataFrame(np.column_stack([result.confidence, result.probabilities, result.residuals]))
            numbers.assign(time=frame["time"], status=result.status, mode=result.mode).to_csv(output, index=False)
        return HOUR

    def run(write: bool = False, design: Design = design) -> int:
        replay(design, table, output=output if write else None)
        return HOUR

    peer, ours, peer_writing, writing = interleave(by_hand, run, lambda: by_hand(True), lambda: run(True), rounds=3)
    peer_exact, ours_exact = interleave(lambda: by_hand(design=exact), lambda: run(design=exact), rounds=3)
    return [
        Ratio("replay", "read_csv, run", ours, peer, 4, 2, faster=False),
        Ratio("  with uncertainty: none", "read_csv, run", ours_exact, peer_exact, 4, 2, faster=False),
        Ratio("  with -o result.csv", "read_csv, run, to_csv", writing, peer_writing, 1.5, 1, faster=False),
    ]


def bag_speed(robot: str, folder: Path) -> list[Ratio]:
    design = first_order_design(*ROBOTS[robot])
    bag = record(folder / "bag", design, BAG_SAMPLES)
    messages = open_recording(bag).describe()["count"]

    def decode() -> int:
        with AnyReader([bag]) as reader:
            for connection, _, data in reader.messages():
                reader.deserialize(data, connection.msgtype)
        return messages

    def run() -> int:
        replay(design, bag)
        return messages

    def run_decoding_in_full() -> int:
        with patch.object(layout, "learn", return_value=None):
            return run()

    peer, ours, in_full = interleave(decode, run, run_decoding_in_full, rounds=3)
    return [
        Ratio(f"replay, {robot}", "rosbags", ours, peer, 0.6, 0.3, faster=False),
        Ratio("  with learnt offsets", "decoding in full", ours, in_full, 0.8, faster=False),
    ]


def peak_mebibytes(design: Path, recording: Path) -> float:
    """Runs in a new process. Linux only."""
    replay(load_design(design), recording, "mode", output=design.with_name("result.csv"))
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def memory(kind: str, name: str, folder: Path) -> tuple[str, ...]:
    design = first_order_design(*next(iter(ROBOTS.values())))
    design.save(folder / "design.json")
    peaks = []
    for samples in (SAMPLES, 10 * SAMPLES):
        recording = record(folder / name, design, samples)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            peaks.append(pool.submit(peak_mebibytes, folder / "design.json", recording).result())
    return kind, *(f"{peak:.1f} MiB" for peak in peaks), f"{peaks[1] / peaks[0]:.3f}x"


def main() -> bool:
    """Print the tables, and return whether the ratios hold."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        holds = print_ratios("Replay of an hour's table, per row", table_speed(folder))
        bags = [row for name in ROBOTS for row in bag_speed(name, folder)]
        holds &= print_ratios("Replay of a bag, per message", bags)
        rows = [memory("table", "run.csv", folder), memory("bag", "bag", folder)]
    print_table("Peak memory of replay", ("recording", f"{SAMPLES} samples", f"{10 * SAMPLES}", "ratio"), rows)
    return holds


if __name__ == "__main__":
    sys.exit(not main())
