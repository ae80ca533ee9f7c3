"""Adds new public names, and fixtures for new methods, to test/formats. It never changes what is there."""

import pandas as pd

from mode_detector.api import simulate
from mode_detector.methods.registry import BUILT_IN
from mode_detector.pipeline.design_file import FORMAT_VERSION
from support import arms
from support.interface import FORMATS, interface
from support.plants import DT, design_for, plant_for, schedule


def example(method):
    """A plant, its design, and a run that changes mode."""
    if method == "payload":
        return arms.identified().plant, arms.calibrated_design(), arms.record([0, 1], 1.5, size=0.3)
    plant = plant_for(method).replace(detector={"method": method})
    designed = design_for(plant, method)
    turns = schedule((0, plant.mode_names[0]), (150, plant.mode_names[1]))
    return plant, designed, simulate(plant, designed if plant.control else None, schedule=turns, duration=250 * DT)


def record(method, stem):
    plant, designed, run = example(method)
    table = pd.DataFrame(run.U, columns=plant.wiring.input_names).join(
        pd.DataFrame(run.Y, columns=plant.wiring.output_names)
    )
    table = table.round(5)
    result = designed.detector().run(table, table)
    table = table.assign(status=result.status, mode=result.mode, confidence=result.confidence.round(7))
    plant.save(stem.with_suffix(".yaml"))
    designed.save(stem.with_suffix(".json"))
    table.to_csv(stem.with_suffix(".csv"), index=False)


if __name__ == "__main__":
    listed = FORMATS / "interface.txt"
    names = interface() | set(listed.read_text().splitlines() if listed.exists() else ())
    listed.write_text("".join(f"{name}\n" for name in sorted(names)))
    for method in BUILT_IN:
        stem = FORMATS / str(FORMAT_VERSION) / method
        stem.parent.mkdir(exist_ok=True)
        if not stem.with_suffix(".json").exists():
            record(method, stem)
