"""Fits each real data set on `train` with default settings, and scores it on `dev`.

python benchmarks/datasets.py [--data FOLDER] [SET ...]
"""

import argparse
import statistics
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from measuring import RECORDINGS, print_table
from mode_detector.api import InputWarning, Plant, load_plant, load_series, replay
from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import cut, runs
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.findings import rounded
from mode_detector.offline.identification import identify
from mode_detector.offline.identification.trials import bursts
from mode_detector.offline.replaying.scoring import Scores, score


@dataclass(frozen=True)
class DataSet:
    """`floor` is a balanced accuracy, false switches a minute and a median delay.

    `baseline` is the better balanced accuracy of an ARX model per mode and a random forest, each through a hidden
    Markov filter whose settings were chosen on `dev`.
    """

    label: str
    floor: tuple[float, float, float]
    baseline: float
    healthy: str | None = None


AIM = 0.02  # above the baseline
SETS = {
    "skab": DataSet("anomaly", (0.92, 0.05, np.inf), 0.931, healthy="0"),
    "crazypad": DataSet("mode", (0.929, 1.5, np.inf), 0.939),
    "borealtc": DataSet("mode", (0.863, 1.6, np.inf), 0.720),
    "alfa": DataSet("mode", (0.765, 0.5, np.inf), 0.615, healthy="healthy"),
    "hydraulic": DataSet("mode", (0.95, 0.06, 40), 0.961),
    "hvac": DataSet("mode", (0.85, 0.003, np.inf), 0.877),
}


def reaches(scores: Scores, floor: tuple[float, float, float]) -> bool:
    accuracy, false_switches, delay = floor
    prompt = (scores.median_delay or 0) <= delay
    return scores.balanced_accuracy >= accuracy and scores.false_switches_per_minute <= false_switches and prompt


def figures(scores: Scores) -> str:
    delay = "-" if scores.median_delay is None else f"{rounded(scores.median_delay, 3):g} s"
    return f"{scores.balanced_accuracy:.3f} / {scores.false_switches_per_minute:.3f} / {delay}"


def files(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.csv"))


def labelled(folder: Path, data_set: DataSet) -> tuple[list[str], bool]:
    """Return the set's row, and whether it reaches its floor."""
    start = time.process_time()
    plant = load_plant(folder / "plant.yaml")
    found = identify(plant, load_series(plant, files(folder / "train"), data_set.label))
    seconds = time.process_time() - start
    design = design_detector(found.plant)
    dev = score(replay(design, path, data_set.label).track for path in files(folder / "dev"))
    floor = reaches(dev, data_set.floor)
    aim = data_set.baseline + AIM
    verdicts = [
        f"{' / '.join(f'{limit:g}' for limit in data_set.floor if limit < np.inf)} {'met' if floor else 'MISSED'}",
        f"{aim:.3f} {'met' if dev.balanced_accuracy >= aim else 'missed'}",
    ]
    missed = f"{dev.missed_switches} of {dev.switches}"
    return [
        folder.name,
        design.method,
        figures(found.scores),
        figures(dev),
        missed,
        *verdicts,
        f"{seconds:.0f} s",
    ], floor


def healthy_only(folder: Path, data_set: DataSet) -> list[str]:
    """Fit to the healthy stretches alone, and see where the detector says `unknown`."""
    plant = load_plant(folder / "plant.yaml")
    train = load_series(plant, files(folder / "train"), data_set.label)
    healthy = [cut(s, run) for s in train for run in runs(s.labels) if s.labels[run.start] == data_set.healthy]
    fitted = identify(plant, healthy).plant
    return [folder.name, *alarm_figures(fitted, load_series(plant, files(folder / "dev"), data_set.label), data_set)]


def alarm_figures(plant: Plant, data: list[Series], data_set: DataSet) -> list[str]:
    design, delays, false_alarms, shares = design_detector(plant), [], 0, {True: [], False: []}
    for series in data:
        status = design.detector().run(series.U, series.Y).status
        unknown, faulty = status == "unknown", series.labels != data_set.healthy
        false_alarms += int(np.sum(~faulty[bursts(unknown)]))
        for run in runs(faulty):
            shares[faulty[run.start]] += unknown[run][status[run] != "stale"].tolist()
            if faulty[run.start] and run.start:
                delays.append(plant.dt * unknown[run].argmax() if unknown[run].any() else None)
    found = [delay for delay in delays if delay is not None]
    return [
        f"{np.mean(shares[True]):.3f}",
        f"{np.mean(shares[False]):.3f}",
        f"{60 * false_alarms / (plant.dt * len(shares[False])):.3f}",
        f"{len(found)} of {len(delays)}",
        f"{statistics.median(found):.3g} s" if found else "-",
    ]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"of {', '.join(SETS)}; default: all")
    parser.add_argument("--data", type=Path, default=RECORDINGS)
    options = parser.parse_args(arguments or [])
    if unknown := set(options.sets) - set(SETS):
        parser.error(f"there is no set {unknown.pop()}")
    if not options.data.is_dir():
        print(f"The recordings are not in {options.data}. Name their folder with --data.", file=sys.stderr)
        return 2
    chosen = {options.data / name: SETS[name] for name in options.sets or SETS}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the recordings' own gaps
        rows, floors = zip(*(labelled(*item) for item in chosen.items()), strict=True)
        columns = ("set", "method", "cross-validated", "dev", "missed", "floor", "aim", "identify, CPU")
        print_table("Balanced accuracy / false switches a minute / median delay", columns, rows)
        columns = ("set", "faulty samples", "healthy samples", "false alarms a minute", "faults found", "median delay")
        if alarms := [healthy_only(folder, data_set) for folder, data_set in chosen.items() if data_set.healthy]:
            print_table("Fitted to healthy data alone: `unknown` on dev", columns, alarms)
    return 0 if all(floors) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
