"""Runs the arm's demo: calibrates the empty arm, then lets it pick and place under the real nodes."""

import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from mode_detector.detection.method import Series
from mode_detector.nodes.demo.arm_physics import (
    DT,
    FOLDER,
    JOINTS,
    RealArm,
    calibration_moves,
    carries,
    pick_and_place,
    run_untold,
)
from mode_detector.nodes.demo.lockstep import LockstepNode
from mode_detector.nodes.demo.processes import run_nodes
from mode_detector.offline.design.detector import design_detector, load_plant
from mode_detector.offline.identification import identify
from mode_detector.plant.plant_file import Plant
from mode_detector.recordings.writing import write_recording
from mode_detector.report.arm_demo_plot import Outcome

CONTROLLER = "mode_detector.nodes.demo.arm_controller"


class ArmNode(LockstepNode):
    """The simulated arm, doing its job."""

    def __init__(self) -> None:
        self.arm = RealArm(pick_and_place())
        super().__init__("arm", JOINTS, DT, len(self.arm.job.masses) - 1)

    def move(self, effort: Sequence[float]) -> None:
        if not self.finished:
            self.arm.move(effort)

    def send(self) -> None:
        for publisher, values in (
            (self.references, self.arm.job.wanted[self.arm.row]),
            (self.states, self.arm.readings[-1]),
        ):
            self.publish(publisher, position=values[0], velocity=values[1], effort=values[2])


def run_trial(tell: Callable[[str], None], keep: Path | None) -> Outcome:
    """`tell` gets a line at each stage. The folder `keep` gets the arm's files and recordings."""
    tell("Calibrating on a simulated minute of the empty arm.")
    plant = load_plant(FOLDER / "plant.yaml")
    empty = _recording(plant, run_untold(calibration_moves()))
    node = run_nodes(design_detector(identify(plant, empty).plant), ArmNode, CONTROLLER, tell)
    picks = _recording(plant, node.arm)
    if keep:
        shutil.copytree(FOLDER, keep, copy_function=shutil.copyfile, dirs_exist_ok=True)
        for name, series in (("empty.csv", empty), ("picks.csv", picks)):
            stamps = np.rint(series.times * 1e9)
            write_recording(keep / name, plant.signals, plant.topics, stamps, series.Y.round(6), series.labels)
    estimates, statuses = np.full((len(picks.times), 2), np.nan), np.full(len(picks.times), "warming_up")
    for sample, estimate in node.estimates:
        estimates[sample], statuses[sample] = estimate.state, estimate.status
    estimates[statuses == "warming_up"] = np.nan
    told, masses = np.zeros(len(picks.times)), _masses(plant)
    for sample, announcement in node.announcements:
        told[sample:] = masses.get(announcement.mode_name, 0.0)
    untold = run_untold(node.arm.job)
    return Outcome(
        picks.times,
        node.arm.job.masses,
        estimates,
        statuses,
        told,
        np.array(node.arm.errors),
        np.array(untold.errors),
        carries(),
    )


def _masses(plant: Plant) -> dict[str, float]:
    return {name: mode["mass"] for name, mode in plant.keys["modes"].items()}


def _recording(plant: Plant, arm: RealArm) -> Series:
    names = {mass: name for name, mass in _masses(plant).items()}
    labels = np.array([names.get(mass, "") for mass in arm.job.masses])
    count = len(labels)
    return Series(
        "demo",
        np.arange(count, dtype=np.float64) * DT,
        np.zeros((count, 0)),
        np.reshape(arm.readings, (count, -1)),
        labels,
    )
