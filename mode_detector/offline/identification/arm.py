"""`identify` for a plant with `arm`: calibrates it, scores it on data that was held out, and reports each joint."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any
from warnings import catch_warnings, simplefilter

import numpy as np
from numpy.typing import NDArray

from mode_detector.base.errors import InputError, InputWarning, hint
from mode_detector.detection.method import Series
from mode_detector.methods.payload.calibrating import Examples, Fit, calibrate
from mode_detector.methods.payload.design import centre_tolerance
from mode_detector.methods.payload.differencing import EFFORT
from mode_detector.methods.payload.regressors import Rows, along
from mode_detector.methods.registry import read_options
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.findings import listed
from mode_detector.offline.identification.arm_checks import (
    check_efforts,
    check_signals,
    without_glitches,
    wrong_velocities,
)
from mode_detector.offline.identification.result import Identification
from mode_detector.offline.replaying.readings import readings_of
from mode_detector.offline.replaying.replay import Replayer
from mode_detector.offline.replaying.scoring import Scores, score
from mode_detector.offline.verdicts import Verdict, count_stays, failures, figures_of, gaps, in_words
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.arm.section import METHOD, Arm
from mode_detector.plant.identified import Doubt, identified_section
from mode_detector.plant.plant_file import Plant

ROW_SPACING, MOST_ROWS = 0.05, 4000  # seconds between the rows that are fitted, unless there would be more than this
LEAST_SECONDS = 3.0
AFTER_CHANGE = 0.5  # seconds before and after a change of label that are not fitted
MOST_GRIPS = 16
FOLDS = 3
POOR_MOTION = 0.15  # the share of a joint's prior error that may be left
POOR_FIT = 0.1  # the share of the efforts that may be unexplained

Indices = NDArray[np.intp]


def identify_arm(
    plant: Plant, data: Sequence[Series], budget: float | None, progress: Callable[[str], object]
) -> Identification:
    """Return the plant with `arm.calibration`. Its modes stay as they are."""
    arm = plant.arm
    assert arm
    if plant.method != METHOD:
        raise InputError(
            f"An arm is identified for the method {METHOD}, and not for {plant.method}. Leave out --method and "
            "`detector.method`."
        )
    if budget is not None:
        raise InputError(
            "An arm takes no budget of false switches. Its thresholds follow from the calibration. Leave out "
            "--false-switches-per-hour."
        )
    warnings = _check_labels(plant, data)
    check_signals(arm, data)
    if read_options(plant)["use_velocity"] and (wrong := wrong_velocities(arm, data, plant.dt)):
        plant = plant.replace(detector=plant.keys.get("detector", {}) | {"use_velocity": False})
        warnings.append(
            f"The velocity of {listed(wrong)} is not the slope of the position, so all velocities are computed from "
            "the positions."
        )
    progress("calibrating the arm")
    examples, fitted, grips = _examples(plant, arm, data)
    sound = without_glitches(arm, examples)
    examples = examples[sound]
    check_efforts(arm, examples)
    calibrated, fit = _calibrated(plant, arm, examples)
    folds, whole = _folds(data, fitted)
    of_examples = np.concatenate([each[rows] for each, rows in zip(folds, fitted, strict=True)])[sound]
    held_out: list[tuple[Design, Series]] = []
    for fold in range(FOLDS):
        progress("cross-validating")
        design = design_detector(_calibrated(plant, arm, examples[of_examples != fold])[0])
        for series, each in zip(data, folds, strict=True):
            held_out += [(design, part) for part in _part(plant, series, each == fold)]
    scores, figures = _scored(held_out)
    figures |= {"method": METHOD, "whole_recordings": whole}
    calibrated = calibrated.replace(identified=identified_section([series.name for series in data], [], figures))
    design = design_detector(calibrated)
    failed, doubts = list(failures(figures, plant.mode_names)), list(_doubts(arm, examples, fit))
    failed += [Doubt(warning, "") for warning in design.warnings]
    return Identification(
        plant=calibrated,
        scores=scores,
        candidates={METHOD: scores} if len(scores.confusion) > 1 else {},
        order=0,
        input_delay=0,
        unknown_share=figures["unknown_share"],
        budget_supported=None,
        notes=[_joint_table(arm, fit), *_unit(arm, fit), *_centres(arm, fit, grips), *design.notes],
        warnings=[*warnings, *map(str, [*doubts, *failed])],
        verdict=Verdict.of(
            in_words(figures, plant.mode_names, "held-out data"), failed, [*doubts, *gaps(figures, plant.mode_names)]
        ),
        held_out=held_out,
    )


def _check_labels(plant: Plant, data: Sequence[Series]) -> list[str]:
    labels, modes = {str(label) for series in data for label in np.unique(series.labels)} - {""}, plant.mode_names
    foreign = sorted(labels.difference(modes))
    if not labels.intersection(modes):
        advice = f" The labels are {listed(foreign)}." if foreign else ""
        raise InputError(
            f"No sample is labelled with one of the modes {', '.join(modes)}, whose mass is known.{advice}"
        )
    return [f"The samples labelled '{label}' are left out, as it is no mode.{hint(label, modes)}" for label in foreign]


def _examples(plant: Plant, arm: Arm, data: Sequence[Series]) -> tuple[Examples, list[Indices], list[tuple[int, str]]]:
    """Return the rows with a known mass, their samples in each series, and the mode and recording of each grip."""
    use_velocity, margin = read_options(plant)["use_velocity"], round(AFTER_CHANGE / plant.dt)
    every = max(round(ROW_SPACING / plant.dt), sum(np.sum(series.labels != "") for series in data) // MOST_ROWS, 1)
    parts: list[Rows] = []
    modes, fitted, names = [], [], []
    for series in data:
        usable = np.isin(series.labels, plant.mode_names)
        for change in np.flatnonzero(series.labels[1:] != series.labels[:-1]):
            usable[max(change - margin, 0) : change + margin] = False
        rows, samples = along(arm, plant.dt, series.times, series.Y, usable, every, use_velocity=use_velocity)
        parts.append(rows)
        modes += [plant.mode_names.index(label) for label in series.labels[samples]]
        fitted.append(samples)
        names += [series.name] * len(samples)
    if (seconds := len(modes) * every * plant.dt) < LEAST_SECONDS:
        raise InputError(
            f"Only {seconds:.2g} s of the recordings have a label and all positions and efforts. Record about a minute."
        )
    grips = sorted({(mode, name) for mode, name in zip(modes, names, strict=True) if arm.masses[mode]})
    if len(grips) > MOST_GRIPS:
        grips, names = sorted({(mode, "") for mode, _ in grips}), [""] * len(names)
    numbers = {grip: number for number, grip in enumerate(grips)}
    gripped = [numbers.get(grip, -1) for grip in zip(modes, names, strict=True)]
    rows = Rows(np.concatenate([part.states for part in parts]), np.concatenate([part.bodies for part in parts]))
    return Examples(rows, np.array(modes), np.array(gripped), every * plant.dt), fitted, grips


def _calibrated(plant: Plant, arm: Arm, examples: Examples) -> tuple[Plant, Fit]:
    fit = calibrate(arm, examples, centre_tolerance(arm, read_options(plant)))
    return plant.replace(arm=plant.keys["arm"] | {"calibration": fit.calibration.as_keys(arm.bodies, arm.gravity)}), fit


def _folds(data: Sequence[Series], fitted: Sequence[Indices]) -> tuple[list[Indices], bool]:
    """Return each sample's fold, and whether the folds are whole recordings. Else they are stretches of each series."""
    first_labels = {series.name: series.labels[rows[0]] for series, rows in zip(data, fitted, strict=True) if len(rows)}
    turns = {name: turn for turn, name in enumerate(sorted(first_labels, key=first_labels.__getitem__))}
    if len(turns) >= FOLDS:
        return [np.full(len(series.Y), turns.get(series.name, 0) % FOLDS) for series in data], True
    stretches = (
        np.searchsorted(rows, np.arange(len(series.Y))) * FOLDS // (len(rows) + 1)
        for series, rows in zip(data, fitted, strict=True)
    )
    return [(stretch + number) % FOLDS for number, stretch in enumerate(stretches)], False


