"""What the filters are designed for: each mode under each controller, at rest under the reference."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.excitation import read_excitation, running_control
from mode_detector.detection.design.loops import Loop, make_loop
from mode_detector.detection.design.requirements import require_linear
from mode_detector.methods.filter_bank import MOST_ORDER
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

MOST_MODES = 8  # a filter's sign patterns double with each mode


@dataclass(frozen=True, eq=False)
class ClosedLoops:
    """`loops[i][h]` is mode h under controller i, whose law is u = `gains[i]` (r - y).

    Without output feedback there is one row of open loops. `drive` is the loops' drive at the usual reference, and
    `level` the paper's d: the value of a single reference signal, or 1 for several.
    """

    modes: tuple[str, ...]
    loops: list[list[Loop]]
    gains: Array
    driven: tuple[int, ...]
    reference: Mapping[str, float]
    drive: Array
    level: float

    def controller_of(self, mode: int) -> int:
        """Return the row of `loops` that belongs to a mode's own controller."""
        return mode if self.driven else 0

    def rest_outputs(self, i: int, h: int) -> Array:
        """Return the outputs at rest of mode h under controller i."""
        loop = self.loops[i][h]
        outputs: Array = loop.C @ loop.steady_state(self.drive) + loop.D @ self.drive
        return outputs


def check(plant: Plant, options: Mapping[str, Any]) -> None:
    """Refuse options that contradict each other or the plant's signals."""
    where, poles = plant.where / "detector", options["poles"]
    for name in options["reference"] or ():
        (where / "reference").index_of(name, [signal.name for signal in plant.signals], "signal")
    if options["reference"] is not None and not any(options["reference"].values()):
        raise (where / "reference").error("must have a value that is not zero: at zero all modes look alike.")
    if poles is None:
        return
    if not 1 <= len(poles) <= MOST_ORDER + 1 or len(set(poles)) < len(poles) or not any(poles):
        raise (where / "poles").error(f"must be 1 to {MOST_ORDER + 1} distinct numbers, not all zero.")
    if options["order"] not in (None, len(poles) - 1):
        raise (where / "order").error(f"must be {len(poles) - 1}, one less than the number of poles.")


def read_closed_loops(plant: Plant, options: Mapping[str, Any]) -> ClosedLoops:
    """Return the closed loops of a plant, or say why the bank cannot serve it."""
    require_linear(plant)
    if not 2 <= len(plant.modes) <= MOST_MODES:
        raise NotApplicable(f"filter_bank needs 2 to {MOST_MODES} modes, and there are {len(plant.modes)}. Use parity.")
    control = running_control(plant)
    if control and control.law != "output_feedback":
        control = None  # its inputs are then measured signals like any other
    controllers, driven = (plant.mode_names, control.inputs) if control else (("",), ())
    loops = [[make_loop(mode, control, name) for mode in plant.modes] for name in controllers]
    _require_rest(plant, controllers, loops)
    gains = np.zeros((len(controllers), len(plant.inputs), len(plant.outputs)))
    if control:
        gains[:, driven] = [control.controller(name).D for name in controllers]
    values = _reference(plant, options["reference"], driven)
    reference = {plant.signals[index].name: float(values[index]) for index in np.flatnonzero(values)}
    level = float(np.abs(values).max()) if len(reference) == 1 else 1.0
    return ClosedLoops(plant.mode_names, loops, gains, driven, reference, np.append(values, 1.0), level)


def _require_rest(plant: Plant, controllers: tuple[str, ...], loops: list[list[Loop]]) -> None:
    for controller, row in zip(controllers, loops, strict=True):
        for name, loop in zip(plant.mode_names, row, strict=True):
            integrates = np.abs(np.linalg.eigvals(loop.A) - 1).min() < 1e-7
            if integrates or (controller in ("", name) and not loop.stable):
                under = f"under the controller of '{controller}'" if controller else "in open loop"
                raise NotApplicable(
                    f"filter_bank tells modes apart by where they come to rest, and '{name}' "
                    f"{'has an integrator' if integrates else 'is unstable'} {under}. "
                    "Give stabilising `output_feedback` gains under `control`, or use parity."
                )


def _reference(plant: Plant, given: Mapping[str, float] | None, driven: tuple[int, ...]) -> Array:
    """Return the usual value of each input and set point; zero for those that are not the reference."""
    inputs = len(plant.inputs)
    allowed = np.array([index not in driven if index < inputs else bool(driven) for index in range(len(plant.signals))])
    if given:
        values = np.array([given.get(signal.name, 0.0) for signal in plant.signals])
        for index in np.flatnonzero((values != 0) & ~allowed):
            why = "`control` drives it" if index < inputs else "a set point needs `output_feedback` gains"
            raise NotApplicable(f"filter_bank cannot take '{plant.signals[index].name}' as its reference: {why}.")
        return values
    if not allowed.any():
        raise NotApplicable("filter_bank needs a reference signal, and the plant has no inputs. Use parity or imm.")
    excitation = read_excitation(plant)
    if (means := excitation.mean * allowed).any():
        return means  # type: ignore[no-any-return]
    swings = excitation.amplitude * allowed
    index = swings.argmax() if swings.any() else allowed.argmax()
    return np.eye(len(allowed))[index] * (swings[index] or 1.0)  # type: ignore[no-any-return]
