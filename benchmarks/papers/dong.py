"""The filter bank, the parity test and model invalidation on the examples of Dong et al."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from mode_detector.api import Design, Plant, Result, design, load_plant, simulate
from mode_detector.base.resources import resource_path
from papers.figure import Figure

WHAT_THE_PAPER_GIVES = (
    "Thresholds, waiting times, a table of 1000 runs per transition, and one run of each building fault."
)

MODE_SEQUENCE = "121323"  # as a cycle, it holds every transition once
DWELL = 50
TRANSITIONS = ("12", "13", "21", "23", "31", "32")
FAULTS = ("valve2_and_sensor", "valve1")
FAULT_AT = 20

# Our filters give the paper's r(k + 1) at sample k, and the paper's estimate follows its residual by one more sample.
# Delays are moved back onto the paper's clock.
RESIDUAL_LEAD, ESTIMATE_LEAD = 1, 2

OTHER_POLES = "The paper does not give its filters' poles, so ours may differ, and it shows a single run."
LATER_ISOLATION = f"{OTHER_POLES} It times the residual and we time the decision, which explains one sample."
ONE_SAMPLE_RULE = (
    "Our filters can single out mode 1 for one sample on the way, and the paper's rule decides on one sample. "
    "Our default, `confirm: 2`, gives no wrong detections."
)


def figures() -> Iterator[Figure]:
    loop, building = (
        load_plant(resource_path("config") / f"{name}.yaml") for name in ("three_modes", "radiant_building")
    )
    yield from _designs(loop)
    yield from _table_one(loop)
    yield from _measured_input(loop)
    # The file shares the healthy mode's Q; here the ambient temperature's noise enters each mode by its own column.
    noises = {mode.name: {"Q": 0.01 * np.outer(mode.B[:, 2], mode.B[:, 2])} for mode in building.modes}
    building = building.replace(modes={name: keys | noises[name] for name, keys in building.keys["modes"].items()})
    runs = {mode: _fault_runs(building, mode) for mode in building.mode_names}
    yield from _radiant_bank(building, runs)
    yield from _radiant_parity(building, runs)
    yield from _radiant_invalidation(building, runs)


def _design(plant: Plant, **options: Any) -> Design:
    """Design with other options; the file's own are kept unless the method changes."""
    kept = {} if "method" in options else plant.keys["detector"]
    return design(plant.replace(detector=kept | options), analyse=False)


def _held_modes(result: Result) -> np.ndarray:
    """The prototype's estimate: the last mode that was singled out, from the first mode on."""
    last = np.maximum.accumulate(np.where(result.status == "ok", np.arange(len(result)), -1))
    return np.where(last < 0, 0, result.mode_index[last])


def _designs(plant: Plant) -> Iterator[Figure]:
    costs = [2.24355e-3, 1.01245e-3, 9.69645e-5, 2.24367e-3, 9.75477e-4, 9.80833e-5, 1.87171e-3, 9.03216e-4, 1.03279e-4]
    thresholds = zip("123", (0.0791419, 0.0871444, 0.0798933), (0.18, 0.16, 0.12), strict=True)
    found = {solver: _design(plant, solver=solver).predictions["method"] for solver in ("exact", "lmi")}
    for solver, ((i, j), cost) in itertools.product(found, zip(itertools.product("123", repeat=2), costs, strict=True)):
        ours = found[solver]["cost"][i][j]
        yield Figure(f"three modes, {solver}", f"cost of filter {i}{j}", ours, cost, "equal", 1e-4 * cost)
    for solver, (i, threshold, paper) in itertools.product(found, thresholds):
        ours, counted_once = found[solver]["threshold"][i], paper if solver == "lmi" else None
        yield Figure(f"three modes, {solver}", f"threshold {i}", ours, threshold, "equal", 1e-5, counted_once)
    for (i, j), time, paper in zip(TRANSITIONS, (4, 6, 7, 6, 7, 3), (5, 7, 7, 7, 7, 5), strict=True):
        yield Figure(
            "three modes", f"matched time {i}>{j}", found["exact"]["matched_time"][i][j], time, "equal", 0, paper
        )
    for i, time, paper in zip("123", (7, 3, 6), (7, 6, 7), strict=True):
        yield Figure("three modes", f"waiting time {i}", found["exact"]["waiting_time"][i], time, "equal", 0, paper)


