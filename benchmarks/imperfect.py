"""Scores the default designs on machines that differ from their models, through `design` and `replay`.

Usage: python benchmarks/imperfect.py [--seeds 0 1 2] [--methods imm ...] [--more] [--machines FOLDER]

The folder holds the generator `imperfect.py`, which shares no code with this project's simulator. `--more` scores the
sets of more_machines.py instead. The script fails when a required figure is missed.
"""

import argparse
import functools
import importlib.util
import itertools
import json
import sys
import tempfile
from collections.abc import Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

import more_machines
from measuring import SHARED, print_table
from mode_detector.api import Design, Plant, design, replay

MACHINES = SHARED / "machines"
METHODS = ("imm", "parity", "ukf", "glr")
COLUMNS = ("set", "seed", "method", "followed", "wrong", "median delay", "unknown", "strangers: unknown; switches", "")


@functools.cache
def generator(folder: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location("imperfect_machines", folder / "imperfect.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@functools.cache
def designed(plant: str, method: str) -> Design:
    return design(Plant(**json.loads(plant)), method, analyse=False)


def replayed(plant: Mapping[str, Any], run: pd.DataFrame, methods: Iterable[str]) -> dict[str, pd.DataFrame]:
    """Return each method's result table."""
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        recording, output = Path(folder) / "run.csv", Path(folder) / "result.csv"
        run.to_csv(recording, index=False)
        for method in methods:
            replay(designed(json.dumps(plant), method), recording, output=output)
            results[method] = pd.read_csv(output, usecols=["status", "confirmed_mode"])
    return results


def score_case(folder: Path, methods: list[str], seed: int, name: str, case: tuple[str, str, int]) -> dict[str, tuple]:
    """Return by method the delays, wrong switches and share `unknown`; for a stranger, that share and the switches."""
    shared, (machine, flaw, command) = generator(folder), case
    if name == "shared":
        plant, run = shared.case(machine, flaw, seed)
    else:
        machines, flaws, commands = more_machines.sets(shared)[name]
        plant, run = shared.case(machine, flaw, seed, machines, flaws | shared.STRANGERS, commands[command])
    return {
        method: shared.judge_stranger(result.status, result.confirmed_mode)
        if flaw in shared.STRANGERS
        else (*shared.judge(result.confirmed_mode, run), np.mean(result.status == "unknown"))
        for method, result in replayed(plant, run, methods).items()
    }


def cases_of(shared: ModuleType, name: str) -> tuple[list[tuple], list[tuple]]:
    """Return the machine, flaw and kind of command of each run: first with listed modes, then with a stranger."""
    machines, flaws, commands = (
        (shared.MACHINES, shared.FLAWS, [0]) if name == "shared" else more_machines.sets(shared)[name]
    )
    return list(itertools.product(machines, flaws, range(len(commands)))), list(
        itertools.product(machines, shared.STRANGERS, [0])
    )


def summary(method: str, listed: list[tuple], strangers: list[tuple]) -> tuple[list[str], bool]:
    """Return a row's figures, and whether they are as good as is required on the shared set."""
    delays, wrong, unknown = zip(*listed, strict=True)
    found, shares, switches = np.concatenate(delays), *zip(*strangers, strict=True)
    holds = len(found) >= 312 and sum(wrong) <= 10
    if method == "imm":
        holds = len(found) >= 383 and sum(wrong) <= 2 and np.median(found) <= 0.4 and np.mean(unknown) <= 0.05
        holds &= np.median(shares) >= 0.7 and sum(switches) <= 2
    figures = [f"{len(found)} of {6 * len(listed)}", str(sum(wrong)), f"{np.median(found):.2f} s"]
    return [
        *figures,
        f"{np.mean(unknown):.1%}",
        f"{np.median(shares):.0%}; {sum(switches)} in {len(shares)} runs",
    ], holds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--methods", nargs="+", default=METHODS)
    parser.add_argument("--more", action="store_true")
    parser.add_argument("--machines", type=Path, default=MACHINES)
    arguments = parser.parse_args()
    if not (arguments.machines / "imperfect.py").is_file():
        sys.exit(f"There is no imperfect.py in {arguments.machines}. Name its folder with --machines.")
    rows = []
    with ProcessPoolExecutor(2) as pool:
        for name, seed in itertools.product(("TUNED", "HELD_OUT") if arguments.more else ("shared",), arguments.seeds):
            score = functools.partial(score_case, arguments.machines, arguments.methods, seed, name)
            scores = [list(pool.map(score, cases)) for cases in cases_of(generator(arguments.machines), name)]
            for method in arguments.methods:
                figures, holds = summary(method, *([case[method] for case in part] for part in scores))
                rows.append([name, str(seed), method, *figures, "" if arguments.more else "ok" if holds else "SHORT"])
    print_table("Machines that differ from their models", COLUMNS, rows)
    return any(row[-1] == "SHORT" for row in rows)


if __name__ == "__main__":
    sys.exit(main())
