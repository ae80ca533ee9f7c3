"""The model of each mode."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mode_detector.plant.arm.section import PAYLOAD_KEYS
from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrices import Array, as_array, as_covariance, as_matrix, as_vector
from mode_detector.plant.user_functions import Code
from mode_detector.plant.wiring import Wiring

MAX_MODES = 64
MAX_STATES = 200


def _matrix(description: str) -> schema.Schema:
    return schema.either(schema.numbers(description), schema.text(""))


_NOISE_KEYS = {
    "Q": _matrix("Covariance of the process noise v per sample: a scalar, a diagonal or a matrix."),
    "R": _matrix("Covariance of the measurement noise w, written like Q. It must be positive definite."),
}
NOISE_SCHEMA = schema.section("Q and R for the modes that do not give their own.", _NOISE_KEYS)
MODES_SCHEMA = schema.mapping(
    "A state-space model of each mode, in which x+ is the next sample's state: x+ = A x + B u + state_offset + v, "
    "y = C x + D u + output_offset + w. Any matrix may be read from a file, as `file.npz` or `file.mat:variable`.",
    "mode",
    schema.section(
        "",
        {
            "A": _matrix("The state matrix, states x states."),
            "B": _matrix("The input matrix, states x inputs."),
            "C": _matrix("The output matrix, outputs x states."),
            "D": _matrix("The feedthrough matrix, outputs x inputs. Default: zero."),
            **_NOISE_KEYS,
            "state_offset": _matrix("A constant in the state equation. Default: zero."),
            "output_offset": _matrix("A constant in the output equation. Default: zero."),
            "continuous": schema.flag(
                "Set this if A, B and `state_offset` give dx/dt. They are then discretised with a zero-order hold. Q "
                "and R stay per sample.",
                False,
            ),
            "file": schema.text(
                "A .npz or .mat file whose variables A, B, C, ... fill the keys not given. "
                "Its `Ts` or `dt`, if any, must equal `dt`, or be 0 for a continuous model."
            ),
            "extends": schema.text("Another mode, from which this one takes the keys that it does not give."),
            "function": schema.text(
                "For a nonlinear mode, `file.py:name` in place of A and B: x+ = name(x, u, parameters) + v."
            ),
            "parameters": schema.numbers("The numbers that `function` is given."),
            **PAYLOAD_KEYS,
        },
    ),
) | {"maxProperties": MAX_MODES}


@dataclass(frozen=True, eq=False)
class Mode:
    """A discrete-time model. With a `function`, that replaces A x + B u, and A and B are zero."""

    name: str
    A: Array
    B: Array
    C: Array
    D: Array
    Q: Array
    R: Array
    state_offset: Array
    output_offset: Array
    function: Code | None
    parameters: Array

    @property
    def states(self) -> int:
        """The size of the state."""
        return len(self.A)


def read_modes(
    entries: Mapping[str, Mapping[str, Any]], noise: Mapping[str, Any], wiring: Wiring, folder: Path, where: Location
) -> tuple[Mode, ...]:
    """Return the models of a validated `modes` section; none if it only names the modes or gives their masses."""
    if not any(entry.keys() - PAYLOAD_KEYS for entry in entries.values()):
        return ()
    return tuple(
        _read_mode(name, {**noise, **_inherited(name, entries, where)}, wiring, folder, where / name)
        for name in entries
    )


def likely_continuous(modes: Sequence[Mode]) -> list[str]:
    """Return a warning for each mode that explodes within a few samples, and would be stable if A gave dx/dt."""
    poles = {mode.name: np.linalg.eigvals(mode.A) for mode in modes}
    return [
        f"The mode '{name}' has a pole of size {np.abs(each).max():.3g} per sample. If its A gives dx/dt, "
        "add `continuous: true`."
        for name, each in poles.items()
        if np.abs(each).max() > 1.1 and each.real.max() < 1e-9
    ]


def _inherited(name: str, entries: Mapping[str, Mapping[str, Any]], where: Location) -> dict[str, Any]:
    lineage = [name]
    while parent := entries[lineage[-1]].get("extends"):
        at = where / lineage[-1] / "extends"
        at.index_of(parent, entries, "mode")
        if parent in lineage:
            raise at.error(f"goes in a circle: {' -> '.join([*lineage, parent])}.")
        lineage.append(parent)
    return {key: value for ancestor in reversed(lineage) for key, value in entries[ancestor].items()}


def _read_mode(name: str, keys: Mapping[str, Any], wiring: Wiring, folder: Path, where: Location) -> Mode:
    inputs, outputs = len(wiring.inputs), len(wiring.outputs)
    states = _state_count(keys, wiring, where)

    def matrix(key: str, rows: int, columns: int, meaning: str) -> Array:
        return as_matrix(keys.get(key, np.zeros((rows, columns))), rows, columns, meaning, where / key)

    A = matrix("A", states, states, "states x states")
    B = matrix("B", states, inputs, "states x inputs")
    state_offset = as_vector(keys.get("state_offset", 0.0), states, "state", where / "state_offset")
    if keys.get("continuous"):
        A, B, state_offset = _sample(A, B, state_offset, wiring.dt, where / "A")
    no_feedthrough = not as_array(keys.get("D", 0.0), where / "D").any() and np.size(keys.get("D", 0.0)) == 1
    return Mode(
        name=name,
        A=A,
        B=B,
        C=matrix("C", outputs, states, "outputs x states"),
        D=np.zeros((outputs, inputs)) if no_feedthrough else matrix("D", outputs, inputs, "outputs x inputs"),
        Q=as_covariance(keys["Q"], states, "state", where / "Q"),
        R=as_covariance(keys["R"], outputs, "output", where / "R", definite=True),
        state_offset=state_offset,
        output_offset=as_vector(keys.get("output_offset", 0.0), outputs, "output", where / "output_offset"),
        function=Code.read(keys["function"], folder, where / "function") if "function" in keys else None,
        parameters=as_array(keys.get("parameters", []), where / "parameters").ravel(),
    )


def _state_count(keys: Mapping[str, Any], wiring: Wiring, where: Location) -> int:
    """Check that the keys make a whole model, and return the size of its state."""
    nonlinear = "function" in keys
    for key in ("A", "B", "continuous") if nonlinear else ("parameters",):
        if key in keys:
            raise (where / key).error(f"has no effect {'beside' if nonlinear else 'without'} `function`.")
    dynamics = [] if nonlinear else ["A", "B"] if wiring.inputs else ["A"]
    for key in [*dynamics, "C", "Q", "R"]:
        if key not in keys:
            shared = " Give it here, or for all modes under `noise`." if key in _NOISE_KEYS else ""
            raise where.error(f"the matrix {key} is missing.{shared}")
    sizing = "C" if nonlinear else "A"
    array = as_array(keys[sizing], where / sizing)
    states = array.size // len(wiring.outputs) if nonlinear else len(np.atleast_1d(array))
    if not 1 <= states <= MAX_STATES:
        raise (where / sizing).error(f"gives {states} states; the limit is 1 to {MAX_STATES}.")
    return states


def _sample(A: Array, B: Array, offset: Array, dt: float, where: Location) -> tuple[Array, Array, Array]:
    from scipy.linalg import expm  # slow to import

    top = np.column_stack([A, B, offset])
    square = np.vstack([top, np.zeros((top.shape[1] - len(A), top.shape[1]))])
    with np.errstate(all="ignore"):
        held = expm(square * dt)[: len(A)]
    if not np.isfinite(held).all():
        raise where.error(f"overflows within one sample of {dt:g} s. Check its signs and units.")
    return held[:, : len(A)].copy(), held[:, len(A) : -1].copy(), held[:, -1].copy()
