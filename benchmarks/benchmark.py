"""Measures speed and memory beside the peers, and fails if a ratio misses its limit."""

import importlib
import sys

from measuring import chosen, print_ratios

STEPS = ("imm", "others", "ukf", "dpm")
PARTS = ("steps", "stalls", "growth", "replay", "nodes")


def run(part: str) -> bool:
    if part != "steps":
        return bool(importlib.import_module(part).main())
    ratios = [ratio for name in STEPS for ratio in importlib.import_module(f"speed.{name}").ratios()]
    return print_ratios("Detectors, per sample", ratios)


def main() -> int:
    parts = chosen("scripts/benchmark", __doc__, "PART", PARTS)
    short = [part for part in parts if not run(part)]
    print(f"Short of a limit: {', '.join(short)}" if short else "Every ratio holds.")
    return bool(short)


if __name__ == "__main__":
    sys.exit(main())
