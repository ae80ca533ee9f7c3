"""Simulates a plant, in open loop or under its `control` law."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.errors import InputError, NotApplicable, require_type
from mode_detector.detection.estimate import HEAD, Result
from mode_detector.detection.jit.compiling import compile_function, numba
from mode_detector.detection.method import Series
from mode_detector.offline.simulation.model_errors import ModelErrors
from mode_detector.offline.simulation.scenario import Scenario, draw_scenario
from mode_detector.offline.switching.gains import with_gains
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.actuation import delayed, input_delays, input_limits
from mode_detector.plant.control import Control
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

DIVERGED = 1e60


@dataclass(frozen=True, eq=False)
class Simulation(Series):
    """A simulated run. The mode of row k gives that row's outputs and the step to the next.

    `U` holds the inputs as they are recorded, before their `limits` and `delay`.
    In closed loop, `controller` is the mode whose gains gave each row's input. With a design in the loop, `result`
    holds its estimates.
    """

    X: Array
    reference: Array
    controller: NDArray[np.str_] | None = None
    result: Result | None = None


def simulate(
    plant: Plant, design: Design | None = None, *, open_loop: bool = False, allow_code: bool = False, **scenario: Any
) -> Simulation:
    """Run the plant's `simulation` section; further keywords, such as `seed`, replace its keys.

    The loop is closed when `control` has gains. They then follow the true mode, or, given a `design`, the mode that
    it confirms, from the next sample on.
    """
    return simulate_machine(plant, None, design, scenario, open_loop=open_loop, allow_code=allow_code)


def simulate_machine(
    plant: Plant,
    errors: ModelErrors | None,
    design: Design | None,
    scenario: Mapping[str, Any],
    *,
    open_loop: bool = False,
    allow_code: bool = False,
) -> Simulation:
    """Like `simulate`, on a machine that has these errors against the plant's models."""
    require_type(plant, Plant, "load_plant(path)")
    if design is not None:
        require_type(design, Design, "load_design(path)")
    if not plant.modes:
        cause = (
            "an arm cannot be simulated. Record the arm, or a simulator of it" if plant.arm else "no mode has a model"
        )
        raise NotApplicable(f"{plant.where or plant.name}: there is nothing to simulate: {cause}.")
    plant = plant if open_loop else with_gains(plant)
    control = plant.control if plant.control and plant.control.gains and not open_loop else None
    if design and (design.wiring.input_names, design.wiring.output_names, design.dt) != (
        plant.wiring.input_names,
        plant.wiring.output_names,
        plant.dt,
    ):
        raise InputError(
            "The design's signals or dt are not the plant's. Run `mode-detector design` on this plant file again."
        )
    plant = errors.applied_to(plant) if errors else plant
    run = _Run(plant, errors, draw_scenario(plant, scenario, closed_loop=control is not None), allow_code)
    controller = result = None
    with np.errstate(all="ignore"):
        if control:
            controller, result = run.closed_loop(control, design, allow_code)
        else:
            run.open_loop()
    if not (bounded := (np.abs(run.Y) < DIVERGED).all(axis=1)).all():
        when = bounded.argmin() * plant.dt
        cause = f"the {'loop' if control else 'plant'} is unstable"
        raise NotApplicable(f"{plant.where or plant.name}: the simulation diverges at {when:g} s: {cause}.")
    U, Y = delayed(run.U, run.recorded_after) + run.scenario.input_noise, run.Y
    for column in np.flatnonzero([signal.wrap for signal in plant.outputs]):
        turn = plant.outputs[column].turn
        Y[:, column] = (Y[:, column] + turn / 2) % turn - turn / 2
    if design and not control:
        result = design.detector(allow_code=allow_code).run(U, Y)
    times = np.arange(len(Y), dtype=np.float64) * plant.dt
    return Simulation(
        plant.name, times, U, Y, run.scenario.labels, run.X[:-1], run.scenario.reference, controller, result
    )


def _propagate(A: Array, mode_index: NDArray[np.intp], X: Array) -> None:
    """Add A x to each next row of X, which holds all the other terms."""
    for k in range(len(mode_index)):
        for a in range(X.shape[1]):
            for b in range(X.shape[1]):
                X[k + 1, a] += A[mode_index[k], a, b] * X[k, b]


_propagate_compiled = compile_function(_propagate, (numba.float64[:, :, ::1], numba.intp[::1], numba.float64[:, ::1]))


