"""Could the errors of the models, rather than the mode, have produced this evidence?"""

from typing import Any

from mode_detector.detection.decision.motion import TINY, follow_inputs, follow_outputs
from mode_detector.detection.decision.slots import Decision
from mode_detector.detection.jit.compiling import inlined
from mode_detector.detection.jit.workspace import get, matrix, vector

STEADY_ALLOWANCE = 0.5  # nats per sample: what an offset of one standard deviation gives while nothing moves


@inlined
def follow_motion(w: Any, trusted: bool) -> tuple[bool, bool, bool]:
    """Return whether the machine stands still, whether it is in a steady state, and whether its inputs are idle.

    Noise on a measured input moves nothing. Quiet outputs beside it are a standstill, and not a jam.
    """
    idle, steady, noisy = follow_inputs(w, trusted)
    quiet = follow_outputs(w)
    return quiet and (idle or (steady and noisy)), quiet and steady, idle


@inlined
def allowance(w: Any, i: int, j: int, steady: bool) -> float:
    """Return the evidence per sample between two modes that says nothing of the true one."""
    offsets_count = steady and not matrix(w, Decision.same_response)[i, j]
    return max(
        get(w, Decision.allowance) + get(w, Decision.model_allowance), STEADY_ALLOWANCE if offsets_count else 0.0
    )


@inlined
def quietness(w: Any, i: int, j: int) -> float:
    """Return the most evidence per sample that mode i gains on j by being the quieter, as any stopped machine is."""
    noisiness = vector(w, Decision.noisiness)
    return max(noisiness[j] - noisiness[i], 0.0)  # type: ignore[no-any-return]


@inlined
def follow_separation(w: Any) -> None:
    """Keep a mean of half each pair's squared log-likelihood ratio. For close models, that is their divergence.

    A sample counts for at most 1, so that it is soon forgotten.
    """
    separation, evidence, rate = (
        matrix(w, Decision.separation),
        vector(w, Decision.evidence),
        1 / get(w, Decision.window),
    )
    for i in range(len(separation)):
        for j in range(i):
            apart = min(0.5 * (evidence[i] - evidence[j]) ** 2, 1.0) + TINY
            separation[j, i] = separation[i, j] = separation[i, j] + rate * (apart - separation[i, j])


@inlined
def stands_apart(w: Any, mode: int, steady: bool) -> bool:
    """Whether the recent samples separate this mode from every other one that is possible."""
    separation, possible, apart = matrix(w, Decision.separation), vector(w, Decision.predicted), True
    for j in range(len(possible)):
        apart &= j == mode or possible[j] == 0 or separation[mode, j] >= allowance(w, mode, j, steady)
    return apart
