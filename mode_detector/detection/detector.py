"""The detector that users hold: it owns a method's workspace and feeds its kernel."""

import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mode_detector.base.errors import InputError, mode_index
from mode_detector.detection.estimate import STALE, WARMING_UP, Estimate, Legend, Result
from mode_detector.detection.frame import Frame
from mode_detector.detection.jit import stepping
from mode_detector.detection.jit.delay_line import delay_line_arrays
from mode_detector.detection.jit.workspace import Io, Workspace
from mode_detector.plant.parsing.matrices import Array

_ARRAYS = (Io.probabilities, Io.residuals, Io.statistics, Io.thresholds, Io.state, Io.magnitude, Io.magnitude_std)
_ndarray = np.ndarray
_step = stepping.step


class Detector:
    """Tells the mode from inputs and outputs. Get one from `Design.detector()`.

    A method builds it from its compiled `kernel` and the first contents of the kernel's slots. The names say what the
    kernel writes to `Io.residuals`, `Io.statistics` and `Io.magnitude`. `keep_alive` is for compiled code whose
    address a slot holds. `state_names` gives a state whose entries mean something to a user, in place of `states`.
    `stamp` is a slot that is told each sample's time in seconds, where that is known.
    """

    def __init__(
        self,
        frame: Frame,
        kernel: Any,
        arrays: Mapping[Any, ArrayLike],
        *,
        residuals: Sequence[str],
        tests: Sequence[str],
        states: int = 0,
        magnitudes: Sequence[str] = (),
        follows_controller: bool = False,
        keep_alive: object = None,
        state_names: Sequence[str] = (),
        stamp: int | None = None,
    ) -> None:
        self.modes = frame.modes
        self.input_names, self.output_names = frame.wiring.input_names, frame.wiring.output_names
        self.residual_names, self.test_names, self.magnitude_names = tuple(residuals), tuple(tests), tuple(magnitudes)
        self.follows_controller = follows_controller
        self._code = (kernel, keep_alive)
        self._workspace = workspace = Workspace({**self._common_arrays(frame, states or len(state_names)), **arrays})
        self.stamp: Any = None if stamp is None else workspace[stamp].reshape(1).data
        workspace[Io.kernel] = getattr(kernel, "address", 0)
        self._initial = workspace.memory.copy()
        self._address = workspace.memory.ctypes.data
        start = workspace.span(Io.status).start
        self._row = workspace.memory[start : workspace.span(Io.magnitude_std).stop]
        self._copy_row = self._row.tobytes
        spans = {
            slot.name: slice(workspace.span(slot).start - start, workspace.span(slot).stop - start) for slot in _ARRAYS
        }
        self.legend = Legend(
            self.modes, self.residual_names, self.test_names, self.magnitude_names, spans, tuple(state_names)
        )
        self._given = workspace[Io.given].data
        self._pack = struct.Struct(f"{len(self._given)}d").pack_into

    def _common_arrays(self, frame: Frame, states: int) -> dict[Any, ArrayLike]:
        inputs, outputs, modes = len(self.input_names), len(self.output_names), len(self.modes)
        sizes = {Io.u_before: inputs, Io.u: inputs, Io.y: outputs, Io.given: 2 * inputs + outputs, Io.state: states}
        sizes |= {Io.recorded: inputs, Io.residuals: len(self.residual_names)}
        sizes |= dict.fromkeys((Io.statistics, Io.thresholds), len(self.test_names))
        sizes |= dict.fromkeys((Io.magnitude, Io.magnitude_std), len(self.magnitude_names))
        return {
            **{slot: np.zeros(sizes.get(slot, ())) for slot in Io},
            Io.controller: -1,
            Io.status: WARMING_UP,
            Io.mode: frame.initial_mode,
            Io.confidence: 1 / modes,
            Io.probabilities: np.full(modes, 1 / modes),
            Io.wraps: [signal.wrap * signal.turn for signal in frame.wiring.signals],
            Io.anchors: np.tile([np.nan, np.nan, 0], (inputs + outputs, 1)),
            **delay_line_arrays(frame),
        }

    def step(self, u: Any, y: Any) -> Estimate:
        """Take the outputs `y` of one sample and the inputs `u` that act from then on. NaN marks a missing value."""
        try:
            done = type(u) is _ndarray and type(y) is _ndarray and _step(self._address, u, y)
        except TypeError:
            done = False
        if not done:
            _step(self._address, _sample(u, self.input_names, "u"), _sample(y, self.output_names, "y"))
        estimate = Estimate()
        estimate.row = self._copy_row()
        estimate.legend = self.legend
        return estimate

    def step_after(self, u_before: Sequence[float], u: Sequence[float], y: Sequence[float]) -> Estimate:
        """Like `step`, where the input in force since the previous sample has only now become known. Internal."""
        self._pack(self._given, 0, *u_before, *u, *y)
        stepping.step_given(self._address)
        return self._snapshot()

    def run(self, U: Any, Y: Any) -> Result:
        """Step through arrays with a row per sample. It goes on from the present state, as `step` does."""
        U, Y = self._series(U, Y)
        rows = np.empty((len(Y), len(self._row)))
        stepping.run(self._address, U, Y, self._row, rows)
        return Result(rows, self.legend)

    def run_after(self, stamps: NDArray[np.int64], U_before: Array, U: Array, Y: Array) -> Result:
        """Like `step_after` for each row, after setting `stamp`. The stamps are nanoseconds. Internal."""
        given = np.ascontiguousarray(np.column_stack([U_before, U, Y, stamps / 1e9]))
        rows = np.empty((len(Y), len(self._row)))
        stepping.run_given()(self._address, given, np.asarray(self.stamp or np.empty(1)), self._row, rows)
        return Result(rows, self.legend)

    def reset(self) -> None:
        """Forget all samples."""
        controller = float(self._workspace[Io.controller])
        self._workspace.memory[:] = self._initial
        self._workspace[Io.controller] = controller

    def set_applied_mode(self, mode: str | None) -> None:
        """Say whose controller runs. Only a detector with `follows_controller` cares; given None it assumes its own."""
        self._workspace[Io.controller] = -1 if mode is None else mode_index(mode, self.modes)

    def stale_estimate(self, status: int = STALE) -> Estimate:
        """Return the last estimate, with this status and no residuals, for a sample that cannot be used. Internal."""
        row = self._row.copy()
        row[[0, 3, 4, 5]] = status, 0, 0, 0
        row[self.legend.spans["residuals"]] = row[self.legend.spans["statistics"]] = np.nan
        return Result(row[None], self.legend)[0]

    def _snapshot(self) -> Estimate:
        estimate = Estimate()
        estimate.row = self._copy_row()
        estimate.legend = self.legend
        return estimate

    def _series(self, U: Any, Y: Any) -> tuple[Array, Array]:
        Y = _table(Y, self.output_names, "Y")
        absent = not self.input_names and (U is None or hasattr(U, "keys") or np.size(U) == 0)
        U = np.zeros((len(Y), 0)) if absent else _table(U, self.input_names, "U")
        if len(U) != len(Y):
            raise InputError(f"U has {len(U)} rows and Y has {len(Y)}. Each needs a row per sample.")
        return U, Y

    def __reduce__(self) -> NoReturn:
        raise TypeError("A detector points into its own memory and cannot be copied. Make another from its design.")


