"""Fits what comes before the experts, which needs no labels, and runs it to get the features."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter

from mode_detector.base.errors import InputError
from mode_detector.base.threads import in_threads
from mode_detector.detection.estimate import AMBIGUOUS, OK, Result
from mode_detector.detection.frame import Frame
from mode_detector.detection.method import Series
from mode_detector.methods.learned.folds import LEAST_SAMPLES, Folds, Indices, runs
from mode_detector.methods.learned.layout import BAND_EDGES, PREDICTOR_LAGS, STEADY, Layout
from mode_detector.methods.learned.regression import products, residuals, ridge, variables
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.wiring import Wiring

if TYPE_CHECKING:
    from mode_detector.detection.detector import Detector

MOST_ROWS = 8000  # per mode; neighbouring samples say little more
NEVER = 1e300
AT_REST = 0.05  # of an input's root mean square
CRUISE = 4  # windows of steady inputs
CHUNK = 8192
LOOKS, ONE_WAY = 40, 0.9  # a signal grows if it goes one way in this share of so many parts of each series


@dataclass(frozen=True, eq=False)
class Table:
    """The features of a selection of samples. `clean` counts the usable samples in a row that end with each."""

    features: Array
    clean: Array
    truth: Indices
    fold: Indices


@functools.cache
def band_filters() -> Array:
    """Return two Butterworth biquads for each band."""
    edges = 2 * np.array(BAND_EDGES)
    bands = [butter(2, edges[k : k + 2], "bandpass", output="sos") for k in range(len(edges) - 1)]
    return np.array([*bands, butter(4, edges[-1], "highpass", output="sos")])


def probe(frame: Frame, model: Mapping[str, Any], slot: str) -> "Detector":
    """Return a detector whose `state` is the named slot."""
    from mode_detector.methods.learned.detector import Slot, build  # a design from a fitted model needs no numba

    return build(frame, {**model, "sections": band_filters(), "tolerance": 1.0}, Slot[slot])


def voted(result: Result) -> NDArray[np.bool_]:
    """Return the samples at which the features were complete, and the experts voted."""
    return np.isin(result.rows[:, 0], (OK, AMBIGUOUS))


def in_chunks(detector: "Detector", series: Series) -> Iterator[Result]:
    """Run a detector on a series, a piece at a time, so that the results need not all be held."""
    for start in range(0, len(series.Y), CHUNK):
        yield detector.run(series.U[start : start + CHUNK], series.Y[start : start + CHUNK])


def fit_front_end(wiring: Wiring, folds: Folds, window: int, test_window: int) -> tuple[dict[str, Any], Table]:
    """Return a model without experts, and the features that it gives for the data."""
    layout = Layout(len(wiring.inputs), len(wiring.outputs))
    outputs, past = layout.outputs, layout.history(PREDICTOR_LAGS).stop
    model: dict[str, Any] = {
        "modes": folds.modes,
        "inputs": wiring.input_names,
        "outputs": wiring.output_names,
        "dt": wiring.dt,
        "window": window,
        "test_window": test_window,
        **_scales(wiring, folds),
        "patience": [_patience(folds, output) for output in range(outputs)],
        "predictor": np.zeros((past - outputs + 1, outputs)),
        "error_scale": np.ones(outputs),
        "error_limit": np.full(outputs, NEVER),
        "rest": np.zeros(layout.inputs),
        "quiet": np.full(outputs, -NEVER),
        "experts": [],
        "bias": np.zeros(len(folds.modes)),
        "temper": 1.0,
        "allowance": 0.0,
    }
    table = _tabulate(wiring, model, folds)
    Z = variables(table.features[table.clean > PREDICTOR_LAGS, :past])
    model["predictor"] = ridge(products(Z), outputs, 1e-5 * Z.shape[1])
    errors = np.abs(residuals(Z, model["predictor"]))
    model["error_scale"] = size = np.maximum(np.sqrt(np.mean(errors**2, axis=1)), 1e-6)
    table = _tabulate(wiring, model, folds)
    model["error_limit"] = np.maximum(4 * np.quantile(errors, 0.999, axis=1) / size, 12.0)
    error_sizes = table.features[:, layout.recent][:, layout.signals :]
    model["quiet"] = np.quantile(error_sizes, 0.005, axis=0) - 0.5
    model["longest_hold"] = _longest_hold(folds, model["scale"][outputs:], test_window)
    return model, table


def _longest_hold(folds: Folds, scales: Array, window: int) -> int:
    """Return the most samples for which the inputs were steady, or 0 if that was long enough to learn cruising."""
    longest = 1
    for series in folds.series:
        steady = np.count_nonzero(np.abs(np.diff(series.U, axis=0)) < STEADY * scales, axis=1) == len(scales)
        longest = max([longest, *(run.stop - run.start for run in runs(steady) if steady[run].any())])
    return longest if len(scales) and longest < CRUISE * window else 0


def rest_levels(folds: Folds) -> Array:
    """Return the size under which each input counts as zero."""
    U = np.concatenate([series.U for series in folds.series])
    return np.maximum(AT_REST * np.sqrt(np.nanmean(U**2, axis=0)), 1e-300)


def centre_and_scale(values: Array) -> tuple[Array, Array]:
    """Return each column's median and standard deviation. A constant column gets a scale that can be divided by."""
    centre = np.nanmedian(values, axis=0)
    spread = np.nanstd(values - centre, axis=0)
    return centre, np.where(spread > 1e-14 * np.abs(centre), spread, np.maximum(np.abs(centre), 1.0))


