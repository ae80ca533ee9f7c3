"""Takes the fitted model from the plant file, or fits one to the data, and checks it against the plant."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.method import Designed, Series
from mode_detector.methods.learned.folds import make_folds
from mode_detector.methods.learned.front_end import band_filters
from mode_detector.methods.learned.layout import LAGS, PREDICTOR_LAGS, Layout
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.matrices import as_array, as_matrix, as_vector
from mode_detector.plant.plant_file import Plant

_REFIT = "Run `mode-detector identify` again."
_SIMULATED = (
    "Simulation runs the plant file's modes, which this detector does not use. Unless they describe the plant well, "
    "go by the held-out scores of `identify` and not by what `design` predicts."
)


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return the detector's numbers. Labelled data replaces a model in the plant file."""
    model = options["model"]
    if data and (model is None or any((series.labels != "").any() for series in data)):
        from mode_detector.methods.learned.training import train

        model = train(plant.wiring, make_folds(plant.wiring, plant.mode_names, data), options["window"]).model
    elif model is None:
        raise NotApplicable(
            "learned needs labelled recordings. Give them with --data and --label, or run `mode-detector identify`."
        )
    elif options["window"] not in (None, model["window"]):
        raise (plant.where / "detector" / "window").error(f"the model was fitted with {model['window']}. {_REFIT}")
    parameters = _checked(plant, model, plant.where / "detector" / "model")
    parameters |= {"sections": band_filters(), "tolerance": options["tolerance"]}
    parameters["temper"] = options["temper"] or model["temper"]
    simulated = bool(plant.modes) and not plant.doubts
    return Designed(list(model["modes"]), parameters, notes=[describe(model), *[_SIMULATED] * simulated])


def describe(model: Mapping[str, Any]) -> str:
    """Return a sentence on what the detector goes by."""
    if len(model["modes"]) == 1:
        return f"There is one mode, so the detector says `unknown` for whatever is unlike '{model['modes'][0]}'."
    experts = sorted(model["experts"], key=lambda expert: -expert["weight"])
    shares = ", ".join(f"{expert['name']} {expert['weight']:.0%}" for expert in experts if expert["weight"] >= 0.005)
    return (
        f"The weights of the local models and classifiers in the decision, with a window of {model['window']} "
        f"samples: {shares}."
    )


def _checked(plant: Plant, model: Mapping[str, Any], where: Location) -> dict[str, Any]:
    """The kernel checks no index, so every size is checked here."""
    wiring = plant.wiring
    for key, names in (("inputs", wiring.input_names), ("outputs", wiring.output_names)):
        if tuple(model[key]) != names:
            raise (where / key).error(f"the model was fitted to {list(model[key])}, not to {list(names)}. {_REFIT}")
    if not np.isclose(model["dt"], plant.dt, atol=0):
        raise (where / "dt").error(f"the model was fitted at {model['dt']:g} s, but dt is {plant.dt:g} s. {_REFIT}")
    layout, modes = Layout(len(wiring.inputs), len(wiring.outputs)), len(model["modes"])
    sizes = {
        **dict.fromkeys(("angles", "growing", "centre", "scale", "width", "reach"), (layout.signals, "signal")),
        **dict.fromkeys(("patience", "error_scale", "error_limit", "quiet"), (layout.outputs, "output")),
        "rest": (layout.inputs, "input"),
        "bias": (modes, "mode"),
    }
    vectors = {key: as_vector(model[key], *size, where / key) for key, size in sizes.items() if key in model}
    for key in ("scale", "width", "reach", "error_scale", "error_limit"):
        if vectors[key].min() <= 0:
            raise (where / key).error("must be positive.")
    if vectors["angles"].tolist() != [signal.wrap for signal in wiring.outputs + wiring.inputs]:
        raise (where / "angles").error(f"the model was fitted with `wrap` on other signals. {_REFIT}")
    if not modes or not model["experts"]:
        raise where.error(f"has no modes or no experts. {_REFIT}")
    rows = layout.history(PREDICTOR_LAGS).stop - layout.outputs + 1
    return {
        **vectors,
        **{key: model[key] for key in ("window", "test_window", "allowance", "longest_hold") if key in model},
        "predictor": as_matrix(model["predictor"], rows, layout.outputs, "features x outputs", where / "predictor"),
        "experts": [_checked_expert(e, layout, modes, where / "experts" / k) for k, e in enumerate(model["experts"])],
    }


def _checked_expert(expert: Mapping[str, Any], layout: Layout, modes: int, where: Location) -> dict[str, Any]:
    G, owners = as_array(expert["coefficients"], where / "coefficients"), as_array(expert["owners"], where / "owners")
    limits = as_vector(expert["limits"], 2, "test", where / "limits")
    fits = G.ndim == 2 and G.size > 0 and owners.ndim == 1 and expert["start"] + len(G) - 1 <= layout.ends[-1]
    fits = fits and (G.shape[1] % len(owners) == 0 if len(owners) else G.shape[1] == modes)
    if not (fits and np.isin(owners, range(modes)).all() and expert["lags"] <= LAGS and limits.min() > 0):
        raise where.error(f"does not fit the plant's signals and modes. {_REFIT}")
    constants = as_vector(expert["constants"], len(owners), "local model", where / "constants")
    return {**expert, "coefficients": G, "owners": owners, "constants": constants, "limits": limits}
