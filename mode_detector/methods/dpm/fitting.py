"""Least-squares fits of the records: the lag, the noise, and which modes the data tells apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigvalsh, solve_triangular
from scipy.special import chdtri

from mode_detector.base.errors import NotApplicable
from mode_detector.methods.dpm.records import Layout, Record
from mode_detector.plant.parsing.matrices import Array

RIDGE = 1e-14  # of a column's energy: stands in for a pseudo-inverse
MOST_REGRESSORS = 64  # in a chosen layout
MOST_LAG = 40
PAST_OUTPUTS = (0, 1, 2, 3, 4, 6, 8)
ROWS_PER_REGRESSOR = 3
FLAT = 0.02  # a criterion within this share of its least has stopped falling
CHANCE = 1e-6  # of taking two records of one mode for different
FAINT = 0.01  # a rise of the statistic by this share of its mean is too small to act on
GROSS = 10.0  # times the typical residual: a sample that would spoil a fit


@dataclass(frozen=True, eq=False)
class Fit:
    """The triangular factor of a record's rows (z, y), for `size` regressors."""

    triangle: Array
    size: int
    rows: int

    @property
    def degrees(self) -> int:
        """The degrees of freedom of the residuals."""
        return self.rows - self.size

    @property
    def squares(self) -> Array:
        """Y Pi Y'."""
        corner = self.triangle[self.size :, self.size :]
        return corner.T @ corner


def _triangle(rows: Array) -> Array:
    return np.asarray(np.linalg.qr(rows, mode="r"))


def fit(rows: Array, size: int) -> Fit:
    """Return the fit of the last columns by the first `size`."""
    energy = np.sum(rows**2, axis=0)
    ridge = np.sqrt(RIDGE * np.where(energy > 0, energy, 1.0))
    ridge[size:] *= 1e-2
    return Fit(_triangle(np.vstack([rows, np.diag(ridge)])), size, len(rows))


def usable_rows(name: str, record: Record, layout: Layout, centre: Array, skip: int) -> Array:
    """Return a record's rows without gross outliers, and refuse too few."""
    rows, size = layout.rows(record, centre, skip), layout.size
    if len(rows) < (needed := ROWS_PER_REGRESSOR * size + 10 * layout.outputs):
        raise NotApplicable(
            f"dpm needs {needed} usable samples of {f'the mode {name!r}' if name else 'data'}, and has {len(rows)}. "
            "Record more of it, in longer stretches, or set a smaller `lag` and `past_outputs`."
        )
    # A wild value is also a regressor of the rows after it, where a fit would hide it, so those go first.
    low, high = np.quantile(rows, [0.02, 0.98], axis=0)
    reach = np.where(high > low, GROSS * (high - low), np.inf)
    rows = rows[((rows > low - reach) & (rows < high + reach)).all(axis=1)]
    triangle = fit(rows, size).triangle
    errors = np.abs(rows[:, size:] - rows[:, :size] @ solve_triangular(triangle[:size, :size], triangle[:size, size:]))
    kept: Array = rows[(errors <= GROSS * np.quantile(errors, 0.9, axis=0)).all(axis=1)]
    return kept if len(kept) >= needed else rows


def choose_layout(
    records: Mapping[str, Record], base: Layout, centre: Array, lag: int | None, past_outputs: int | None
) -> tuple[Layout, list[float]]:
    """Return the smallest layout at which the criterion J has stopped falling in every mode, and J by lag.

    J is the residuals' variance (the geometric mean over the outputs), corrected for the degrees of freedom.
    """
    candidates = _largest_layouts(records, base, lag, past_outputs)
    largest = replace(base, lag=max(item.lag for item in candidates), past_outputs=candidates[-1].past_outputs)
    criteria: dict[Layout, list[float]] = {}
    for name, record in records.items():
        # Every candidate is judged on the same samples.
        whole = fit(usable_rows(name, record, largest, centre, 0), largest.size)
        for candidate in candidates:
            columns = [largest.entries.index(entry) for entry in candidate.entries]
            triangle = _triangle(whole.triangle[:, columns])
            for shorter in range(lag or 0, candidate.lag + 1):
                layout = replace(candidate, lag=shorter)
                rest = triangle[layout.size :, candidate.size :]
                criterion = np.linalg.slogdet(rest.T @ rest / (whole.rows - layout.size))[1] / base.outputs
                criteria.setdefault(layout, []).append(criterion)
    least = np.min(list(criteria.values()), axis=0)
    excess = {layout: float(np.max(values - least)) for layout, values in criteria.items() if layout.size}
    flat = [layout for layout, value in excess.items() if value <= min(excess.values()) + FLAT]
    chosen = min(flat, key=lambda layout: (layout.size, layout.past_outputs))
    return chosen, [float(np.exp(excess[item])) for item in excess if item.past_outputs == chosen.past_outputs]


def _largest_layouts(
    records: Mapping[str, Record], base: Layout, lag: int | None, past_outputs: int | None
) -> list[Layout]:
    """Return, for each number of past outputs, the longest lag that the data and a fast loop allow."""
    samples = min(sum(map(len, record)) for record in records.values())
    depth = min(max(map(len, record)) for record in records.values()) // 3
    most = min(MOST_REGRESSORS, samples // (4 * ROWS_PER_REGRESSOR))
    layouts: list[Layout] = []
    for past in PAST_OUTPUTS if past_outputs is None else [past_outputs]:
        bare = replace(base, lag=lag or 0, past_outputs=past)
        room = min((most - bare.size) // base.inputs, MOST_LAG, depth) if base.inputs and lag is None else 0
        if not layouts or (past <= depth and (bare.size <= most or past == 1)):
            layouts.append(replace(bare, lag=max(room, bool(base.inputs)) if lag is None else lag))
    return layouts


def noise_is_common(fits: Sequence[Fit], pooled: Array) -> bool:
    """Box's test that all records have the same noise."""
    outputs, common = len(pooled), np.linalg.slogdet(pooled)[1]
    gaps = [common - np.linalg.slogdet(item.squares / item.degrees)[1] for item in fits]
    statistic = np.dot([item.degrees for item in fits], gaps)
    return len(fits) == 1 or bool(statistic <= chdtri((len(fits) - 1) * outputs * (outputs + 1) / 2, CHANCE))


def envelope(covariances: Sequence[Array], pooled: Array) -> Array:
    """Return the least multiple of the pooled noise that covers each mode's."""
    covering: Array = pooled * max(eigvalsh(covariance, pooled).max() for covariance in covariances)
    return covering


def separation(first: Fit, second: Fit, R: Array) -> float:
    """Return by how much a sample of one record raises the other's statistic; 0 if that may be chance."""
    joint = fit(np.vstack([first.triangle, second.triangle]), first.size)
    rise = float(np.trace(np.linalg.solve(R, joint.squares - first.squares - second.squares)))
    degrees = first.size * len(R)
    per_sample = (rise - degrees) * (1 / first.rows + 1 / second.rows)
    return per_sample if rise > chdtri(degrees, CHANCE) and per_sample > FAINT * len(R) else 0.0
