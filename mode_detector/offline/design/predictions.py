"""Predicts a design's delays and false alarms by simulating its real detector and policy."""

import contextlib
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.uncertainty import allowed_uncertainty
from mode_detector.detection.estimate import STATUSES
from mode_detector.methods.registry import find_method
from mode_detector.offline.design.mode_tour import (
    RESOLUTION,
    ModeTour,
    affordable_samples,
    known_modes,
    scenario,
    tour,
    usual_stay,
)
from mode_detector.offline.findings import Findings, listed, rounded
from mode_detector.offline.simulation.model_errors import ModelErrors, draw_errors
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.plant_file import Plant

SEED = 7919  # not a seed that a user's own simulation is likely to have
LONGER = 4  # the factor on the stays when they seem to cut the delays short
DRAWN = 8  # machines beside the exact one
LEAST_STAYS = 4  # for each machine, as its first stay shows no change
FAULT_RUNS = 20
ONE_ALARM = 20  # samples within which alarms belong together
WORRYING_PER_HOUR = 60  # false alarms
WORRYING_UNKNOWN = 0.2  # of the samples


def predict_detection(plant: Plant, design: Design, allow_code: bool) -> Findings:
    """Return what the design does under the excitation of `simulation`, on machines within the allowed uncertainty."""
    samples = affordable_samples(plant, design, allow_code)
    stay = usual_stay(design, samples)
    found, machines = _measure(plant, design, samples, stay, allow_code)
    slow = any(change["missed"] or change["longest"] > stay * design.dt / 2 for change in found["changes"])
    if slow and samples >= LONGER * stay * len(design.modes) ** 2:
        found, machines = _measure(plant, design, samples, LONGER * stay, allow_code)
    found["changes"] += _fault_changes(plant, design, samples, allow_code, machines)
    return Findings(found, warnings=_warnings(found))