def _part(plant: Plant, series: Series, rows: NDArray[np.bool_]) -> Iterator[Series]:
    """Yield these rows of a series, if they have a mode and data."""
    labels = np.where(np.isin(series.labels, plant.mode_names), series.labels, "")[rows]
    if np.isfinite(series.Y[rows][labels != ""]).any():
        yield Series(series.name, series.times[rows], series.U[rows], series.Y[rows], labels)


def _scored(held_out: Sequence[tuple[Design, Series]]) -> tuple[Scores, dict[str, Any]]:
    """Return the scores, and the figures that a verdict goes by."""
    with catch_warnings():
        simplefilter("ignore", InputWarning)  # reading the recordings has said what is wrong with them
        replays = [Replayer(design).consume(series.name, readings_of(series)) for design, series in held_out]
    tracks = [replay.track for replay in replays]
    scores = score(tracks)
    assert scores
    samples = sum(replay.counters["samples"] for replay in replays)
    unknown = sum(replay.statuses["unknown"] for replay in replays) / samples
    return scores, figures_of(scores, count_stays(tracks), unknown)


def _joint_table(arm: Arm, fit: Fit) -> str:
    width, found = max(map(len, (*arm.bodies.names, "joint"))), fit.calibration
    headings = ("rotor", "viscous", "Coulomb", "offset", "noise", "model error")
    lines = [f"{'joint':{width}}  {'effort per N m':>17}" + "".join(f"{heading:>12}" for heading in headings)]
    for j, name in enumerate(arm.bodies.names):
        numbers = (*found.drive[j, [0, 1, 2, 4]], found.noise[j], found.model_error[j])
        scale = f"{found.scale[j]:.3g} +/- {found.scale_std[j]:3.0%}"
        lines.append(f"{name:{width}}  {scale:>17}" + "".join(f"{number:12.3f}" for number in numbers))
    return "\n".join(["Each joint's fit, in N m:", *lines])