class PythonDetector(Detector):
    """A detector whose `kernel` is a plain Python function of the `Workspace`."""

    def step(self, u: Any, y: Any) -> Estimate:
        """See `Detector.step`."""
        super().step(u, y)
        return self._advance()

    def step_after(self, u_before: Sequence[float], u: Sequence[float], y: Sequence[float]) -> Estimate:
        """See `Detector.step_after`."""
        super().step_after(u_before, u, y)
        return self._advance()

    def run(self, U: Any, Y: Any) -> Result:
        """See `Detector.run`."""
        return self._collect(map(self.step, *self._series(U, Y)))

    def run_after(self, stamps: NDArray[np.int64], U_before: Array, U: Array, Y: Array) -> Result:
        """See `Detector.run_after`."""

        def step(stamp: int, u_before: list[float], u: list[float], y: list[float]) -> Estimate:
            if self.stamp:
                self.stamp[0] = stamp / 1e9
            return self.step_after(u_before, u, y)

        return self._collect(map(step, stamps.tolist(), U_before.tolist(), U.tolist(), Y.tolist()))

    def _collect(self, estimates: Iterable[Estimate]) -> Result:
        rows = b"".join(estimate.row for estimate in estimates)
        return Result(np.frombuffer(rows).reshape(-1, len(self._row)).copy(), self.legend)

    def _advance(self) -> Estimate:
        kernel: Callable[[Workspace], None] = self._code[0]
        if not self._workspace[Io.filling]:
            kernel(self._workspace)
            stepping.finish(self._address)
        return self._snapshot()


def _numbers(value: Any, names: Sequence[str], argument: str) -> Array:
    if hasattr(value, "keys") and names and all(name in value for name in names):
        value = np.stack([value[name] for name in names], axis=-1)  # a mapping or a pandas object goes by name
    try:
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(np.float64), np.nan)
        return np.require(() if value is None else value, np.float64, ["C", "A", "E"])
    except (TypeError, ValueError):
        raise InputError(f"{argument} must be numbers, for {', '.join(names) or 'no signals'}.") from None


def _sample(value: Any, names: Sequence[str], argument: str) -> Array:
    array = _numbers(value, names, argument).ravel()
    if len(array) != len(names):
        raise InputError(f"{argument} has {len(array)} values, but the design has {len(names)}: {', '.join(names)}.")
    return array


def _table(value: Any, names: Sequence[str], argument: str) -> Array:
    array = _numbers(value, names, argument)
    if array.ndim == 1 and len(names) == 1 and value is not None:
        return array[:, None]
    if array.ndim != 2 or array.shape[1] != len(names):
        raise InputError(
            f"{argument} has the shape {array.shape}, but needs a row per sample and {len(names)} columns: "
            f"{', '.join(names)}."
        )
    return array
