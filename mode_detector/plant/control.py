"""The `control` section: the feedback law that runs in each mode."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrices import Array, as_matrix
from mode_detector.plant.wiring import Wiring

DESIGN_SCHEMA = schema.section(
    "Designs each mode's gains, in place of `gains`. `true` takes the defaults.",
    {
        "terms": schema.choice("For `pid`: the terms to use.", ["pi", "pid"], "pi"),
        "response_time": schema.number(
            "For `pid`: the quickest response to aim for, in seconds. It is one over the highest crossover frequency "
            "in rad/s. Default: 10 samples.",
            above=0,
        ),
        "peak": schema.number(
            "For `pid`: the highest peak allowed in the sensitivity and the complementary sensitivity. A lower one is "
            "more robust.",
            1.2,
            above=1,
        ),
        "state_weight": schema.numbers(
            "For designing K: the weight Wx in the quadratic cost x' Wx x + u' Wu u, written like Q. Default: C' C."
        ),
        "input_weight": schema.numbers(
            "For designing K: the weight Wu in that cost, for the driven inputs. Default: 1."
        ),
    },
)
_LAW_KEYS = {
    "pid": ("p", "i", "d", "terms", "response_time", "peak", "node"),
    "output_feedback": ("K", "state_weight", "input_weight", "node"),
    "state_feedback": ("K", "state_weight", "input_weight", "node"),
}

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
                    "K": schema.numbers(
                        "The gain matrix, with a row per driven input and a column per output, or per state under "
                        "`state_feedback`."
                    ),
                    "p": schema.number("Proportional gain."),
                    "i": schema.number("Integral gain, per second."),
                    "d": schema.number("Derivative gain, in seconds."),
                },
            ),
        ),
        "design": schema.either(DESIGN_SCHEMA, schema.flag("")),
        "parameters": schema.section(
            "The names that the gains have under `supervisor`. The command `design` writes the gains there. If this "
            "section has neither `gains` nor `design`, it reads them from there instead.",
            {
                "node": schema.text("The node under `supervisor.parameters`. Default: `supervisor.gains` is used."),
                "p": schema.text("The name of the proportional gain. Default without `node`: `p`."),
                "i": schema.text("The name of the integral gain. Default without `node`: `i`."),
                "d": schema.text("The name of the derivative gain. Default without `node`: `d`."),
                "K": schema.either(
                    schema.text(
                        "The node's array parameter that holds K row by row, or a list with a name per number. "
                        "Default without `node`: `K`, which gives `K_0_0`, `K_0_1`, ..."
                    ),
                    schema.names(""),
                ),
            },
        ),
        "recovery": schema.number(
            "The least seconds for which the right gains act before the mode changes again. The tolerable detection "
            "delay is computed from it. Default: the time in which any error shrinks tenfold.",
            above=0,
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
    _check_keys(keys, where)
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


def _check_keys(keys: Mapping[str, Any], where: Location) -> None:
    if "gains" in keys and keys.get("design", False) is not False:
        raise (where / "design").error("give either this or `gains`.")
    for section in ("design", "parameters"):
        for key in keys[section] if isinstance(keys.get(section), Mapping) else ():
            if key not in _LAW_KEYS[keys["law"]]:
                raise (where / section / key).error(f"has no effect under the law {keys['law']}.")
    names = [name for key, name in keys.get("parameters", {}).items() if key in "pid"]
    if len(set(names)) < len(names):
        raise (where / "parameters").error("gives two gains the same name.")


def _read_gains(law: str, keys: Mapping[str, Any], driven: int, mode: Mode, where: Location) -> dict[str, Any]:
    allowed = "pid" if law == "pid" else "K"
    if not keys or any(key not in allowed for key in keys):
        raise where.error(f"{law} takes {', '.join(allowed)}.")
    if law == "pid":
        return {key: keys.get(key, 0.0) for key in allowed}
    columns, each = (mode.states, "states") if law == "state_feedback" else (len(mode.C), "outputs")
    return {"K": as_matrix(keys["K"], driven, columns, f"driven inputs x {each}", where / "K")}
