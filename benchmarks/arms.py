"""Scores `payload` with default settings on a real UR10e and on simulated arms, and times its step.

python benchmarks/arms.py [--shared FOLDER] [--seed N] [ur10e] [panda] [ur5] [speed]
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from measuring import SHARED, print_ratios, print_table
from mode_detector.api import Design, InputWarning, design, identify, load_plant, load_series, replay
from mode_detector.offline.replaying.scoring import Scores, score

RUNS = 6  # simulated minutes for each row
ACCURACY = {"panda": {"usual": 0.94, "other": 0.91}, "ur5": {"usual": 0.87, "other": 0.85}}
AIM = {"panda": 0.97, "ur5": 0.93}
UNLISTED = 2.0  # kg


@dataclass(frozen=True)
class Row:
    case: str
    measured: str
    required: str
    aim: str
    holds: bool


def figures(scores: Scores) -> str:
    delay = "-" if scores.median_delay is None else f"{scores.median_delay:.2f} s"
    return f"{scores.balanced_accuracy:.3f}; {scores.false_switches_per_minute:.2f}; {delay}"


def fitted(folder: Path, recordings: list[Path]) -> Design:
    plant = load_plant(folder / "plant.yaml")
    return design(identify(plant, load_series(plant, recordings, "mode")).plant)


def scored(designed: Design, recordings: list[Path]) -> Scores:
    return score(replay(designed, recording, "mode").track for recording in recordings)


def ur10e(folder: Path) -> Iterator[Row]:
    for case, pattern, (accuracy, false, delay), aim in (
        ("fitted to train", "*.csv", (0.94, 0.5, 0.5), "0.97; 0; 0.2 s"),
        ("fitted to its empty runs", "empty*.csv", (0.90, 1.5, np.inf), "0.95; 0"),
    ):
        designed = fitted(folder, sorted((folder / "train").glob(pattern)))
        scores = scored(designed, sorted((folder / "dev").glob("*.csv")))
        holds = scores.balanced_accuracy >= accuracy and scores.false_switches_per_minute <= false
        required = f"{accuracy}; {false}" + (f"; {delay} s" if delay < np.inf else "")
        yield Row(f"UR10e dev, {case}", figures(scores), required, aim, holds and scores.median_delay <= delay)
        pushed, empty = (replay(designed, folder / name) for name in ("dev_pushes/pushes.csv", "dev/empty.csv"))
        counts = pushed.alarm_counts["contact"], len(pushed.switches), empty.alarm_counts["contact"]
        measured = "{} contacts, {} switches; {} contacts".format(*counts)
        yield Row("  pushed; empty", measured, "some, 0; 0", "", counts[0] > 0 and counts[1:] == (0, 0))


@dataclass(frozen=True)
class Simulator:
    """Runs the generator, which shares no code with the package. Each recording has a seed of its own."""

    script: Path
    folder: Path
    robot: str
    seeds: Iterator[int]
    urdf_seed: int

    def record(self, count: int, options: str = "") -> list[Path]:
        seeds = [str(next(self.seeds)) for _ in range(count)]
        flags = ["--robot", self.robot, "--urdf-seed", str(self.urdf_seed), *options.split()]
        subprocess.run([sys.executable, self.script, self.folder, *seeds, *flags], check=True)
        return [self.folder / f"{seed}.csv" for seed in seeds]

    def calibrated(self) -> Design:
        return fitted(self.folder, self.record(1, "--payloads 0 --change 0"))


def simulated(simulator: Simulator) -> Iterator[Row]:
    designed, robot = simulator.calibrated(), simulator.robot
    for region, required in ACCURACY[robot].items():
        scores = scored(designed, simulator.record(RUNS, f"--region {region}"))
        holds = scores.balanced_accuracy >= required
        yield Row(f"{robot}, {region} workspace", figures(scores), str(required), str(AIM[robot]), holds)
    switches = sum(len(replay(designed, path).switches) for path in simulator.record(2, "--route --change 0"))
    yield Row(f"{robot}, picks that fail", f"{switches} loads confirmed", "0", "", not switches)
    plant, unknown, errors = load_plant(simulator.folder / "plant.yaml"), [], []
    for series in load_series(plant, simulator.record(2, f"--payloads 0 {UNLISTED}"), "mode"):
        result, loaded = designed.detector().run(series.U, series.Y), series.labels != "empty"
        unknown += list(result.status[loaded] == "unknown")
        errors += list(np.abs(result.state[loaded, 0] - UNLISTED))
    share, error = np.mean(unknown), np.mean(errors)
    limits = ("80%; 0.25 kg", "95%; 0.1 kg", share >= 0.8 and error <= 0.25) if robot == "panda" else ("", "", True)
    yield Row(f"{robot}, unlisted {UNLISTED:g} kg: unknown; mean error", f"{share:.0%}; {error:.2f} kg", *limits)


def speed(simulator: Simulator) -> bool:
    from speed.payload import ratio

    designed, plant = simulator.calibrated(), load_plant(simulator.folder / "plant.yaml")
    (series,) = load_series(plant, simulator.record(1, "--seconds 10"))
    return print_ratios("A step", [ratio(plant, designed, series.Y)])


def main() -> int:
    parts = ("ur10e", "panda", "ur5", "speed")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(parts)}; default: all")
    parser.add_argument("--shared", type=Path, default=SHARED)
    parser.add_argument("--seed", type=int, default=1000, help="of the first simulated run, and of the URDF's errors")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown: {', '.join(unknown)}")
    if not (script := arguments.shared / "machines" / "arm.py").exists():
        parser.error(f"{script} is not there. Give --shared.")
    warnings.simplefilter("ignore", InputWarning)
    rows, fast = [], True
    for part in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            seeds = iter(range(arguments.seed, arguments.seed + 100))
            simulator = Simulator(script, Path(folder), "ur5" if part == "ur5" else "panda", seeds, arguments.seed)
            if part == "speed":
                fast = speed(simulator)
            else:
                rows += ur10e(arguments.shared / "data" / "ur10e") if part == "ur10e" else simulated(simulator)
    cells = [(row.case, row.measured, row.required, row.aim, "ok" if row.holds else "SHORT") for row in rows]
    title = "Balanced accuracy; false switches a minute; median delay"
    if cells:
        print_table(title, ("case", "measured", "required", "aim", ""), cells)
    return not (fast and all(row.holds for row in rows))


if __name__ == "__main__":
    sys.exit(main())
