"""Runs `compare` in several situations, and prints the table for docs/results.md.

Usage: python benchmarks/choosing.py [SITUATION...]
"""

import statistics
import sys
from pathlib import Path

import numpy as np

from mode_detector.api import Plant, compare, simulate
from mode_detector.methods.registry import BUILT_IN

SLOW = {"A": [[0, -0.5], [1, 1.2]], "B": [0.5, 1.0], "C": [0, 1]}
FAST = {"A": [[0, -0.2], [1, 0.4]], "B": [0.2, 0.6], "C": [0, 1]}

METHODS = [name for name in BUILT_IN if name != "payload"]  # which serves only arms


def drag(x, u, parameters):
    """A body under a force and quadratic drag."""
    return x + 0.1 * (u - parameters[0] * x * np.abs(x))


def make_plant(first=SLOW, second=FAST, Q=1e-4, R=2.5e-3, **keys):
    modes = {"a": first, "b": second} if second else {"a": first}
    return Plant(dt=0.01, inputs=["u"], outputs=["y"], modes=modes, noise={"Q": Q, "R": R}, **keys)


def recordings(plant):
    """Return two runs that each change mode five times."""
    schedule = [{"at": 5 * k, "mode": "ab"[k % 2]} for k in range(6)]
    return [simulate(plant, schedule=schedule, seed=seed) for seed in (1, 2)]


def clear():
    return make_plant(), ()


def weak():
    return make_plant(simulation={"inputs": {"u": {"amplitude": 0.03}}}), ()


def set_point():
    control = {"law": "output_feedback", "gains": {"a": {"K": 0.1}, "b": {"K": 0.2}}}
    return make_plant(control=control, simulation={"reference": {"y": 3.0}}), ()


def vibration():
    return make_plant(second=SLOW | {"Q": 1e-2}), ()


def bias():
    faults = [{"start": start, "stop": start + 5, "bias": {"u": size}} for start, size in ((5, 0.3), (15, -0.1))]
    detector = {"method": "imm", "unlisted": {"input_std": 0.3}}
    return make_plant(second=None, detector=detector, simulation={"duration": 25, "faults": faults}), ()


def nonlinear():
    modes = [{"function": f"{Path(__file__).resolve()}:drag", "parameters": [c], "C": 1} for c in (0.5, 1.5)]
    return make_plant(*modes, R=4e-4, simulation={"inputs": {"u": {"period": 0.3}}}), ()


def wrong_model():
    stronger = [mode | {"B": np.multiply(mode["B"], 1.1)} for mode in (SLOW, FAST)]
    return make_plant(), recordings(make_plant(*stronger))


SITUATIONS = {each.__name__: each for each in (clear, weak, set_point, vibration, bias, nonlinear, wrong_model)}


def cell(entry):
    """Balanced accuracy, the median delay in samples, and the false switches if there are any."""
    if entry is None:
        return "-"
    scores = entry.scores
    delay = "" if entry.delay is None else f" / {entry.delay / 0.01:.0f}"
    return f"{scores.balanced_accuracy:.2f}{delay}" + (f" / {scores.false_switches}!" if scores.false_switches else "")


def main(names):
    print("| situation |", " | ".join(METHODS), "|\n|---" + "|---" * len(METHODS) + "|")
    costs = {method: [] for method in METHODS}
    for name in names:
        comparison = compare(*SITUATIONS[name](), methods=METHODS, allow_code=True)
        entries = {entry.method: entry for entry in comparison.ranking}
        print(f"| {name} |", " | ".join(cell(entries.get(method)) for method in METHODS), "|", flush=True)
        for method, reason in comparison.left_out.items():
            print(f"{name}, {method}: {reason}", file=sys.stderr)
        for method in entries if "imm" in entries else ():
            costs[method].append(entries[method].microseconds / entries["imm"].microseconds)
    ratios = (f"{float(f'{statistics.median(each):.2g}'):g}" if each else "-" for each in costs.values())
    print("| time per sample, beside imm |", " | ".join(ratios), "|")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SITUATIONS):
        sys.exit(f"There is no situation {', '.join(unknown)}. Choose from {', '.join(SITUATIONS)}.")
    main(sys.argv[1:] or SITUATIONS)
