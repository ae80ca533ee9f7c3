"""Measures speed and memory beside the peers, and fails if a ratio misses its limit."""

import importlib
import sys

from measuring import chosen, print_ratios

STEPS = ("imm", "others", "ukf", "dpm")
PARTS = ("steps", "stalls", "growth", "replay", "identify", "nodes")


def run(part: str) -> bool | None:
    """Return whether the part's ratios hold, or None if it lacks what it needs, which it says."""
    if part != "steps":
        return importlib.import_module(part).main()
    ratios = [ratio for name in STEPS for ratio in importlib.import_module(f"speed.{name}").ratios()]
    return print_ratios("Detectors, per sample", ratios)


def main() -> int:
    parts = chosen("scripts/benchmark", __doc__, "PART", PARTS)
    verdicts = {part: run(part) for part in parts}
    absent = [part for part, holds in verdicts.items() if holds is None]
    short = [part for part, holds in verdicts.items() if not holds and part not in absent]
    if absent:
        print(f"Not measured: {', '.join(absent)}")
    print(f"Short of a limit: {', '.join(short)}" if short else "Every ratio that was measured holds.")
    return bool(short)


if __name__ == "__main__":
    sys.exit(main())