def _transitions(plant: Plant, confirm: int, runs: int) -> dict[str, tuple[float, float]]:
    """Return each transition's average diagnosis time and wrong detection probability, with the bank in the loop."""
    designed, modes = _design(plant, confirm=confirm, measured="none"), MODE_SEQUENCE * 100 + MODE_SEQUENCE[0]
    schedule = [{"at": DWELL * k * plant.dt, "mode": mode} for k, mode in enumerate(modes)]
    outcomes: dict[str, list[tuple[int, bool]]] = {transition: [] for transition in TRANSITIONS}
    for seed in range(runs // 100):
        run = simulate(plant, designed, seed=seed, schedule=schedule, duration=DWELL * len(modes) * plant.dt)
        for (old, new), chosen in zip(itertools.pairwise(modes), run.controller.reshape(-1, DWELL)[1:], strict=True):
            delay = np.append(chosen == new, True).argmax() + RESIDUAL_LEAD
            outcomes[old + new].append((delay, not np.isin(chosen, [old, new]).all()))
    return {transition: tuple(np.mean(pairs, axis=0)) for transition, pairs in outcomes.items()}


def _table_one(plant: Plant) -> Iterator[Figure]:
    paper = dict(zip(TRANSITIONS, ((5, 0), (6, 0), (6, 0.002), (6, 0.003), (7, 0), (5, 0)), strict=True))
    confirmed, unconfirmed = _transitions(plant, 2, 1000), _transitions(plant, 1, 500)
    for name, time in zip(TRANSITIONS, (4.15, 5.0, 3.97, 5.0, 5.06, 4.29), strict=True):
        label, (delay, wrong) = ">".join(name), confirmed[name]
        yield Figure("Table 1", f"diagnosis time {label}", delay, time, "lower", 0.1, paper[name][0])
        yield Figure("Table 1", f"wrong detections {label}", wrong, 0, "lower", 0.003, paper[name][1])
    for name, time in zip(TRANSITIONS, (3.15, 4.0, 2.97, 4.34, 4.06, 3.29), strict=True):
        yield Figure(
            "Table 1, confirm: 1", f"diagnosis time {'>'.join(name)}", unconfirmed[name][0], time, "lower", 0.2
        )
    wrong, printed = unconfirmed["23"][1], paper["23"][1]
    yield Figure("Table 1, confirm: 1", "wrong detections 2>3", wrong, 0.056, "lower", 0.01, printed, ONE_SAMPLE_RULE)


def _saturated_pi(plant: Plant, labels: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A run under a controller that `control` cannot describe."""
    modes = dict(zip(plant.mode_names, plant.modes, strict=True))
    Y = np.random.default_rng(seed).multivariate_normal([0, 0], plant.modes[0].R, len(labels))
    U, x, integral = np.full((len(labels), 2), 0.5), np.zeros(2), 0.0
    for k, mode in enumerate(map(modes.get, labels)):
        Y[k] += mode.C @ x
        integral += 1 - Y[k, 0]
        U[k, 0] = min(max(0.05 * integral - 0.2 * Y[k, 0], -1), 1)
        x = mode.A @ x + mode.B @ U[k]
    return U, Y


def _measured_input(plant: Plant, runs: int = 200) -> Iterator[Figure]:
    white, sine = {"kind": "gaussian", "amplitude": 0.3}, {"kind": "sine", "amplitude": 0.5, "period": np.pi / 10}
    cases = {
        "constant": ({"u": 0, "d": 0.5}, 0.9657, 0.0),
        "white": ({"u": white, "d": 0.5}, 0.9656, 0.00013),
        "white, d = 0": ({"u": white, "d": 0}, 0.9660, 0.00013),
        "sine": ({"u": sine, "d": 0}, 0.9665, 0.0),
        "saturated PI": (None, 0.9657, 0.0),
        "no excitation": ({"u": 0, "d": 0}, 0.4214, None),
    }
    detector = _design(plant, method="parity", window=3, false_alarm=1e-3).detector()
    labels = simulate(plant).labels
    truth = labels.astype(int) - 1
    before = np.append(np.zeros(DWELL, int), truth[:-DWELL])
    settled = np.flatnonzero(np.arange(len(truth)) % DWELL >= 2)
    for name, (inputs, accuracy, third) in cases.items():
        held, rejected = [], []
        for seed in range(runs):
            if inputs:
                run = simulate(plant, open_loop=True, seed=seed, inputs=inputs)
            detector.reset()
            result = detector.run(run.U, run.Y) if inputs else detector.run(*_saturated_pi(plant, labels, seed))
            held.append(_held_modes(result))
            rejected.append((result.statistics > result.thresholds)[settled, truth[settled]])
        example, right = f"parity, {name}", np.array(held) == truth
        yield Figure(example, "right mode rejected", np.mean(rejected), 0.001, "equal", 0.0005, source="theory")
        if third is None:  # the data does not show the mode, so a higher accuracy would be as suspect as a lower one
            yield Figure(example, "accuracy", right.mean(), accuracy, "equal", 0.03)
        else:
            yield Figure(example, "accuracy", right.mean(), accuracy, "higher", 0.002)
            yield Figure(example, "third mode", np.mean(~right & (np.array(held) != before)), third, "lower", 0.0002)


def _fault_runs(plant: Plant, mode: str, runs: int = 500) -> list[Any]:
    schedule = [{"at": 0, "mode": "healthy"}, {"at": FAULT_AT * plant.dt, "mode": mode}]
    return [simulate(plant, seed=seed, schedule=schedule, duration=(FAULT_AT + 60) * plant.dt) for seed in range(runs)]


def _results(designed: Design, runs: list[Any], samples: int | None = None) -> Iterator[Result]:
    detector = designed.detector()
    for run in runs:
        detector.reset()
        yield detector.run(run.U[:samples], run.Y[:samples])


def _first(hits: np.ndarray) -> np.ndarray:
    """Samples from the fault to each run's first hit; a run without one counts as its whole length."""
    return np.pad(hits[:, FAULT_AT:], ((0, 0), (0, 1)), constant_values=True).argmax(axis=1)


def _isolation(
    example: str, held: np.ndarray, fault: int, lead: int, time: float, paper: float | None
) -> Iterator[Figure]:
    delay, name = _first(held == fault).mean() + lead, FAULTS[fault - 1]
    yield Figure(example, f"samples to isolate {name}", delay, time, "lower", 0.15, paper, LATER_ISOLATION)
    yield Figure(example, f"{name} confused", (held == 3 - fault).any(axis=1).mean(), 0, "lower", 0.004)


def _radiant_bank(plant: Plant, runs: dict[str, list[Any]]) -> Iterator[Figure]:
    example, designed = "radiant, bank", _design(plant, confirm=1)
    found = designed.predictions["method"]
    for name, cost in zip(plant.mode_names, (0.0140391, 2.70672e-5, 0.0133411), strict=True):
        yield Figure(example, f"cost of {name}", found["cost"]["open loop"][name], cost, "equal", 1e-3 * cost)
    yield Figure(example, "threshold", found["threshold"]["open loop"], 0.219325, "equal", 1e-4)
    switched = [_held_modes(result).any() for result in _results(designed, runs["healthy"])]
    yield Figure(example, "runs with a false switch", np.mean(switched), 0, "lower", 0.004)
    for fault, alarm, time, paper in ((1, 1, 5.984, (1, 3)), (2, 3, 6.168, (2, 4))):
        results = list(_results(designed, runs[FAULTS[fault - 1]]))
        crossed = _first(np.array([result.statistics[:, 0] > result.thresholds[:, 0] for result in results]))
        ours = np.median(crossed) + RESIDUAL_LEAD
        cause = OTHER_POLES if alarm > paper[0] else ""
        yield Figure(example, f"samples to detect {FAULTS[fault - 1]}", ours, alarm, "lower", 0, paper[0], cause)
        yield from _isolation(example, np.array(list(map(_held_modes, results))), fault, ESTIMATE_LEAD, time, paper[1])


def _radiant_parity(plant: Plant, runs: dict[str, list[Any]]) -> Iterator[Figure]:
    designed = _design(plant, method="parity", window=5, false_alarm=1e-3)
    held = {mode: np.array(list(map(_held_modes, _results(designed, some)))) for mode, some in runs.items()}
    yield Figure("radiant, parity", "runs with a false switch", held["healthy"].any(axis=1).mean(), 0, "lower", 0.004)
    for fault, time in ((1, 3.448), (2, 3.002)):
        yield from _isolation("radiant, parity", held[FAULTS[fault - 1]], fault, 0, time, None)


def _radiant_invalidation(plant: Plant, runs: dict[str, list[Any]]) -> Iterator[Figure]:
    healthy = plant.replace(modes={"healthy": plant.keys["modes"]["healthy"]}, simulation=None)
    bounds = {"process_noise": 0, "input_noise": [0, 0, 0.3], "output_noise": 0.03, "state_min": 15, "state_max": 19}
    for window in (2, 3, 4, 8):
        example, designed = f"radiant, LP of {window}", _design(healthy, method="invalidation", window=window, **bounds)
        invalid = {
            mode: np.array([result.status == "unknown" for result in _results(designed, some[:12], 2 * FAULT_AT)])
            for mode, some in runs.items()
        }
        yield Figure(example, "healthy windows rejected", invalid["healthy"][:, FAULT_AT:].mean(), 0, "lower", 0.01)
        for name, delay, paper in zip(FAULTS, (0, 1), (1, 0), strict=True):
            detected = invalid[name][:, FAULT_AT:].any(axis=1).mean()
            # The paper does not give its window. Its two results are counted once, at the one that gives them.
            expected = paper if window == 2 else 1
            yield Figure(example, f"{name} detected", detected, expected, "equal", 0, paper if window == 2 else None)
            if expected:
                yield Figure(example, f"{name} delay", np.median(_first(invalid[name])), delay, "lower")
