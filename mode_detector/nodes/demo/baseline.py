"""What switching is compared with: the one set of PI gains that tracks best over the whole run."""

import numpy as np

from mode_detector.offline.simulation.scenario import Scenario
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

POINTS = 41  # per gain and round
ROUNDS = 3
DECADES = 3.0  # to either side of 1, in the first round


def tracking_errors(plant: Plant, scenario: Scenario, p: Array, i: Array) -> Array:
    """Return reference minus measurement under each pair of fixed gains: a row per sample, a column per pair."""
    states = np.tile(scenario.initial_state[:, None], len(p))
    integral, errors = np.zeros(len(p)), np.empty((len(scenario.labels), len(p)))
    with np.errstate(all="ignore"):  # many pairs are unstable
        for row, index in enumerate(scenario.mode_index):
            mode = plant.modes[index]
            errors[row] = error = scenario.reference[row] - mode.C[0] @ states - scenario.output_noise[row]
            integral += i * plant.dt * error
            states = mode.A @ states + mode.B * (p * error + integral) + scenario.process_noise[row, :, None]
    return errors


def best_fixed_gains(plant: Plant, scenario: Scenario) -> tuple[float, float, Array]:
    """Return p, i and their errors. The search knows the run's reference, noise and changes, and asks for no margin."""
    centre, span = np.zeros(2), DECADES
    for _ in range(ROUNDS):
        axes = centre[:, None] + np.linspace(-span, span, POINTS)
        p, i = (10 ** grid.ravel() for grid in np.meshgrid(*axes))
        errors = tracking_errors(plant, scenario, p, i)
        with np.errstate(all="ignore"):
            best = np.nanargmin(np.einsum("ij,ij->j", errors, errors))
        centre, span = np.log10([p[best], i[best]]), span / 8
    return float(p[best]), float(i[best]), errors[:, best].copy()