def _measure(
    plant: Plant, design: Design, samples: int, stay: int, allow_code: bool
) -> tuple[dict[str, Any], list[ModelErrors | None]]:
    """Share one tour between the exact machine and drawn ones. Return the figures, and the machines that gave them."""
    bounds, modes = allowed_uncertainty(plant, find_method(plant.method)), known_modes(plant, design)
    count = 1 if bounds.exact else int(np.clip(samples // stay // LEAST_STAYS, 2, 1 + DRAWN))
    stays = max(-(-(samples // stay) // count), min(len(modes), 2))

    def leg(number: int, errors: ModelErrors | None) -> ModeTour:
        keys = scenario(plant, modes, stays * stay, stay, SEED + number, skip=number * (stays - 1))
        return tour(plant, design, keys, allow_code, errors)

    trips: dict[ModelErrors | None, ModeTour] = {None: leg(0, None)}
    slowest = min(np.abs(np.linalg.eigvals(mode.A)).max() for mode in plant.modes)
    if count > 1 and trips[None].run.controller is None and slowest > RESOLUTION ** (1 / samples):
        raise NotApplicable("the simulation diverges.")  # starting each machine anew would hide that
    for number, errors in enumerate(draw_errors(plant, bounds, trips[None].run.U.std(axis=0), count - 1, SEED), 1):
        with contextlib.suppress(NotApplicable):  # only the errors make it diverge, which is counted below
            trips[errors] = leg(number, errors)
    found = _figures(list(trips.values()), design, modes, stay)
    if count > 1:
        exact = _figures([trips[None]], design, modes, stay)
        found["machines"] = {"drawn": count - 1, "diverged": count - len(trips)}
        found["exact"] = {
            key: exact[key] for key in ("seconds", "statuses", "changes", "false_switches", "false_alarms")
        }
    return found, list(trips)


def _figures(trips: Sequence[ModeTour], design: Design, modes: Sequence[str], stay: int) -> dict[str, Any]:
    switches, alarms, settled = np.sum([_false_events(trip, stay) for trip in trips], axis=0).tolist()
    statuses, changes, dt = np.concatenate([trip.result.status for trip in trips]), _changes(trips, design), design.dt
    allowed = sum(b in design.supervision.transitions.get(a, modes) for a in modes for b in modes if a != b)
    return {
        "closed_loop": trips[0].run.controller is not None,
        "seconds": rounded(len(statuses) * dt, 9),
        "stay": rounded(stay * dt, 9),
        "confirm_for": design.supervision.confirm_for,
        "statuses": {status: rounded(np.mean(statuses == status)) for status in STATUSES},
        "changes": changes,
        "untried_changes": allowed - len(changes),
        "false_switches": _rate(switches, len(statuses) * dt),
        "false_alarms": _rate(alarms, settled * dt),
    }


def _false_events(trip: ModeTour, stay: int) -> tuple[int, int, int]:
    """Return the false switches, the false alarms, and the samples in which an alarm would have been false."""
    truth, confirmed, result = trip.run.labels, trip.confirmed, trip.result
    changed = np.flatnonzero(confirmed[1:] != confirmed[:-1]) + 1
    # An alarm is false once the right mode has been `ok` and a quarter of the stay has passed: until then, it tells of
    # the change.
    right = ((confirmed == truth) & (result.status == "ok")).reshape(-1, stay)
    right[:, : stay // 4] = False
    settled = np.maximum.accumulate(right, axis=1).ravel()
    raised = np.flatnonzero(((result.status == "unknown") | (result.event == "fault")) & settled)
    alarms = np.sum(np.diff(raised, prepend=-2 * ONE_ALARM) > ONE_ALARM)
    return int(np.sum(confirmed[changed] != truth[changed])), int(alarms), int(settled.sum())


def _fault_changes(
    plant: Plant, design: Design, samples: int, allow_code: bool, machines: Sequence[ModelErrors | None]
) -> list[dict[str, Any]]:
    """Return the delays of the modes that only the detector has, from the plant's own `simulation.faults`."""
    keys, unlisted = plant.keys.get("simulation", {}), set(design.modes) - set(plant.mode_names)
    if not (unlisted and keys.get("faults")) or keys.get("duration", 0) > samples * plant.dt:
        return []
    trips = [tour(plant, design, {"seed": SEED}, allow_code)]
    runs = min(samples // 2 // len(trips[0].confirmed), FAULT_RUNS)
    trips += [tour(plant, design, {"seed": SEED + k}, allow_code, machines[k % len(machines)]) for k in range(1, runs)]
    return [c for c in _changes(trips, design) if c["to"] in design.modes and unlisted & {c["from"], c["to"]}]


def _changes(trips: Sequence[ModeTour], design: Design) -> list[dict[str, Any]]:
    """Return the delays from each kind of change to its confirmation, which includes `confirm_for`."""
    delays: dict[tuple[str, str], list[float]] = {}
    for trip in trips:
        truth = trip.run.labels
        for start, stop in itertools.pairwise([*np.flatnonzero(truth[1:] != truth[:-1]) + 1, len(truth)]):
            # A supervisor that already holds the new mode has missed the change before, and says nothing of this one.
            if trip.confirmed[start - 1] != truth[start]:
                right = trip.confirmed[start:stop] == truth[start]
                delay = right.argmax() * design.dt if right.any() else np.inf
                delays.setdefault((str(truth[start - 1]), str(truth[start])), []).append(delay)
    return [
        {
            "from": before,
            "to": after,
            "tried": len(values),
            "missed": int(np.isinf(values).sum()),
            "median": rounded(median, 9) if np.isfinite(median := float(np.median(values))) else None,
            "longest": rounded(max(seen), 9) if (seen := list(filter(np.isfinite, values))) else None,
        }
        for (before, after), values in delays.items()
        if after in design.supervision.transitions.get(before, design.modes)
    ]


def _rate(count: int, seconds: float) -> dict[str, Any]:
    """Return a count with its rate, and the rate's upper 95 % bound for independent events; None without exposure."""
    rates = {"per_hour": count, "at_most_per_hour": gammaincinv(count + 1, 0.95)}
    return {"count": count, **{key: rounded(3600 * n / seconds, 3) if seconds else None for key, n in rates.items()}}


def _warnings(found: dict[str, Any]) -> list[str]:
    warnings, switches, alarms = [], found["false_switches"], found["false_alarms"]
    missed = [f"{c['from']} to {c['to']} ({c['missed']} of {c['tried']})" for c in found["changes"] if c["missed"]]
    if missed:
        warnings.append(
            f"In simulation, with {found['stay']:g} s in each mode, changes were not confirmed: {listed(missed)}. "
            "Say under `simulation` how the plant is really excited, or try `mode-detector compare`."
        )
    if switches["count"]:
        warnings.append(
            f"In {found['seconds']:g} s of simulation, a wrong mode was confirmed {switches['count']} times. "
            "Raise `supervisor.confirm_for` or `supervisor.min_confidence`."
        )
    if alarms["count"] > 3 and alarms["per_hour"] > WORRYING_PER_HOUR:
        warnings.append(
            f"In simulation, the detector rejects the right mode {alarms['per_hour']:g} times an hour. Check that Q "
            "and R are not too small, or try `mode-detector compare`."
        )
    if "machines" not in found:
        return warnings
    exact, machines = found["exact"], found["machines"]
    unfitting = found["statuses"]["unknown"]
    if unfitting > WORRYING_UNKNOWN >= exact["statuses"]["unknown"]:
        warnings.append(
            f"On machines that differ from the models within the `uncertainty`, no mode fits {unfitting:.0%} of the "
            "samples. Fit the models with `identify`, try `mode-detector compare`, or state a smaller `uncertainty` if "
            "the models are better than that."
        )
    if machines["diverged"]:
        warnings.append(
            f"The simulation diverges on {machines['diverged']} of {machines['drawn']} machines that differ from the "
            "models within the `uncertainty`, and the figures leave those out."
            + " Lower the gains."
            * found["closed_loop"]
        )
    return warnings
