"""Gives a plant its gains, designed or given, under both `control` and `supervisor`."""

import copy
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mode_detector.base.errors import InputWarning, NotApplicable
from mode_detector.plant.control import DESIGN_SCHEMA, Control
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrices import as_covariance
from mode_detector.plant.parsing.validation import with_defaults
from mode_detector.plant.plant_file import Plant

DIGITS = 6  # designed gains are rounded before they are analysed, so that what is printed is what is proved

Gains = Mapping[str, Any]


def with_gains(plant: Plant) -> Plant:
    """Return the plant with its gains under `control.gains`, and in the supervisor's targets."""
    if plant.control is None:
        return plant
    keys = plant.keys["control"]
    if designs_gains(plant):
        for doubt in plant.doubts:
            warnings.warn(
                f"The gains are designed from models that `identify` marked as unreliable. {doubt.problem}",
                InputWarning,
                stacklevel=1,
            )
        plant = _replace_gains(plant, _design_gains(plant, plant.control))
    elif "gains" not in keys:
        return _replace_gains(plant, _read_targets(plant)) if "parameters" in keys and plant.modes else plant
    return _write_targets(plant)


def with_trusted_gains(plant: Plant) -> Plant:
    """Like `with_gains`, but where gains would be designed from doubtful models, the plant gets none."""
    if not (plant.doubts and designs_gains(plant)):
        return with_gains(plant)
    kept = {key: value for key, value in plant.keys["control"].items() if key not in ("design", "parameters")}
    return plant.replace(control=kept)


def designs_gains(plant: Plant) -> bool:
    """Whether the plant asks for its gains to be designed."""
    return plant.keys.get("control", {}).get("design", False) is not False


def _replace_gains(plant: Plant, gains: Mapping[str, Gains]) -> Plant:
    kept = {key: value for key, value in plant.keys["control"].items() if key != "design"}
    return plant.replace(control=kept | {"gains": gains})


def _design_gains(plant: Plant, control: Control) -> dict[str, Gains]:
    where, request = plant.where / "control" / "design", plant.keys["control"]["design"]
    if not plant.modes or any(mode.function for mode in plant.modes):
        raise where.error("needs a linear model of each mode. Write them, or fit them with `mode-detector identify`.")
    options = with_defaults({} if request is True else request, DESIGN_SCHEMA)
    gains: dict[str, Gains] = {}
    for mode in plant.modes:
        try:
            designed = _design_mode(plant, mode, control, options, where)
        except NotApplicable as error:
            raise where.error(f"the mode '{mode.name}': {error}") from None
        gains[mode.name] = {key: _rounded(value).tolist() for key, value in designed.items()}
    return gains


_rounded = np.vectorize(lambda number: float(f"{number:.{DIGITS}g}"))


def _design_mode(plant: Plant, mode: Mode, control: Control, options: Mapping[str, Any], where: Location) -> Gains:
    from mode_detector.offline.switching import loops, pid, quadratic  # scipy.optimize is slow to import

    if control.law == "pid":
        response_time = options["response_time"] or 10 * control.dt
        delay = loops.loop_delays(plant, control)[0]
        return pid.tune_pid(mode, control, options["terms"], response_time, options["peak"], delay)
    weights = {"state_weight": mode.C.T @ mode.C, "input_weight": 1.0}
    weights |= {key: options[key] for key in weights if options[key] is not None}
    Wx = as_covariance(weights["state_weight"], mode.states, "state", where / "state_weight")
    Wu = as_covariance(weights["input_weight"], len(control.inputs), "input", where / "input_weight", definite=True)
    if not Wx.any():
        raise (where / "state_weight").error("must not be all zero.")
    B, D = mode.B[:, control.inputs], mode.D[:, control.inputs]
    if control.law == "state_feedback":
        return {"K": quadratic.state_feedback(mode.A, B, Wx, Wu)}
    K = quadratic.output_feedback(mode.A, B, mode.C, Wx, Wu)
    return {"K": np.linalg.solve(np.eye(len(K)) - K @ D, K)}  # the same input from y = C x + D u


