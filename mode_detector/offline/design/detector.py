"""From a plant to its design."""

import dataclasses
from collections.abc import Sequence

from mode_detector.base.errors import InputError, NotApplicable
from mode_detector.base.files import PathLike
from mode_detector.detection.design.uncertainty import uncertainty_notes
from mode_detector.detection.method import Series
from mode_detector.methods.registry import find_method, read_options
from mode_detector.offline.design.misfit_models import misfit_section
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.modes import likely_continuous
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.supervision import frozen_integrals, read_supervision, uneven_targets


def load_plant(path: PathLike, *, allow_code: bool = False) -> Plant:
    """Read and check a plant file. One that names a xacro file needs `allow_code`."""
    plant = Plant.read(path, allow_code=allow_code)
    read_options(plant)
    return plant


def with_method(plant: Plant, method: str | None) -> Plant:
    """Return the plant with this method. The options under `detector` belong to the method that the file names."""
    if method is None or method == plant.method:
        return plant
    find_method(method)
    return plant.replace(detector={"method": method})


def design_detector(plant: Plant, data: Sequence[Series] = ()) -> Design:
    """Return the design of the plant's method and supervisor, without the analysis that `design` adds."""
    options = read_options(plant)
    method = find_method(plant.method)
    if data and not method.uses_data:
        raise InputError(
            f"{plant.method} is designed from models and does not read recordings. "
            "Fit its models with `mode-detector identify`, or choose a method that learns from data."
        )
    try:
        designed = method.design(plant, options, data)
    except NotApplicable as error:
        raise NotApplicable(f"{plant.where}: {error}" if str(plant.where) else str(error)) from None
    supervision = read_supervision(
        plant.keys.get("supervisor", {}), designed.modes, plant.dt, plant.wiring.timeout, plant.where / "supervisor"
    )
    return Design.assemble(
        {
            **plant.wiring_keys,
            # Defaults are written out, so that the file means the same in every later release.
            "sampling": {
                **plant.keys.get("sampling", {}),
                "timeout": plant.wiring.timeout,
                "max_wait": plant.wiring.max_wait,
            },
            "supervisor": {key: value for key, value in dataclasses.asdict(supervision).items() if value is not None},
            "modes": designed.modes,
            "notes": [*designed.notes, *uncertainty_notes(plant, method)],
            "warnings": [
                *likely_continuous(plant.modes),
                *designed.warnings,
                *uneven_targets(supervision, designed.modes),
                *frozen_integrals(supervision),
            ],
            "predictions": {"method": designed.predictions},
            **misfit_section(plant),
            "detector": {
                "method": plant.method,
                "feedthrough": bool(designed.feedthrough),
                "code": designed.code,
                "parameters": designed.parameters,
            },
        }
    )