def _scales(wiring: Wiring, folds: Folds) -> dict[str, Array]:
    angles = np.array([signal.wrap for signal in wiring.outputs + wiring.inputs])
    turns = np.array([signal.turn for signal in wiring.outputs + wiring.inputs])[angles]
    tables = [np.hstack([series.Y, series.U]) for series in folds.series]
    growing = _growing(tables) & ~angles
    for values in tables:
        values[:, growing] = np.diff(values[:, growing], axis=0, prepend=np.nan)
        values[:, angles] = (np.diff(values[:, angles], axis=0, prepend=np.nan) + turns / 2) % turns - turns / 2
    values = np.concatenate(tables)
    centre, scale = centre_and_scale(values)
    low, high = np.nanquantile(values, [0.25, 0.75], axis=0)
    reach = np.maximum(2 * np.nanmax(np.abs(values - centre), axis=0) / scale, 50.0)
    width = (high - low) / (2 * scale) + 0.02
    flags = {"angles": angles.astype(float), "growing": growing.astype(float)}
    return flags | {"centre": centre, "scale": scale, "width": width, "reach": reach}


def _growing(tables: Sequence[Array]) -> NDArray[np.bool_]:
    """Return which signals go one way throughout every series, like a wheel's angle. Their level tells the time."""
    steps = [np.diff(values[:: len(values) // LOOKS], axis=0) for values in tables if len(values) >= 5 * LOOKS]
    shares = [np.maximum(np.sum(each > 0, axis=0), np.sum(each < 0, axis=0)) / len(each) for each in steps]
    return np.asarray(np.min(shares or [np.zeros(tables[0].shape[1])], axis=0) >= ONE_WAY)


def _patience(folds: Folds, output: int) -> float:
    """An output that is slower than the others is held for as long as it usually stays away."""
    absent = np.concatenate([np.isnan(s.Y[~np.isnan(s.Y).all(axis=1), output]) for s in folds.series])
    if absent.mean() < 0.2:
        return 0.0
    return float(np.quantile([run.stop - run.start for run in runs(absent) if absent[run.start]], 0.9)) + 1


def _tabulate(wiring: Wiring, model: Mapping[str, Any], folds: Folds) -> Table:
    truth = np.concatenate([folds.truth(series) for series in folds.series])
    counts = np.bincount(truth[truth >= 0])
    # At random, because a stride could fall in step with a periodic signal.
    chosen = (truth >= 0) & (np.random.default_rng(0).random(len(truth)) < MOST_ROWS / counts[truth])
    ends = np.cumsum([len(series.Y) for series in folds.series])

    def features_of(task: tuple["Detector", Series, NDArray[np.bool_]]) -> list[Array]:
        detector, series, share = task
        parts = []
        for start, result in zip(range(0, len(share), CHUNK), in_chunks(detector, series), strict=True):
            wanted = share[start : start + CHUNK]
            wanted &= voted(result)
            parts.append(result.state[wanted])
        return parts

    detectors = (probe(Frame(wiring, folds.modes, 0), model, "features") for _ in folds.series)
    tasks = zip(detectors, folds.series, np.split(chosen, ends[:-1]), strict=True)
    features = np.concatenate([part for parts in in_threads(features_of, tasks) for part in parts])
    table = Table(features[:, :-1], features[:, -1], truth[chosen], np.concatenate(folds.fold_of)[chosen])
    usable = np.bincount(table.truth[table.clean > PREDICTOR_LAGS], minlength=len(counts))
    if usable.min() < LEAST_SAMPLES // 3:
        raise InputError(
            f"The mode '{folds.modes[usable.argmin()]}' has only {usable.min()} samples that follow "
            f"{PREDICTOR_LAGS} others without a gap. Record more, or check that dt is not shorter than the data's."
        )
    return table
