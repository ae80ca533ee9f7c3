"""What a method provides, and what it is given."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mode_detector.detection.frame import Frame
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.parsing.schema import Schema

if TYPE_CHECKING:
    from mode_detector.detection.detector import Detector
    from mode_detector.plant.plant_file import Plant


@dataclass(frozen=True, eq=False)
class Series:
    """A stretch of a recording with a row every `dt`. Y is NaN where a sample is missing; a label may be empty."""

    name: str
    times: Array
    U: Array
    Y: Array
    labels: NDArray[np.str_]


@dataclass(frozen=True)
class Designed:
    """What a method's design gives.

    `parameters` and `predictions` hold arrays, finite numbers, text, and lists or dicts of these; the detector gets
    `parameters` back as JSON gives them. `feedthrough` says that an estimate uses its own sample's input, so that live
    it waits one sample. `notes` and `warnings` are sentences for the user. A design with Python code in its
    parameters lists it in `code`.
    """

    modes: Sequence[str]
    parameters: Mapping[str, Any]
    feedthrough: bool = False
    predictions: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    code: Sequence[str] = ()


@dataclass(frozen=True)
class Method:
    """A detection method.

    `options` are the schemas of its keys under `detector`. `design(plant, options, data)` gets every option, None for
    one without a value or default, and raises `NotApplicable` for a plant that it cannot serve. `check(plant, options)`
    refuses, when the plant file is loaded, what the schemas cannot. `uses_data` says that `design` reads `data`.
    `allows_uncertainty` says that the detector allows for the plant file's `uncertainty`. `finds_faults(keys)` says
    whether these keys under `detector` ask for faults that have no model.
    """

    summary: str
    options: Mapping[str, Schema]
    design: Callable[["Plant", dict[str, Any], Sequence[Series]], Designed]
    detector: Callable[[Frame, Mapping[str, Any]], "Detector"]
    check: Callable[["Plant", dict[str, Any]], object] | None = None
    uses_data: bool = False
    allows_uncertainty: bool = False
    finds_faults: Callable[[Mapping[str, Any]], bool] = lambda keys: False

    def is_fault_monitor(self, plant: "Plant") -> bool:
        """Whether the detector is to find faults that have no model. Any error that it absorbed could be one."""
        return len(plant.modes) == 1 or self.finds_faults(plant.keys.get("detector", {}))


def lazy(module: str, function: str) -> Callable[..., Any]:
    """Return a function that is imported when first called: a robot needs no design code, and `design` no numba."""

    def call(*arguments: Any) -> Any:
        return getattr(importlib.import_module(module), function)(*arguments)

    return call
