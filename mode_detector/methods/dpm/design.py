"""Offline maths of the data projection method: the regressors, the records, the noise and the thresholds."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import chdtri, fdtri, lambertw

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.method import Designed, Series
from mode_detector.methods.dpm import fitting
from mode_detector.methods.dpm.records import Layout, Record, recorded, simulated
from mode_detector.plant.parsing.matrices import Array, as_covariance
from mode_detector.plant.plant_file import Plant

ONLY_MODE = "running"
LAG, PAST_OUTPUTS = 10, 4  # without data to choose by
OUTLIER_CHANCE = 1e-6  # a sample is set aside no more often than this
KNOWN = 1e12  # the degrees of freedom of a noise that is given
SLOW_REBUILD = 2e6  # window times regressors squared: about a millisecond
WINDOW_PER_REGRESSOR = 10  # a short window learns a new mode before the evidence for the switch has added up
MOST_REGRESSORS = 1000


@dataclass
class _Findings:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    predictions: dict[str, Any] = field(default_factory=dict)


def read_noise(plant: Plant, options: Mapping[str, Any]) -> Array | None:
    """Return the option R as a matrix."""
    if options["R"] is None:
        return None
    return as_covariance(options["R"], len(plant.outputs), "output", plant.where / "detector" / "R", definite=True)


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return the method's numbers: from recordings, else from the models, else for the stream alone."""
    findings, outputs = _Findings(), len(plant.outputs)
    records = recorded(plant, data) if data else simulated(plant) if plant.modes else {}
    if "" in records and not records[""]:
        raise NotApplicable("dpm was given recordings without any samples. Check them with `mode-detector inspect`.")
    centre = _centre(records, options["offset"], len(plant.signals))
    layout = _layout(plant, options, records, centre, findings)
    window = _window(layout, options["window"], findings)
    rows = [fitting.usable_rows(name, record, layout, centre, 2 * layout.depth) for name, record in records.items()]
    fits = dict(zip(records, (fitting.fit(part, layout.size) for part in rows), strict=True))
    noises, degrees = _noises(list(fits.values()), read_noise(plant, options))
    named = {name: fit for name, fit in fits.items() if name}
    parameters = {
        "entries": layout.entries,
        "centre": centre,
        "find_centre": layout.offset and not records,
        "window": window,
        "least_rows": min(window, _least_rows(layout)) - 1,
        "recognition_window": options["recognition_window"],
        "records": [fit.triangle[: layout.size] for fit in named.values()],
        "noises": noises[: 1 + len(named)],
        "twins": _twins(named, noises, findings),
        "outliers": options["outliers"],
        **_thresholds(outputs, degrees, options),
    }
    findings.predictions |= {"lag": layout.lag, "past_outputs": layout.past_outputs, "window": window}
    findings.notes += _summary(plant, layout, window, records, bool(data))
    if noises:
        findings.predictions["noise_std"] = np.sqrt(np.diag(noises[0]))
    if plant.mode_names and not named:
        findings.warnings.append("The modes cannot be named without data. Give labelled recordings with --data.")
    return Designed(list(named) or [ONLY_MODE], parameters, feedthrough=layout.feedthrough, **vars(findings))


def _centre(records: Mapping[str, Record], offset: bool, signals: int) -> Array:
    """Return the level of each signal. Taking it out keeps a large offset from costing digits."""
    if not records or not offset:
        return np.zeros(signals)
    table = np.vstack([stretch for record in records.values() for stretch in record])
    return np.array([np.median(column[known]) if (known := np.isfinite(column)).any() else 0.0 for column in table.T])


