"""Runs the joint's demo, and gathers what happened."""

from collections.abc import Callable

import numpy as np

from mode_detector.nodes.demo.baseline import best_fixed_gains
from mode_detector.nodes.demo.joint import JointNode
from mode_detector.nodes.demo.processes import run_nodes
from mode_detector.nodes.demo.setup import CONTROLLER, demo_design
from mode_detector.report.demo_plot import Change, Outcome


def run_trial(tell: Callable[[str], None]) -> Outcome:
    """`tell` gets a line at each stage."""
    tell("Designing the gains and the detector.")
    return _outcome(run_nodes(demo_design(), JointNode, CONTROLLER, tell))


def _outcome(joint: JointNode) -> Outcome:
    scenario, dt = joint.scenario, joint.plant.dt
    starts = [0, *(np.flatnonzero(np.diff(scenario.mode_index)) + 1).tolist()]
    changes = []
    for start, end in zip(starts, [*starts[1:], len(scenario.labels)], strict=True):
        mode = str(scenario.labels[start])
        seen = [
            sample * dt
            for sample, now in joint.estimates
            if start <= sample < end and (now.status, now.mode_name) == ("ok", mode)
        ]
        applied = [
            sample * dt for sample, now in joint.announcements if start <= sample < end and now.mode_name == mode
        ]
        changes.append(Change(mode, start * dt, min(seen, default=None), min(applied, default=None)))
    gains = [(sample * dt, now.mode_name, *now.gain_values) for sample, now in joint.announcements if now.mode_name]
    p, i, fixed_errors = best_fixed_gains(joint.plant, scenario)
    reference = scenario.reference[:, 0]
    times = np.linspace(0.0, len(reference) * dt, len(reference), endpoint=False)
    return Outcome(times, changes, gains, reference - joint.speeds, (p, i), fixed_errors)
