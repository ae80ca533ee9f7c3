"""The IMM beside filterpy's, with our safeguards on."""

from collections.abc import Iterator

import numpy as np

from measuring import Ratio, interleave
from mode_detector.api import Plant, design, load_plant, simulate
from mode_detector.base.resources import resource_path
from speed.works import running, stepping
from support.textbook import filterpy_imm

PEER_SAMPLES = 200


def small_plant() -> Plant:
    """Three modes, two states, two outputs."""
    arm = load_plant(resource_path("config") / "arm_joint.yaml")
    weak = {"extends": "loaded", "B": [[0.01], [0]]}
    return arm.replace(modes=arm.keys["modes"] | {"weak": weak}, supervisor=None)


def large_plant() -> Plant:
    """Three modes, seven states, fifteen outputs."""
    return load_plant(resource_path("config") / "furnace.yaml").replace(simulation=None, uncertainty=None)


def ratios() -> Iterator[Ratio]:
    small, large = small_plant(), large_plant()
    yield from _beside_filterpy("2 states, 2 outputs", small, (100, 250))
    yield from _beside_filterpy("7 states, 15 outputs", large, (30, 100))
    yield from _beside_filterpy("2 states, 2 outputs, exact", small.replace(uncertainty="none"), (300,), (600, 1500))
    yield from _beside_filterpy("7 states, 15 outputs, exact", large.replace(uncertainty="none"), (200,), (120, 300))


def _beside_filterpy(size: str, plant: Plant, step: tuple[int, ...], run: tuple[int, ...] = ()) -> Iterator[Ratio]:
    designed, data = design(plant, analyse=False), simulate(plant, duration=6000 * plant.dt)
    numbers, states = designed.document["detector"]["parameters"], plant.modes[0].states

    def peer() -> int:
        imm = filterpy_imm(plant, numbers["transition"], numbers["prior"], np.zeros(states), np.eye(states))
        for u, y in zip(data.U[:PEER_SAMPLES], data.Y[:PEER_SAMPLES], strict=True):
            imm.update(y)
            imm.predict(u)
        return PEER_SAMPLES

    detector = designed.detector()
    stepped, ran, theirs = interleave(stepping(detector, data), running(detector, data), peer)
    yield Ratio(f"IMM step, 3 modes, {size}", "filterpy", stepped, theirs, *step)
    if run:
        yield Ratio(f"IMM run, 3 modes, {size}", "filterpy", ran, theirs, *run)
