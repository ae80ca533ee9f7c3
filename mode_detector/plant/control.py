"""The `control` section: the feedback law that runs in each mode."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.plant import schema
from mode_detector.plant.location import Location
from mode_detector.plant.matrices import Array, as_matrix
from mode_detector.plant.modes import Mode
from mode_detector.plant.wiring import Wiring

CONTROL_SCHEMA = schema.section(
    "The feedback law, for closed-loop simulation, gain design, stability checks and `filter_bank`.",
    {
        "law": schema.choice(
            "`pid` on one output; `output_feedback`, u = K (r - y); or `state_feedback`, u = -K x.",
            ["pid", "output_feedback", "state_feedback"],
        ),
        "inputs": schema.names("The inputs that the law drives. Default: all."),
        "output": schema.text("The output that a PID controls. Default: the only one."),
        "gains": schema.mapping(
            "The gains of each mode's controller.",
            "mode",
            schema.section(
                "",
                {
                    "K": schema.numbers("Driven inputs x outputs, or x states."),
                    "p": schema.number("Proportional gain."),
                    "i": schema.number("Integral gain, per second."),
                    "d": schema.number("Derivative gain, in seconds."),
                },
            ),
        ),
    },
    required=["law"],
)


@dataclass(frozen=True, eq=False)
class Controller:
    """z+ = A z + B e and u = C z + D e, where e is r - y, or -x for state feedback, and u the driven inputs."""

    A: Array
    B: Array
    C: Array
    D: Array


@dataclass(frozen=True, eq=False)
class Control:
    """A feedback law. `gains` holds `K`, or `p`, `i` and `d`, by mode; it is empty until they are given or designed."""

    law: str
    inputs: tuple[int, ...]
    output: int
    gains: Mapping[str, Mapping[str, Any]]
    dt: float
    output_count: int

    def controller(self, mode: str) -> Controller:
        """Return the controller of a mode. The state has the same meaning in every mode's."""
        gains = self.gains[mode]
        if self.law != "pid":
            K = np.asarray(gains["K"])
            return Controller(np.zeros((0, 0)), np.zeros((0, K.shape[1])), np.zeros((len(K), 0)), K)
        # The state is the integral term, which a change of gains leaves as it is, and the previous error.
        p, i, d = gains["p"], gains["i"] * self.dt, gains["d"] / self.dt
        pick = np.eye(self.output_count)[[self.output]]
        keep = np.flatnonzero([any(other[key] for other in self.gains.values()) for key in "id"])
        A, B, C = np.diag([1.0, 0.0]), np.array([[i], [1.0]]) @ pick, np.array([[1.0, -d]])
        return Controller(A[np.ix_(keep, keep)], B[keep], C[:, keep], (p + i + d) * pick)


def read_control(keys: Mapping[str, Any], wiring: Wiring, modes: Sequence[Mode], where: Location) -> Control:
    """Return the law of a validated `control` section."""
    law = keys["law"]
    driven = keys.get("inputs", wiring.input_names)
    inputs = tuple((where / "inputs").index_of(name, wiring.input_names, "input") for name in driven)
    if not inputs or (law == "pid" and len(inputs) > 1):
        raise (where / "inputs").error(f"must name {'one input' if law == 'pid' else 'the inputs'} for {law} to drive.")
    if law == "pid" and "output" not in keys and len(wiring.outputs) > 1:
        raise where.error("the key 'output' is missing: a PID controls one output.")
    output = (where / "output").index_of(keys.get("output", wiring.output_names[0]), wiring.output_names, "output")
    gains = {}
    if "gains" in keys and modes:
        for name in keys["gains"]:
            (where / "gains").index_of(name, [mode.name for mode in modes], "mode")
        for mode in modes:
            if mode.name not in keys["gains"]:
                raise (where / "gains").error(f"has no entry for the mode '{mode.name}'.")
            gains[mode.name] = _read_gains(
                law, keys["gains"][mode.name], len(inputs), mode, where / "gains" / mode.name
            )
    return Control(law, inputs, output, gains, wiring.dt, len(wiring.outputs))


def _read_gains(law: str, keys: Mapping[str, Any], driven: int, mode: Mode, where: Location) -> dict[str, Any]:
    allowed = "pid" if law == "pid" else "K"
    if not keys or any(key not in allowed for key in keys):
        raise where.error(f"{law} takes {', '.join(allowed)}.")
    if law == "pid":
        return {key: keys.get(key, 0.0) for key in allowed}
    columns, each = (mode.states, "states") if law == "state_feedback" else (len(mode.C), "outputs")
    return {"K": as_matrix(keys["K"], driven, columns, f"driven inputs x {each}", where / "K")}
