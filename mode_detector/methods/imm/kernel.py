"""One sample of the IMM: the bank of filters, which mixes by the probabilities that the decision layer keeps."""

from typing import Any

from mode_detector.detection.decision.layer import decide
from mode_detector.detection.jit.lanes import of_mode
from mode_detector.detection.jit.linear_algebra import affine
from mode_detector.detection.jit.workspace import Io, cube, get, hypercube, vector
from mode_detector.detection.kalman_bank.kernel import mean_state, report_tests, run_bank
from mode_detector.detection.kalman_bank.slots import Bank


def advance(w: Any) -> None:
    """Take one sample. The residuals are the outputs less what the best mode's predicted state gives."""
    phase, misfit = run_bank(w)
    decide(w, phase, misfit)
    mean_state(w, vector(w, Io.state))
    report_tests(w)
    best, residuals = int(get(w, Io.mode)), vector(w, Io.residuals)
    readout, x = of_mode(hypercube(w, Bank.readout), best), of_mode(cube(w, Bank.x_predicted), best)
    for a in range(len(residuals)):
        residuals[a] = vector(w, Io.y)[a] - affine(readout[a], x, vector(w, Io.u))