class _Run:
    """The arrays of a run. Modes with fewer states than the largest are padded with zeros."""

    def __init__(self, plant: Plant, errors: ModelErrors | None, scenario: Scenario, allow_code: bool) -> None:
        self.plant, self.scenario = plant, scenario
        self.speed, self.gain = (errors.speed, errors.gain) if errors else (1.0, np.ones(len(plant.inputs)))
        n = len(scenario.initial_state)
        self.A = np.array([np.pad(mode.A, (0, n - mode.states)) for mode in plant.modes])
        self.B = np.array([np.pad(mode.B, ((0, n - mode.states), (0, 0))) for mode in plant.modes])
        self.C = np.array([np.pad(mode.C, ((0, 0), (0, n - mode.states))) for mode in plant.modes])
        self.functions: dict[int, Callable[..., Any]] = {
            index: mode.function.load(allow_code=allow_code) for index, mode in enumerate(plant.modes) if mode.function
        }
        # `U` holds the commands. One with a negative delay acts within a sample, and is recorded whole samples later.
        self.U = scenario.inputs.copy()
        self.limits = input_limits(plant.wiring)
        self.recorded_after = np.ceil(np.maximum(-input_delays(plant.wiring), 0)).astype(np.intp)
        self.acts_after = input_delays(plant.wiring) + self.recorded_after
        # Every term that does not depend on the state or on feedback.
        self.open_part = delayed(np.clip(self.U, *self.limits), self.acts_after)
        self.acting = self.gain * self.open_part + scenario.bias + (errors.load if errors else 0.0)
        self.X = np.vstack([scenario.initial_state, scenario.process_noise])
        self.Y = scenario.output_noise.copy()
        for index, mode in enumerate(plant.modes):
            rows = scenario.mode_index == index
            acting = self.acting[rows]
            self.X[1:][rows, : mode.states] += acting @ mode.B.T + mode.state_offset
            self.X[1:][rows, mode.states :] = 0
            self.Y[rows] += acting @ mode.D.T + mode.output_offset

    def open_loop(self) -> None:
        mode_index = self.scenario.mode_index
        if self.functions:
            for k, index in enumerate(mode_index.tolist()):
                self.X[k + 1] += self._free_response(index, k)
        else:
            _propagate_compiled(self.A, mode_index, self.X)
        for index, C in enumerate(self.C):
            self.Y[mode_index == index] += self.X[:-1][mode_index == index] @ C.T

    def closed_loop(self, control: Control, design: Design | None, allow_code: bool) -> tuple[Any, Result | None]:
        driven = list(control.inputs)
        if any(mode.D[:, driven].any() for mode in self.plant.modes):
            raise NotApplicable("Feedback through a non-zero D is an algebraic loop. Simulate in open loop.")
        names = design.modes if design else self.plant.mode_names
        # A mode that only the detector knows has no gains, so it leaves the controller as it is.
        laws = {index: control.controller(name) for index, name in enumerate(names) if name in control.gains}
        if not laws:
            raise InputError(
                "None of the design's modes has gains under `control`. Add them, or simulate without the design."
            )
        supervisor = _Supervisor(design, allow_code) if design else None
        active = min(laws)
        z = np.zeros(len(laws[active].A))
        direct = not any(signal.limits or signal.delay for signal in self.plant.inputs)
        drives, columns = self.B[:, :, driven] * self.gain[driven], np.arange(self.U.shape[1])
        chosen = np.zeros(len(self.Y), dtype=np.intp)
        for k, index in enumerate(self.scenario.mode_index.tolist()):
            wanted = supervisor.policy.mode if supervisor else index
            chosen[k] = active = wanted if wanted in laws else active
            law = laws[active]
            self.Y[k] += self.C[index] @ self.X[k]
            error = (
                -self.X[k, : law.D.shape[1]]
                if control.law == "state_feedback"
                else self.scenario.reference[k] - self.Y[k]
            )
            command = law.C @ z + law.D @ error
            z = law.A @ z + law.B @ error
            self.U[k, driven] += command
            if not direct:
                command = np.array([self._arriving(k, column) - self.open_part[k, column] for column in driven])
            if self.functions:
                self.acting[k, driven] += self.gain[driven] * command
            self.X[k + 1] += self._free_response(index, k) + drives[index] @ command
            if supervisor:
                recorded = self.U[k] if direct else self.U[np.maximum(k - self.recorded_after, 0), columns]
                supervisor.step(k, names[active], recorded + self.scenario.input_noise[k], self.Y[k])
        return np.array(names)[chosen], supervisor.result() if supervisor else None

    def _arriving(self, k: int, column: int) -> float:
        """Return a command after its limits and delay. The first command has always been in force."""
        (low, high), (whole, share) = self.limits[:, column].tolist(), divmod(float(self.acts_after[column]), 1)
        later, earlier = (min(max(self.U.item(max(k - int(age), 0), column), low), high) for age in (whole, whole + 1))
        return float(later + share * (earlier - later))

    def _free_response(self, index: int, k: int) -> Array:
        if index not in self.functions:
            return self.A[index] @ self.X[k]  # type: ignore[no-any-return]
        mode, response = self.plant.modes[index], np.zeros(self.X.shape[1])
        try:
            value = self.functions[index](self.X[k, : mode.states].copy(), self.acting[k].copy(), mode.parameters)
            response[: mode.states] = np.reshape(value, mode.states)
        except Exception as error:
            raise InputError(f"{mode.function} failed: {type(error).__name__}: {error}") from error
        return response if self.speed == 1 else self.X[k] + self.speed * (response - self.X[k])


class _Supervisor:
    """A detector and its policy inside the loop."""

    def __init__(self, design: Design, allow_code: bool) -> None:
        self.detector, self.policy = design.detector(allow_code=allow_code), design.policy()
        self._dt = round(design.dt * 1e9)
        self._rows: list[bytes] = []

    def step(self, k: int, applied: str, u: Array, y: Array) -> None:
        if self.detector.follows_controller:
            self.detector.set_applied_mode(applied)
        row = self.detector.step(u, y).row
        self._rows.append(row)
        status, mode, confidence = HEAD.unpack_from(row)[:3]
        self.policy.update(k * self._dt, int(status), int(mode), confidence)

    def result(self) -> Result:
        return Result(np.frombuffer(b"".join(self._rows)).reshape(len(self._rows), -1), self.detector.legend)
