"""How the IMM's time and memory grow with ten times the modes, states, outputs or length."""

import gc
import tracemalloc

from measuring import interleave, print_table
from mode_detector.api import design, simulate
from speed.works import running
from support.plants import random_plant

USUAL = {"modes": 3, "states": 2, "outputs": 2, "samples": 2000}


def measure(samples: int, **sizes: int) -> tuple[object, float, float]:
    """Return the work of one run, and the KiB of the detector and of its result."""
    plant = random_plant(0, **sizes)
    designed, data = design(plant, analyse=False), simulate(plant, duration=samples * plant.dt)
    designed.detector()  # compiles
    gc.collect()
    tracemalloc.start()
    detector = designed.detector()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return running(detector, data), held / 1024, detector.run(data.U, data.Y).rows.nbytes / 1024


def main() -> bool:
    cases = {"usual": USUAL} | {f"10x {key}": USUAL | {key: 10 * size} for key, size in USUAL.items()}
    works, detectors, results = zip(*(measure(**sizes) for sizes in cases.values()), strict=True)
    totals = [time * sizes["samples"] for time, sizes in zip(interleave(*works), cases.values(), strict=True)]
    rows = [
        (name, *(f"{column[row] / column[0]:.1f}x" for column in (totals, detectors, results)))
        for row, name in enumerate(cases)
    ]
    title = f"IMM run, beside {', '.join(f'{size} {key}' for key, size in USUAL.items())}"
    print_table(title, ("size", "time", "detector's memory", "result's memory"), rows)
    return True
