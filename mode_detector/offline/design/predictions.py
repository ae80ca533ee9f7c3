"""Predicts a design's delays and false alarms by simulating its real detector and policy."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from mode_detector.detection.estimate import STATUSES
from mode_detector.offline.design.mode_tour import ModeTour, affordable_samples, known_modes, scenario, tour, usual_stay
from mode_detector.offline.findings import Findings, listed, rounded
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.plant_file import Plant

SEED = 7919  # not a seed that a user's own simulation is likely to have
LONGER = 4  # the factor on the stays when they seem to cut the delays short
FAULT_RUNS = 20
ONE_ALARM = 20  # samples within which alarms belong together
WORRYING_PER_HOUR = 60  # false alarms


def predict_detection(plant: Plant, design: Design, allow_code: bool) -> Findings:
    """Return what the design does under the excitation of the plant's `simulation` section."""
    samples = affordable_samples(plant, design, allow_code)
    stay = usual_stay(design, samples)
    found = _measure(plant, design, samples, stay, allow_code)
    slow = any(change["missed"] or change["longest"] > stay * design.dt / 2 for change in found["changes"])
    if slow and samples >= LONGER * stay * len(design.modes) ** 2:
        found = _measure(plant, design, samples, LONGER * stay, allow_code)
    found["changes"] += _fault_changes(plant, design, samples, allow_code)
    return Findings(found, warnings=_warnings(found))


def _measure(plant: Plant, design: Design, samples: int, stay: int, allow_code: bool) -> dict[str, Any]:
    trip = tour(plant, design, scenario(plant, known_modes(plant, design), samples, stay, SEED), allow_code)
    truth, confirmed, result, dt = trip.run.labels, trip.confirmed, trip.result, design.dt
    changed = np.flatnonzero(confirmed[1:] != confirmed[:-1]) + 1
    # An alarm is false once the right mode has been `ok` and a quarter of the stay has passed: until then, it tells of
    # the change.
    right = ((confirmed == truth) & (result.status == "ok")).reshape(-1, stay)
    right[:, : stay // 4] = False
    settled = np.maximum.accumulate(right, axis=1).ravel()
    raised = np.flatnonzero(((result.status == "unknown") | (result.event == "fault")) & settled)
    alarms = np.sum(np.diff(raised, prepend=-2 * ONE_ALARM) > ONE_ALARM)
    changes, modes = _changes([trip], design), known_modes(plant, design)
    allowed = sum(b in design.supervision.transitions.get(a, modes) for a in modes for b in modes if a != b)
    return {
        "closed_loop": trip.run.controller is not None,
        "seconds": rounded(len(truth) * dt, 9),
        "stay": rounded(stay * dt, 9),
        "confirm_for": design.supervision.confirm_for,
        "statuses": {status: rounded(np.mean(result.status == status)) for status in STATUSES},
        "changes": changes,
        "untried_changes": allowed - len(changes),
        "false_switches": _rate(int(np.sum(confirmed[changed] != truth[changed])), len(truth) * dt),
        "false_alarms": _rate(int(alarms), int(settled.sum()) * dt),
    }


def _fault_changes(plant: Plant, design: Design, samples: int, allow_code: bool) -> list[dict[str, Any]]:
    """Return the delays of the modes that only the detector has, from the plant's own `simulation.faults`."""
    keys, unlisted = plant.keys.get("simulation", {}), set(design.modes) - set(plant.mode_names)
    if not (unlisted and keys.get("faults")) or keys.get("duration", 0) > samples * plant.dt:
        return []
    trips = [tour(plant, design, {"seed": SEED}, allow_code)]
    runs = min(samples // 2 // len(trips[0].confirmed), FAULT_RUNS)
    trips += [tour(plant, design, {"seed": SEED + k}, allow_code) for k in range(1, runs)]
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
            "Raise supervisor.confirm_for or min_confidence."
        )
    if alarms["count"] > 3 and alarms["per_hour"] > WORRYING_PER_HOUR:
        warnings.append(f"In simulation, the detector rejects the right mode {alarms['per_hour']:g} times an hour.")
    return warnings