def _names(plant: Plant, key: str, shape: tuple[int, ...]) -> str | list[str] | None:
    """Return the name of a gain, or of each number in it."""
    given = plant.keys["control"].get("parameters", {})
    name: str | list[str] | None = given.get(key, None if "node" in given else key)
    if key == "K" and isinstance(name, str) and "node" not in given:
        return [f"{name}_{row}_{column}" for row, column in np.ndindex(shape)]
    if isinstance(name, list) and len(name) != np.prod(shape):
        raise (plant.where / "control" / "parameters" / key).error(f"must name all {np.prod(shape)} numbers of K.")
    return name


def _target(plant: Plant, supervisor: dict[str, Any], mode: str) -> tuple[dict[str, Any], Location]:
    """Return a mode's table in the supervisor's keys, adding it if need be."""
    node = plant.keys["control"].get("parameters", {}).get("node")
    table, where = supervisor, plant.where / "supervisor"
    for key in ("parameters", node, mode) if node else ("gains", mode):
        table, where = table.setdefault(key, {}), where / key
    return table, where


def _look_up(table: Mapping[str, Any], name: str) -> Any:
    """Return the value of a dotted name, which may be written nested, or None."""
    for key, value in table.items():
        if isinstance(value, Mapping) and name.startswith(f"{key}."):
            if (found := _look_up(value, name[len(key) + 1 :])) is not None:
                return found
        elif key == name:
            return value
    return None


def _write_targets(plant: Plant) -> Plant:
    assert plant.control
    supervisor = copy.deepcopy(plant.keys.get("supervisor", {}))
    gains = plant.control.gains or plant.keys["control"]["gains"]
    named = plant.keys["control"].get("parameters", {})
    used = [key for key in "Kpid" if key in named or any(np.any(entry.get(key, 0)) for entry in gains.values())]
    for mode, entry in gains.items():
        table, where = _target(plant, supervisor, mode)
        for key in used:
            numbers = np.atleast_2d(entry.get(key, 0.0))
            names, values = _names(plant, key, numbers.shape), numbers.ravel().tolist()
            if names is None:
                raise (plant.where / "control" / "parameters").error(f"must name the node's parameter for {key}.")
            if isinstance(names, str):
                names, values = [names], [values] if key == "K" else values
            for name, value in zip(names, values, strict=True):
                if (present := _look_up(table, name)) is None:
                    table[name] = value
                elif present != value:
                    raise where.error(f"sets {name} to {present}, but `control` gives {value}. Remove one of them.")
    return plant.replace(supervisor=supervisor)


def _read_targets(plant: Plant) -> dict[str, Gains]:
    assert plant.control
    supervisor, control = copy.deepcopy(plant.keys.get("supervisor", {})), plant.control
    named = plant.keys["control"]["parameters"]
    gains: dict[str, Gains] = {}
    for mode in plant.modes:
        table, where = _target(plant, supervisor, mode.name)
        if control.law == "pid":
            names = {
                key: named.get(key, key) for key in "pid" if key in named or ("node" not in named and key in table)
            }
            entry = {key: _numbers(table, name, 1, where)[0] for key, name in names.items()}
        else:
            shape = (len(control.inputs), mode.states if control.law == "state_feedback" else len(mode.C))
            listed = _names(plant, "K", shape) or []
            count, each = (shape[0] * shape[1], [listed]) if isinstance(listed, str) else (1, listed)
            entry = {"K": np.reshape([_numbers(table, name, count, where) for name in each], shape)} if each else {}
        if not entry:
            raise (plant.where / "control" / "parameters").error(f"names no gain of the mode '{mode.name}'.")
        gains[mode.name] = entry
    return gains


def _numbers(table: Mapping[str, Any], name: str, count: int, where: Location) -> Any:
    values = np.ravel(_look_up(table, name))
    if values.dtype.kind != "f" or len(values) != count:
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise where.error(f"must give {wanted} for {name}, which `control.parameters` names.")
    return values
