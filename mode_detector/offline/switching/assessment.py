"""Sets what is proved about the loop beside the supervisor's settings and the detector's predicted delays."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.offline.findings import Findings, listed, rounded
from mode_detector.offline.switching.certificates import Certificate, certify
from mode_detector.offline.switching.loops import loop_delays, pairings
from mode_detector.offline.switching.subspaces import spectral_radius
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant
from mode_detector.plant.supervision import Supervision

WORRYING_GROWTH = 10.0  # of an error under the wrong gains, beyond which a linear model is unlikely to hold
EDGE = 1e-9  # a spectral radius this near to 1 neither decays nor grows


def assess_switching(plant: Plant, settings: Supervision, changes: Sequence[Mapping[str, Any]]) -> Findings:
    """Analyse a plant that has its gains. `changes` are the detector's predicted delays, as far as they are known."""
    control, names = plant.control, plant.mode_names
    assert control
    if not plant.modes or any(mode.function for mode in plant.modes):
        raise NotApplicable("it needs a linear model of each mode.")
    if not control.gains:
        raise NotApplicable("`control` has no gains. Give `gains`, `design: true`, or their names under `parameters`.")
    loops, hidden = pairings(plant, control)
    radii = np.array([[_radius(loop) for loop in row] for row in loops])
    gains = {mode: {key: np.asarray(value).tolist() for key, value in control.gains[mode].items()} for mode in names}
    table = {
        mode: dict(zip(names, row, strict=True)) for mode, row in zip(names, radii.round(10).tolist(), strict=True)
    }
    findings = Findings({"law": control.law, "gains": gains, "spectral_radius": table})
    if loop_delays(plant, control).any():
        findings.notes.append("The stability figures take the inputs' `delay` to be inside the loop.")
    if any(plant.inputs[index].limits for index in control.inputs):
        findings.notes.append("The stability figures hold only while the inputs stay within their `limits`.")
    if hidden > 1 + 1e-6:
        findings.warnings.append(
            f"A state that the controller does not see or cannot move is unstable (a pole of size {hidden:.6g})."
        )
    covered = _settling_modes(names, loops, radii, findings)
    if len(covered) > 1 and loops.size:
        given = plant.keys["control"].get("recovery")
        certificate = certify(loops[np.ix_(covered, covered)], given and max(int(given / plant.dt + 1e-9), 1))
        if certificate is None:
            findings.warnings.append(
                "No certificate (a proof of stable switching) was found: the loops are too ill-conditioned. Try "
                "scaling the states to similar sizes."
            )
        else:
            findings.predictions["modes"] = [names[j] for j in covered]
            _assess_dwell(certificate, settings, plant.dt, findings)
            _assess_delays(certificate, settings, plant.dt, changes, findings)
            _assess_growth(plant.dt, findings)
    return findings


def _radius(loop: Array) -> float:
    """A state that stays as it is, like the integral term under a zero integral gain, is a constant and no pole."""
    moving = np.flatnonzero((loop != np.eye(len(loop))).any(axis=1))
    return spectral_radius(loop[np.ix_(moving, moving)])


def _settling_modes(names: Sequence[str], loops: Array, radii: Array, findings: Findings) -> list[int]:
    covered = []
    for j, name in enumerate(names):
        if spectral_radius(loops[j, j]) < 1 - EDGE:
            covered.append(j)
        elif radii[j, j] < 1 - EDGE:
            findings.notes.append(
                f"The proof of stable switching does not cover '{name}', in which a state of the loop never changes, "
                "as with an integral gain of 0."
            )
        else:
            fault = "is unstable" if radii[j, j] > 1 + EDGE else "does not settle"
            findings.warnings.append(
                f"The mode '{name}' {fault} under its own gains (a pole of size {radii[j, j]:.6g}). Change those gains."
            )
    return covered


def _assess_dwell(certificate: Certificate, settings: Supervision, dt: float, findings: Findings) -> None:
    dwell = rounded(certificate.dwell * dt, 9) if certificate.dwell > 1 else 0.0
    findings.predictions |= {"common_lyapunov": certificate.common, "least_dwell": dwell}
    if not (certificate.common or certificate.searched_by_lmi):
        findings.notes.append("The loop is too large for LMIs, so the least dwell time may be far from tight.")
    if certificate.dwell > max(math.ceil(settings.min_dwell / dt - 1e-9), settings.confirmation_samples(dt)):
        findings.warnings.append(
            f"supervisor.min_dwell is {settings.min_dwell:g} s, but switching is proved stable only for changes at "
            f"least {dwell:g} s apart. Raise it to that."
        )


def _assess_delays(
    certificate: Certificate,
    settings: Supervision,
    dt: float,
    changes: Sequence[Mapping[str, Any]],
    findings: Findings,
) -> None:
    names, recovery = findings.predictions["modes"], rounded(certificate.recovery * dt, 9)
    findings.predictions["recovery"] = recovery
    if min(certificate.delays.values()) < 0:
        findings.warnings.append(
            f"With {recovery:g} s of recovery between changes, the switching is not proved stable even if the gains "
            "follow at once. Raise `control.recovery`, or lower the gains."
        )
        return
    predicted = {(change["from"], change["to"]): change for change in changes}
    waiting = settings.min_dwell - recovery  # for which the supervisor may still hold back after a change
    rows, late = [], []
    for (i, j), samples in certificate.delays.items():
        if names[j] not in settings.transitions.get(names[i], names):
            continue
        change = predicted.get((names[i], names[j]), {})
        confirmed = change.get("longest") or (settings.confirmation_samples(dt) - 1) * dt
        needed = rounded(max(confirmed + dt, waiting) + settings.ramp, 9)  # gains act from the next sample on
        tolerable = None if math.isinf(samples) else rounded(samples * dt, 9)
        at_least = change.get("longest") is None or change["missed"] > 0
        rows.append({"from": names[i], "to": names[j], "tolerable": tolerable, "needed": needed, "at_least": at_least})
        if tolerable is not None and (needed > tolerable or change.get("missed")):
            takes = "can be missed" if change.get("missed") else f"takes {'at least ' * at_least}{needed:g} s"
            late.append(f"{names[i]} to {names[j]} {takes} (stability is proved up to {tolerable:g} s)")
    findings.predictions["delays"] = rows
    if late:
        findings.warnings.append(
            f"The gains may come later than the loop tolerates: {listed(late)}. Shorten confirm_for, ramp or "
            "min_dwell, excite the plant more, or lower the gains."
        )


def _assess_growth(dt: float, findings: Findings) -> None:
    """A loop can be stable in the long run, and still swing wildly while it waits for its gains."""
    radii, wild = findings.predictions["spectral_radius"], []
    for row in findings.predictions.get("delays", []):
        exponent = math.log(max(radii[row["to"]][row["from"]], 1.0)) * row["needed"] / dt
        row["growth"] = rounded(math.exp(min(exponent, 200)), 3)
        if row["growth"] > WORRYING_GROWTH:
            wild.append(f"{row['from']} to {row['to']} ({row['growth']:g} times)")
    if wild:
        findings.warnings.append(
            f"The loop is unstable until the gains follow, and an error grows: {listed(wild)}. Shorten confirm_for or "
            "ramp, or lower the gains."
        )
