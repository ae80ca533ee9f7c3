"""Simulates each fitted mode under the recorded inputs, and sets that beside the measured outputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mode_detector.methods.learned.folds import Indices, runs
from mode_detector.offline.findings import listed
from mode_detector.offline.identification.linear import MOST_ROWS, LinearFit
from mode_detector.offline.identification.scaled_data import ScaledData
from mode_detector.offline.identification.structure import Model
from mode_detector.plant.identified import Doubt
from mode_detector.plant.parsing.matrices import Array

HORIZON, LEAD_IN = 200, 20  # samples that are simulated, and those before them from which the state is found
MOST_PIECES = 60
MOST_GROWTH = 10.0  # of an error over the horizon, where a mode is unstable
GOOD_FIT, WORST_FIT = 0.7, -0.3  # an output that is all noise has a fit of about 0
SURPRISE = 1.5  # times the error that the model's own noise accounts for
LEAST_ROWS, ROWS_PER_COEFFICIENT = 200, 10


@dataclass(frozen=True, eq=False)
class Response:
    """A typical stretch of one mode, in the plant's units, and for each output how all stretches did.

    `fit` is 1 less the ratio of the simulation's error to that of a constant. `surprise` is the ratio of that error to
    the one that Q and R would cause.
    """

    mode: str
    measured: Array
    simulated: Array
    fit: Array
    surprise: Array

    @property
    def failed(self) -> Indices:
        """The outputs that the model neither follows nor rightly calls noise, the worst first."""
        passed = self.fit >= np.where(self.surprise <= SURPRISE, WORST_FIT, GOOD_FIT)
        return np.array([output for output in self.fit.argsort() if not passed[output]], np.intp)


def model_doubts(linear: LinearFit, responses: Sequence[Response]) -> Iterator[Doubt]:
    """Yield a doubt for each mode with too little data, and one for the modes whose simulation fails."""
    data, needed = linear.data, max(LEAST_ROWS, ROWS_PER_COEFFICIENT * linear.structure.coefficients)
    for mode, rows in zip(data.modes, data.complete(linear.structure.order, MOST_ROWS), strict=True):
        if len(rows) < needed:
            yield Doubt(
                f"'{mode}' has too little data for a model: {len(rows)} usable samples.",
                f"Record at least {needed * data.wiring.dt:g} s of '{mode}'.",
            )
    names = data.wiring.output_names
    failed = [f"'{names[r.failed[0]]}' in '{r.mode}'" for r in responses if len(r.failed)]
    if failed:
        yield Doubt(
            f"Simulated under the recorded inputs, the linear models do not follow {listed(failed)}.",
            "For models to design gains from, record near one operating point, and list every input that acts.",
        )


def simulate_mode(linear: LinearFit, mode: int) -> Response:
    """Return a mode's response over stretches from all over its data."""
    data, model = linear.data, linear.models[mode]
    rows = data.complete(linear.structure.order, len(data.Y))[mode]
    stretches = [rows[run] for run in runs(rows - np.arange(len(rows)))]
    lengths = np.sort([len(stretch) for stretch in stretches])
    usual = int(lengths[np.searchsorted(np.cumsum(lengths), len(rows) / 2)])
    growth = np.log(max(np.abs(np.linalg.eigvals(model.companion)).max(), 1 + 1e-9))
    lead_in = min(LEAD_IN, usual // 4)
    length = min(usual, lead_in + min(HORIZON, 1 + int(np.log(MOST_GROWTH) / growth)))
    pieces = np.vstack([stretch[: len(stretch) // length * length].reshape(-1, length) for stretch in stretches])
    pieces = pieces[:: -(-len(pieces) // MOST_PIECES)]
    simulated, variances = _simulated(data, model, pieces, lead_in)
    measured = data.Y[pieces[:, lead_in:]]
    errors = np.mean((simulated - measured) ** 2, axis=1)
    held = np.mean((measured - data.Y[pieces[:, lead_in] - 1][:, None]) ** 2, axis=(0, 1))
    constant = np.minimum(held, measured.var(axis=(0, 1))) + 1e-12
    typical = np.argsort((errors / constant).sum(axis=1))[len(pieces) // 2]
    centre, scale = (values[data.U.shape[1] :] for values in (data.centre, data.scale))
    return Response(
        data.modes[mode],
        centre + scale * measured[typical],
        centre + scale * simulated[typical],
        1 - np.sqrt(errors.mean(axis=0) / constant),
        np.sqrt(errors.mean(axis=0) / variances.mean(axis=0)),
    )


def _simulated(data: ScaledData, model: Model, pieces: Indices, lead_in: int) -> tuple[Array, Array]:
    """Return each piece's outputs after the lead-in, through which a Kalman filter runs, and their variances."""
    shape, A = model.structure, model.companion
    p, n = shape.outputs, shape.lagged_outputs
    regressors = shape.regressors(data.U, data.Y, pieces.ravel()).reshape(*pieces.shape, -1)
    forcing, x, P = regressors[..., n:] @ model.W[n:], regressors[:, 0, :n], np.diag(np.tile(model.R, shape.order))
    outputs, variances = [], []
    for k in range(pieces.shape[1]):
        x, P = x @ A.T, A @ P @ A.T
        x[:, :p] += forcing[:, k]
        P[:p, :p] += model.Q
        S = P[:p, :p] + np.diag(model.R)
        if k < lead_in:
            gain = np.linalg.solve(S, P[:p])
            x, P = x + (data.Y[pieces[:, k]] - x[:, :p]) @ gain, P - P[:, :p] @ gain
        else:
            outputs.append(x[:, :p])
            variances.append(np.diag(S))
    return np.stack(outputs, axis=1), np.array(variances)
