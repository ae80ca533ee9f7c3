"""Scores the labels that `discover` finds against the true ones, and measures its time and memory.

python benchmarks/discovery.py [--shared FOLDER] [--seed N] [PART ...]
"""

import argparse
import runpy
import statistics
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from measuring import SHARED, print_table
from mode_detector.api import InputWarning, Plant, load_plant, load_series
from mode_detector.offline.discovery.segmenting import segment
from more_machines import sets
from support.cli import run_cli
from support.unlabelled import labels_of, matched_accuracy, series_of, wide_plant, wide_run

# The label, and the score of hmmlearn's Gaussian HMM when it is told the number of modes.
SETS = {"skab": ("anomaly", 0.89), "crazypad": ("mode", 0.47), "borealtc": ("mode", 0.68), "hydraulic": ("mode", 0.43)}
HOUR = 360_000  # samples


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def simulated(shared, seed: int, machine: str, flaw: str, machines: dict, **keys) -> tuple[int, float, int]:
    """Return the count and the accuracy at work, and the count for the same machine kept in its first mode."""
    modes = machines[machine]
    kept = {machine: dict.fromkeys(modes, next(iter(modes.values())))}
    found = []
    for models in (machines, kept):
        described, run = shared.case(machine, flaw, seed, models, **keys)
        plant = Plant(**{key: described[key] for key in ("dt", "inputs", "outputs")})
        found.append(segment(plant, [series_of(plant, run)]))
    working = shared.working(len(run))
    accuracy = matched_accuracy(run["mode"].to_numpy(str)[working], labels_of(found[0].series)[working])
    return len(found[0].modes), accuracy, len(found[1].modes)


def summary(title: str, results: dict[str, tuple[int, float, int]]) -> tuple[float, int, int]:
    rows = [(name, str(count), f"{accuracy:.3f}", str(kept)) for name, (count, accuracy, kept) in results.items()]
    counts, accuracies, kept = zip(*results.values(), strict=True)
    mean, right, single = statistics.mean(accuracies), counts.count(3), kept.count(1)
    rows.append(("all", f"{right} of {len(counts)} right", f"{mean:.3f}", f"{single} of {len(counts)} right"))
    print_table(title, ("machine", "modes found, of 3", "accuracy at work", "modes found, of 1"), rows)
    return mean, right, single


def generator(options: argparse.Namespace) -> SimpleNamespace:
    return SimpleNamespace(**runpy.run_path(str(options.shared / "machines" / "imperfect.py")))


def machines(options: argparse.Namespace) -> bool:
    shared = generator(options)
    results = {name: simulated(shared, options.seed, name, "several", shared.MACHINES) for name in shared.MACHINES}
    mean, right, single = summary("Machines with several flaws, not told the count", results)
    required = mean >= 0.95 and right >= 4 and single == 5
    print(f"0.95, 4 counts of 5, and always one mode: {verdict(required)}.")
    print(f"Aim, 0.99 and every count: {verdict(mean >= 0.99 and right == 5)}.\n")
    return required


def others(options: argparse.Namespace) -> bool:
    shared, results = generator(options), {}
    models, flaws, commands = sets(shared)["HELD_OUT"]
    for row, machine in enumerate(models):
        for column, flaw in enumerate(flaws):
            command = commands[(row + column) % len(commands)]
            results[f"{machine}, {flaw}, {command.__name__}"] = simulated(
                shared, options.seed, machine, flaw, models, flaws=flaws, commands=command
            )
    summary("Machines, flaws and commands that nothing was tuned on", results)
    return True


def real(options: argparse.Namespace) -> bool:
    rows, gains = [], []
    for name, (label, baseline) in SETS.items():
        folder = options.shared / "data" / name
        plant = load_plant(folder / "plant.yaml")
        data = load_series(plant, sorted((folder / "dev").glob("*.csv")), label)
        truth = labels_of(data)
        found = segment(plant, data, len(set(truth) - {""}))
        accuracy, chosen = matched_accuracy(truth, labels_of(found.series)), found.chosen
        gains.append(accuracy - baseline)
        figures = [f"{value:.2f}" for value in (accuracy, baseline, chosen.separation, chosen.stability)]
        rows.append((name, str(len(found.modes)), *figures, chosen.view.value))
    columns = ("set", "modes", "accuracy", "hmmlearn", "separation", "stability", "told apart by")
    print_table("Real recordings, told the count", columns, rows)
    mean = statistics.mean(gains)
    required = mean >= 0.05 and min(gains) > -0.1
    print(f"Beside hmmlearn: {mean:+.3f} in the mean, and {min(gains):+.3f} at worst.")
    print(f"+0.05 in the mean and none at -0.1: {verdict(required)}. Aim, +0.15: {verdict(mean >= 0.15)}.\n")
    return required


def growth(_options: argparse.Namespace) -> bool:
    plant, rows, costs = wide_plant(), [], []
    segment(plant, [wide_run(0, 6000)])  # compiles
    for hours in (1, 10):
        data = [wide_run(seed, HOUR) for seed in range(hours)]
        tracemalloc.start()
        start = time.process_time()
        found = segment(plant, data)
        costs.append((time.process_time() - start, tracemalloc.get_traced_memory()[1] / 2**20))
        tracemalloc.stop()
        accuracy = matched_accuracy(labels_of(data), labels_of(found.series))
        rows.append((str(hours), f"{costs[-1][0]:.0f} s", f"{costs[-1][1]:.0f} MiB", f"{accuracy:.3f}"))
    print_table("Finding the labels, at 100 Hz with ten signals", ("hours", "CPU", "peak memory", "accuracy"), rows)
    ratios = np.divide(costs[1], costs[0])
    print(f"Ten times the data takes {ratios[0]:.1f} times the time and {ratios[1]:.1f} times the memory.\n")
    return bool(ratios.max() < 12)


def command(_options: argparse.Namespace) -> bool:
    plant, run = wide_plant(), wide_run(0, HOUR)
    with tempfile.TemporaryDirectory() as scratch:
        signals, table, fitted = (Path(scratch, name) for name in ("signals.yaml", "hour.csv", "fitted.yaml"))
        plant.save(signals)
        header = ",".join(["time", *(signal.name for signal in plant.signals)])
        np.savetxt(table, np.column_stack([run.times, run.U, run.Y]), "%.7g", ",", header=header, comments="")
        start = time.process_time()
        print(run_cli("discover", signals, table, "-o", fitted).stderr)
    print(f"The whole command on that hour, with reading and `identify`: {time.process_time() - start:.0f} s of CPU.\n")
    return True


PARTS = {part.__name__: part for part in (machines, others, real, growth, command)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default: all")
    parser.add_argument("--shared", type=Path, default=SHARED)
    parser.add_argument("--seed", type=int, default=0, help="of the simulated machines")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    if {"machines", "others", "real"} & set(options.parts or PARTS) and not options.shared.is_dir():
        parser.error(f"the machines and recordings are not in {options.shared}; name their folder with --shared")
    warnings.simplefilter("ignore", InputWarning)  # the recordings' own gaps
    return 0 if all([PARTS[part](options) for part in options.parts or PARTS]) else 1  # noqa: C419 - all are to run


if __name__ == "__main__":
    sys.exit(main())
