"""The detector's numbers, and the least difference in mass that they can tell."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtri

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.method import Designed, Series
from mode_detector.plant.arm.calibration import Calibration, model_checksum
from mode_detector.plant.arm.section import Arm
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

if TYPE_CHECKING:
    from mode_detector.methods.payload.resolution import Resolution

CENTRE_GIVEN, CENTRE_UNKNOWN = 0.03, 0.1  # m
FALSE_UNKNOWN, FALSE_CONTACT = 5e-4, 1e-6  # per sample, if the errors were as large as they are allowed to be
DOUBTFUL = 0.01  # a sample whose misfit is rarer than this counts for no mode
SETTLED = 0.1  # as a share of the least gap between two modes
USUAL_SHARE = 0.5  # of the poses
OWN_INERTIA = 1.0  # the torque per kg by which a payload differs from a point, per metre of its centre's tolerance


def centre_tolerance(arm: Arm, options: Mapping[str, Any]) -> float:
    """Return the option, or its default for this arm."""
    given = options["centre_tolerance"]
    return (CENTRE_GIVEN if arm.placed else CENTRE_UNKNOWN) if given is None else float(given)


def design(plant: Plant, options: dict[str, Any], _data: Sequence[Series]) -> Designed:
    """Return the numbers of the arm as it is calibrated, or else as its URDF has it."""
    if not (arm := plant.arm):
        raise NotApplicable("payload needs the section `arm`, with the arm's URDF, and a `mass` for each mode.")
    from mode_detector.methods.payload.prior import uncalibrated  # these import numba
    from mode_detector.methods.payload.regressors import tree_of
    from mode_detector.methods.payload.resolution import Resolution

    calibration = arm.calibration or uncalibrated(arm)
    centres, which = np.unique(arm.centres, axis=0, return_inverse=True)
    variance, centre = calibration.noise**2 + calibration.model_error**2, centre_tolerance(arm, options)
    parameters = {
        "names": arm.bodies.names,
        "tree": tree_of(arm),
        "gravity": arm.gravity,
        "inertials": arm.bodies.inertials + calibration.inertial,
        "tip_body": arm.bodies.tip_body,
        "constants": np.vstack([calibration.scale, calibration.drive.T, variance, calibration.scale_std**2]),
        "tolerances": np.array([options["effort_drift"], options["friction_drift"], centre, OWN_INERTIA * centre]),
        "centres": centres,
        "payloads": np.column_stack([arm.masses, _margins(arm.masses, options["mass_tolerance"]), which.ravel()]),
        "mass_range": max(2 * arm.masses.max(), arm.bodies.inertials[:, 0].sum() / 4),
        "scale_std": calibration.scale_std.min(),
        "doubtful": chdtri(len(variance), DOUBTFUL),
        "settled": SETTLED * min(np.diff(np.unique(arm.masses)), default=1.0),
        "use_velocity": options["use_velocity"],
        "thresholds": [chdtri(1, FALSE_UNKNOWN), chdtri(len(variance), FALSE_CONTACT)],
    }
    moving, resting = (Resolution(arm, parameters, moving=moving) for moving in (True, False))
    least = {"moving": moving.least_difference(USUAL_SHARE), "at_rest": resting.least_difference(USUAL_SHARE)}
    sizes = {key: "none" if value is None else f"{value:.2g} kg" for key, value in least.items()}
    told = f"{sizes['moving']} while the arm moves, and {sizes['at_rest']} at rest"
    notes = [f"The least difference in mass that can be detected, in half of all poses: {told}."]
    if arm.bodies.locked:
        notes.append(f"`arm.joints` leaves out {', '.join(arm.bodies.locked)}, which must then stand still at 0.")
    if "uncertainty" in plant.keys:
        notes.append("`uncertainty` has no effect on an arm. Its tolerances are options under `detector`.")
    warnings = [*_caveats(plant, arm, calibration), *_too_close(plant, moving)]
    predictions = {"least_mass_difference": least}
    return Designed(plant.mode_names, parameters, predictions=predictions, notes=notes, warnings=warnings)


def _margins(masses: Array, tolerance: float) -> Array:
    """The empty arm gets the margin of the lightest load, and the margins of two modes never meet."""
    gaps = np.abs(masses[:, None] - masses)
    nearest = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    lightest = min(masses[masses > 0], default=1.0)
    return np.minimum(tolerance * np.maximum(masses, lightest), nearest / 4)


def _too_close(plant: Plant, resolution: "Resolution") -> list[str]:
    assert plant.arm
    warnings, payloads = [], sorted((mass, mode) for mode, mass in enumerate(plant.arm.masses))
    for light, heavy in combinations(payloads, 2):
        if (share := resolution.share_told(light, heavy)) < USUAL_SHARE:
            names = f"'{plant.mode_names[light[1]]}' and '{plant.mode_names[heavy[1]]}'"
            warnings.append(f"{names} differ clearly in only {share:.0%} of the poses. Expect `ambiguous` in others.")
    return warnings


def _caveats(plant: Plant, arm: Arm, calibration: Calibration) -> list[str]:
    caveats = []
    if not arm.calibration:
        unit = "" if arm.effort_scale is not None else "the efforts must be in N m, and "
        caveats.append(
            f"The arm is not calibrated, so {unit}errors of up to {calibration.model_error.max():.2g} N m are allowed "
            "for. That hides light loads and pushes. Record a minute of the empty arm, and run `identify`."
        )
    elif plant.keys["arm"]["calibration"]["checksum"] != model_checksum(arm.bodies, arm.gravity):
        caveats.append("The URDF or `gravity` has changed since the calibration. Run `identify` again.")
    return caveats