def _unit(arm: Arm, fit: Fit) -> Iterator[str]:
    if arm.effort_scale is None and fit.in_torque:
        yield "The efforts are taken to be in N m. If they are not, give `arm.effort_scale`."
    elif arm.effort_scale is None and not len(fit.shifts):
        yield (
            f"The efforts are not in N m. Their scales are known to {fit.calibration.scale_std.min():.0%}. "
            "Recordings with a known load, or `arm.effort_scale`, narrow that."
        )


def _centres(arm: Arm, fit: Fit, grips: Sequence[tuple[int, str]]) -> Iterator[str]:
    tip = arm.bodies.tip
    for (mode, name), shift in zip(grips, fit.shifts, strict=True):
        centre = ", ".join(f"{x:.2f}" for x in (arm.centres[mode] + shift - tip[:3, 3]) @ tip[:3, :3])
        source = f" in {name}" if name else ""
        yield f"The {arm.masses[mode]:g} kg{source} had its centre at [{centre}] in the tip's frame."


def _doubts(arm: Arm, examples: Examples, fit: Fit) -> Iterator[Doubt]:
    if poor := [name for name, left in zip(arm.bodies.names, fit.unresolved, strict=True) if left > POOR_MOTION]:
        yield Doubt(
            f"The motion was too poor to calibrate {listed(poor, 8)}. The detector allows for that, and so resolves "
            "the mass less finely.",
            "Record a minute in which every joint moves both ways, slowly and quickly, over its working range.",
        )
    torques = examples.rows.states[:, EFFORT] / fit.calibration.scale
    if (share := np.linalg.norm(fit.calibration.noise) / np.sqrt(np.sum(torques**2, axis=1).mean())) > POOR_FIT:
        yield Doubt(
            f"The fit leaves {share:.0%} of the efforts unexplained.",
            "Check the URDF, `arm.gravity`, the labels, and that nothing touched the arm.",
        )
