"""What `replay` costs beside rosbags only reading and decoding the same bag, and its memory at ten times the length.

scripts/benchmark replay
"""

import multiprocessing
import re
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from rosbags.highlevel import AnyReader

from measuring import Ratio, interleave, print_ratios, print_table
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.replaying.replay import replay
from mode_detector.pipeline.design_file import Design, load_design
from mode_detector.plant.plant_file import Plant
from mode_detector.recordings.reading import open_recording
from mode_detector.recordings.writing import write_recording

SAMPLES = 10_000
DT = 0.01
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


def first_order_design(inputs: list[str], outputs: list[str]) -> Design:
    """Each output is a first-order lag of the inputs' sum, with a pole per mode."""
    identity = np.eye(len(outputs))
    drive = {"B": np.full((len(outputs), len(inputs)), 0.1)} if inputs else {}
    modes = {name: {"A": pole * identity, "C": identity, "Q": 1e-4, "R": 1e-6, **drive} for name, pole in POLES.items()}
    return design_detector(Plant(dt=DT, **({"inputs": inputs} if inputs else {}), outputs=outputs, modes=modes))


def record(path: Path, design: Design, samples: int) -> Path:
    """A run that passes through each mode once."""
    wiring, random = design.wiring, np.random.default_rng(0)
    labels = [design.modes[len(POLES) * step // samples] for step in range(samples)]
    U = random.normal(size=(samples, len(wiring.inputs)))
    Y = random.normal(0, 0.01, (samples, len(wiring.outputs)))
    for step in range(1, samples):
        Y[step] += POLES[labels[step - 1]] * Y[step - 1] + 0.1 * U[step - 1].sum()
    times = 1_700_000_000 * 10**9 + np.arange(samples) * round(DT * 1e9)
    write_recording(path, wiring.signals, wiring.topics, times, np.hstack([U, Y]), labels)
    return path


def speed(robot: str, folder: Path) -> list[Ratio]:
    design = first_order_design(*ROBOTS[robot])
    bag = record(folder / "bag", design, SAMPLES)
    messages = open_recording(bag).describe()["count"]

    def decode() -> int:
        with AnyReader([bag]) as reader:
            for connection, _, data in reader.messages():
                reader.deserialize(data, connection.msgtype)
        return messages

    def run(output: Path | None = None) -> int:
        replay(design, bag, output=output)
        return messages

    peer, bare, written = interleave(decode, run, lambda: run(folder / "result.csv"), rounds=7)
    times = {f"replay, {robot}": bare, "  with -o result.csv": written}
    return [Ratio(work, "rosbags", ours, peer, 1.5, 1.0, faster=False) for work, ours in times.items()]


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
    """Print both tables, and return whether the ratios hold."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        holds = print_ratios("Replay of a bag, per message", [row for name in ROBOTS for row in speed(name, folder)])
        rows = [memory("table", "run.csv", folder), memory("bag", "bag", folder)]
    print_table("Peak memory of replay", ("recording", f"{SAMPLES} samples", f"{10 * SAMPLES}", "ratio"), rows)
    return holds


if __name__ == "__main__":
    sys.exit(not main())