def _layout(
    plant: Plant, options: Mapping[str, Any], records: Mapping[str, Record], centre: Array, findings: _Findings
) -> Layout:
    lag, past, inputs, outputs = options["lag"], options["past_outputs"], len(plant.inputs), len(plant.outputs)
    feedthrough = bool(inputs) and _feedthrough(plant, options["feedthrough"], findings)
    layout = Layout(inputs, outputs, lag or 0, past or 0, feedthrough, options["offset"])
    if layout.size > MOST_REGRESSORS:
        raise NotApplicable(f"dpm takes up to {MOST_REGRESSORS} regressors, not {layout.size}. Set a smaller `lag`.")
    if not layout.size and past == 0 and (lag == 0 or not inputs):
        raise NotApplicable("dpm has nothing to explain the outputs by. Raise `lag` or `past_outputs`.")
    if records and None in (lag, past):
        layout, findings.predictions["criterion"] = fitting.choose_layout(records, layout, centre, lag, past)
        if len(criterion := findings.predictions["criterion"]) > 1 and layout.lag == len(criterion) - 1:
            findings.warnings.append("The fit still improves at the longest lag that was tried. Try a larger `lag`.")
    elif not records:
        half = fitting.MOST_REGRESSORS // 2
        layout = replace(
            layout,
            lag=min(LAG, max(half // max(inputs, 1), 1)) if lag is None else lag,
            past_outputs=min(PAST_OUTPUTS, max(half // outputs, 1)) if past is None else past,
        )
    return layout


def _feedthrough(plant: Plant, given: bool | None, findings: _Findings) -> bool:
    if given is not None:
        return given
    if plant.modes:
        return any(mode.D.any() for mode in plant.modes)
    if plant.control or {"parameters", "controllers", "gains"} & set(plant.keys.get("supervisor", {})):
        return False
    findings.notes.append(
        "If a controller computes an input from the same sample's outputs, set `feedthrough: false`; "
        "otherwise the fit learns the controller and misses changes of the plant."
    )
    return True


def _least_rows(layout: Layout) -> int:
    """Return the rows that the sliding fit must have before it raises alarms: the paper's L."""
    return max(2 * layout.size + layout.outputs, 30)


def _window(layout: Layout, given: int | None, findings: _Findings) -> int:
    window = given or max(
        min(WINDOW_PER_REGRESSOR * layout.size, int(SLOW_REBUILD / layout.size**2)), _least_rows(layout)
    )
    if window < layout.size + 2:
        raise NotApplicable(
            f"dpm has {layout.size} regressors, which explain any window of {window} samples. "
            f"Set a `window` of at least {layout.size + 2}."
        )
    if window * layout.size**2 > SLOW_REBUILD:
        findings.warnings.append(
            f"With {layout.size} regressors, a step after a sudden change of a signal's scale can take over a "
            "millisecond. `past_outputs` allows a smaller `lag`."
        )
    return window


def _noises(fits: Sequence[fitting.Fit], given: Array | None) -> tuple[list[Array], float]:
    """Return the noise of the sliding fit and of each record, and its degrees of freedom. Empty: learn it live."""
    if given is not None:
        return [given] * (1 + len(fits)), KNOWN
    if not fits:
        return [], KNOWN
    degrees = sum(fit.degrees for fit in fits)
    pooled = np.sum([fit.squares for fit in fits], axis=0) / degrees
    if fitting.noise_is_common(fits, pooled):
        return [pooled] * (1 + len(fits)), degrees
    each = [fit.squares / fit.degrees for fit in fits]
    return [fitting.envelope(each, pooled), *each], min(fit.degrees for fit in fits)


def _thresholds(outputs: int, noise_degrees: float, options: Mapping[str, Any]) -> dict[str, Any]:
    """The cumulative sum of t - drift exceeds h with a chance under exp(-theta h), if E exp(theta (t - drift)) = 1."""
    chance, drift = options["false_alarm"], outputs + 2 * np.sqrt(outputs)
    ratio = drift / outputs
    theta = (1 + lambertw(-ratio * np.exp(-ratio)).real / ratio) / 2
    degrees = outputs * np.arange(1, options["recognition_window"] + 1)
    if noise_degrees < KNOWN:  # an estimated noise has an error, which makes the statistics F-distributed
        limits = degrees / fdtri(outputs * noise_degrees, degrees, chance)
    else:
        limits = chdtri(degrees, chance)
    return {
        "drift": drift,
        "threshold": -np.log(chance) / theta,
        "limits": [0.0, *limits],
        "sample_limit": chdtri(outputs, min(chance, OUTLIER_CHANCE)) * limits[0] / chdtri(outputs, chance),
    }


def _twins(fits: Mapping[str, fitting.Fit], noises: Sequence[Array], findings: _Findings) -> Array:
    """Return which pairs of modes cannot be told apart."""
    names, twins = list(fits), np.zeros((len(fits), len(fits)))
    for i, j in itertools.combinations(range(len(names)), 2):
        apart = fitting.separation(fits[names[i]], fits[names[j]], (noises[1 + i] + noises[1 + j]) / 2)
        findings.predictions.setdefault("separation", {})[f"{names[i]} / {names[j]}"] = apart
        if not apart:
            twins[i, j] = twins[j, i] = np.array_equal(noises[1 + i], noises[1 + j])
            findings.warnings.append(
                f"The modes '{names[i]}' and '{names[j]}' cannot be told apart: they answer the inputs alike, "
                f"so {'both' if twins[i, j] else 'the quieter one'} will be reported as `ambiguous`."
            )
    return twins


def _summary(plant: Plant, layout: Layout, window: int, records: Mapping[str, Record], has_data: bool) -> list[str]:
    dwell = min(window, _least_rows(layout)) + layout.depth
    notes = [
        (
            f"Outputs are explained by {layout.lag * bool(layout.inputs)} past inputs and {layout.past_outputs} past "
            f"outputs. The times of switches are found when they are at least {dwell} samples ({dwell * plant.dt:g} "
            "s) apart."
        )
    ]
    if "" in records:
        notes.append(
            "The recordings have no labels. They are taken as free of switches, and set the lag and the noise."
        )
    elif records and not has_data:
        notes.append("There are no recordings, so the modes were learnt from simulated runs of their models.")
    if not any(records):
        notes.append(f"Switches are reported as alarms; the mode is always '{ONLY_MODE}'.")
    return notes
