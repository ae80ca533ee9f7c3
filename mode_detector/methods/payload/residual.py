"""What the empty arm's model leaves of the efforts, how uncertain that is, and the payload that explains it.

At each joint:  residual = mass x torque per kg + shift x torque per shift + stiction + error.

The shift is that of the payload's centre, in standard deviations. The error is Gaussian. The stiction is anything
within a band, which is the Coulomb friction at rest and closes once the joint slides.
"""

from typing import Any

from mode_detector.detection.jit.compiling import included, inlined
from mode_detector.plant.parsing.matrices import Array

# The rows of `constants`, with a column for each joint.
SCALE, ROTOR_INERTIA, VISCOUS, COULOMB, LOAD_FRICTION, OFFSET, VARIANCE, SCALE_VARIANCE = range(8)
# The entries of `tolerances`. OWN_INERTIA is the torque per kg by which a payload differs from a point.
EFFORT_DRIFT, FRICTION_DRIFT, CENTRE, OWN_INERTIA = range(4)
# The rows of `problem`, with a column for each joint. The first four multiply the unknowns: three shifts and the mass.
MASS, RESIDUAL, BAND, WEIGHT = range(3, 7)
UNKNOWNS = 4
# The rows of `work` after the normal equations.
SOLUTION, _TRIED = UNKNOWNS, UNKNOWNS + 1
WORK_SHAPE = (UNKNOWNS + 2, RESIDUAL + 1)

DISTINCT = 9.0  # the chi-square that sets two masses apart: three standard deviations
NEWTON_STEPS = 10


@inlined
def coulomb_friction(constants: Array, j: Any, torque: Any) -> Any:
    """Return the size of the Coulomb friction under a torque on the link. `j` may also be a slice."""
    return constants[COULOMB, j] + constants[LOAD_FRICTION, j] * abs(torque)


@inlined
def error_variance(constants: Array, tolerances: Array, j: Any, torque: Any, speed: Any, mass: Any, per_kg: Any) -> Any:
    """Return the variance of a joint's error."""
    friction = abs(coulomb_friction(constants, j, torque)) + abs(constants[VISCOUS, j] * speed)
    drift = (tolerances[EFFORT_DRIFT] * torque) ** 2 + (tolerances[FRICTION_DRIFT] * friction) ** 2
    payload = constants[SCALE_VARIANCE, j] * per_kg**2 + tolerances[OWN_INERTIA] ** 2
    return constants[VARIANCE, j] + drift + mass**2 * payload


@inlined
def _start_equations(work: Array) -> None:
    for a in range(UNKNOWNS):
        for b in range(RESIDUAL + 1):
            work[a, b] = 1.0 if a == b < MASS else 0.0


@inlined
def _add_joint(problem: Array, j: int, weight: float, error: float, work: Array) -> None:
    for a in range(UNKNOWNS):
        weighed = weight * problem[a, j]
        for b in range(UNKNOWNS):
            work[a, b] += weighed * problem[b, j]
        work[a, RESIDUAL] += weighed * error


@inlined
def _eliminate_shifts(work: Array) -> None:
    """Gauss-Jordan. The mass's row is then an equation in the mass alone, and each shift's in itself and the mass."""
    for pivot in range(MASS):
        inverse = 1 / work[pivot, pivot]
        for a in range(UNKNOWNS):
            factor = work[a, pivot] * inverse if a != pivot else 0.0
            for b in range(pivot, RESIDUAL + 1):
                work[a, b] -= factor * work[pivot, b]


@included
def estimate_mass(problem: Array, prior: float, prior_std: float, work: Array) -> tuple[float, float]:
    """Return the mass and its variance. Here the stiction counts as one more error."""
    _start_equations(work)
    for j in range(problem.shape[1]):
        weight = 1 / (1 / problem[WEIGHT, j] + problem[BAND, j] ** 2 / 2)  # stiction is most often near its limits
        _add_joint(problem, j, weight, problem[RESIDUAL, j], work)
    _eliminate_shifts(work)
    variance = 1 / (max(work[MASS, MASS], 0.0) + prior_std**-2)
    return variance * (work[MASS, RESIDUAL] + prior * prior_std**-2), variance


@inlined
def _beyond_band(problem: Array, j: int, x: Array) -> float:
    error = problem[RESIDUAL, j]
    for a in range(UNKNOWNS):
        error -= problem[a, j] * x[a]
    return float(error - min(max(error, -problem[BAND, j]), problem[BAND, j]))


@inlined
def _chi_square(problem: Array, x: Array) -> float:
    total = x[0] ** 2 + x[1] ** 2 + x[2] ** 2
    for j in range(problem.shape[1]):
        total += problem[WEIGHT, j] * _beyond_band(problem, j, x) ** 2
    return float(total)


@included
def least_misfit(problem: Array, low: float, high: float, work: Array) -> float:
    """Return the least chi-square of a mass within limits, under the shift and the stiction that suit it best.

    That is convex and piecewise quadratic. Newton's method starts from `work[SOLUTION]`, and leaves its answer there.
    """
    x, tried = work[SOLUTION], work[_TRIED]
    x[MASS] = min(max(x[MASS], low), high)
    least = _chi_square(problem, x)
    for _ in range(NEWTON_STEPS):
        _start_equations(work)
        for a in range(MASS):
            work[a, RESIDUAL] = -x[a]
        for j in range(problem.shape[1]):
            error = _beyond_band(problem, j, x)
            if error:
                _add_joint(problem, j, problem[WEIGHT, j], error, work)
        _eliminate_shifts(work)
        step = min(max(work[MASS, RESIDUAL] / max(work[MASS, MASS], 1e-9), low - x[MASS]), high - x[MASS])
        share, found = 1.0, least
        while share > 1e-4:  # a step that takes a joint out of its band may overshoot
            tried[MASS] = x[MASS] + share * step
            for a in range(MASS):
                tried[a] = x[a] + share * (work[a, RESIDUAL] - work[a, MASS] * step) / work[a, a]
            found, share = _chi_square(problem, tried), share / 2
            if found <= least + 1e-6:
                break
        if not found < least:
            break
        for a in range(UNKNOWNS):
            x[a] = tried[a]
        least, gained = found, least - found
        if gained < 1e-3 * (1 + least):
            break
    return least
