"""GLR, parity and the filter bank beside our own IMM on the same plant."""

from collections.abc import Iterator

from measuring import Ratio, interleave
from mode_detector.api import design, load_plant, simulate
from mode_detector.base.resources import resource_path
from speed.imm import large_plant, small_plant
from speed.works import stepping


def ratios() -> Iterator[Ratio]:
    loop = load_plant(resource_path("config") / "three_modes.yaml")
    cases = {
        "2 states, 2 outputs": (small_plant(), ("glr", "parity")),
        "7 states, 15 outputs": (large_plant(), ("glr", "parity")),
        "three_modes.yaml": (loop, ("filter_bank",)),
    }
    for size, (plant, methods) in cases.items():
        data = simulate(plant, duration=3000 * plant.dt)
        works = [stepping(design(plant, method, analyse=False).detector(), data) for method in ("imm", *methods)]
        imm, *times = interleave(*works)
        for method, time in zip(methods, times, strict=True):
            yield Ratio(f"{method} step, {size}", "our IMM", time, imm, 3, faster=False)
