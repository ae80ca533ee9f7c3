"""Chooses the bank's order and poles, and turns its filters into taps on the measured signals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.detection.design.excitation import read_excitation
from mode_detector.detection.design.loops import window_taps
from mode_detector.detection.method import Designed, Series
from mode_detector.methods.filter_bank import MOST_ORDER
from mode_detector.methods.filter_bank.certificates import Certificates
from mode_detector.methods.filter_bank.closed_loops import ClosedLoops, read_closed_loops
from mode_detector.methods.filter_bank.synthesis import Bank, design_bank, obstacle, solve_exactly
from mode_detector.plant.parsing.matrices import Array
from mode_detector.plant.plant_file import Plant

SLOWEST_POLES = (0.1, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.98)  # the others are spread evenly towards zero
EXTRA_ORDERS = 2
HEADROOM = 1.25  # by which the usual reference should exceed the least
SATURATION = 100.0  # times the largest usual value of a numerator


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return the bank's numbers."""
    closed_loops = read_closed_loops(plant, options)
    _require_visible_excitation(plant, closed_loops, options)
    least_orders = _least_orders(closed_loops, options)
    with np.errstate(over="ignore", invalid="ignore"):  # a mode may be unstable under another's controller
        measured, chosen = min(_candidates(closed_loops, options, least_orders), key=lambda pair: _demerit(pair[1]))
        if options["solver"] == "lmi":
            from mode_detector.methods.filter_bank.lmi import solve_lmi

            chosen = replace(chosen, bank=design_bank(closed_loops, chosen.bank.poles, measured != "all", solve_lmi))
        predictions = _predictions(chosen)
    predictions.update(measured=measured, least_order=least_orders[measured])
    if options["waiting_time"] is not None and closed_loops.driven:
        predictions["waiting_time"] = dict.fromkeys(closed_loops.modes, options["waiting_time"])
    parameters = {
        **_filters(closed_loops, chosen.bank, measured),
        "a": np.poly(chosen.bank.poles)[:0:-1],
        "thresholds": chosen.thresholds,
        "waiting_times": list(predictions["waiting_time"].values()) or [0],
        "confirm": options["confirm"],
    }
    return Designed(
        closed_loops.modes,
        parameters,
        feedthrough=any(mode.D.any() for mode in plant.modes),
        predictions=predictions,
        notes=_notes(chosen, measured, options),
        warnings=[*_warnings(chosen), *_ideal_loop_warnings(plant, closed_loops)],
    )


def _ideal_loop_warnings(plant: Plant, closed_loops: ClosedLoops) -> list[str]:
    return [
        f"The filters, thresholds and waiting times of filter_bank are for a loop in which '{signal.name}' has no "
        "`limits` and no `delay`, and its certificates do not hold with them. Check the simulation, or use imm."
        for signal in (plant.inputs[index] for index in closed_loops.driven)
        if signal.limits or signal.delay > 0
    ]


def _require_visible_excitation(plant: Plant, closed_loops: ClosedLoops, options: Mapping[str, Any]) -> None:
    """Filters that ignore the driven inputs need the law to be all that drives them, but for a decoupled set point."""
    if options["measured"] != "none" or not closed_loops.driven:
        return
    excitation = read_excitation(plant)
    for index in np.flatnonzero((excitation.mean != 0) | (excitation.amplitude != 0)):
        name = plant.signals[index].name
        if index in closed_loops.driven or (index >= len(plant.inputs) and name not in closed_loops.reference):
            raise NotApplicable(
                f"filter_bank with `measured: none` cannot see the excitation of '{name}'. Use `measured: control`."
            )


def _least_orders(closed_loops: ClosedLoops, options: Mapping[str, Any]) -> dict[str, int]:
    """Return the least order at which the filters exist, for each allowed value of `measured` that has one."""
    given = options["order"] if options["poles"] is None else len(options["poles"]) - 1
    orders = range(min(max(len(loop.A) for loop in closed_loops.loops[0]), MOST_ORDER) + 1)
    allowed, found = [options["measured"]] if options["measured"] else ["control", "all"], {}
    for measured in allowed:
        for order in orders:
            if not obstacle(closed_loops, order, measured != "all"):
                found[measured] = order
                break
    if not found:
        cause = obstacle(closed_loops, orders[-1], allowed[-1] != "all")
        advice = "Use parity" if "all" in allowed else "Use `measured: all`, or parity"
        raise NotApplicable(f"filter_bank has no solution up to order {orders[-1]}: {cause}. {advice}.")
    measured, least = next(iter(found.items()))
    if given is not None and given < least:
        raise NotApplicable(
            f"filter_bank needs an order of at least {least}, so {least + 1} poles. "
            f"At order {given}, {obstacle(closed_loops, given, measured != 'all')}."
        )
    return found


def _candidates(
    closed_loops: ClosedLoops, options: Mapping[str, Any], least_orders: Mapping[str, int]
) -> Iterator[tuple[str, Certificates]]:
    """Yield banks with ever slower poles, first decoupling the reference and then reading it, until one is sound."""
    for measured, least in least_orders.items():
        for group in _pole_groups(options, least):
            banks = [design_bank(closed_loops, poles, measured != "all", solve_exactly) for poles in group]
            figures = [
                Certificates(closed_loops, bank, options["false_alarm"], options["margin"], options["confirm"])
                for bank in banks
            ]
            yield from ((measured, each) for each in figures)
            if options["poles"] is not None or any(not any(_demerit(each)[:-2]) for each in figures):
                return


def _pole_groups(options: Mapping[str, Any], least_order: int) -> list[list[Any]]:
    if options["poles"] is not None:
        return [[np.array(options["poles"], dtype=float)]]
    orders = range(least_order, min(least_order + EXTRA_ORDERS, MOST_ORDER) + 1)
    counts = [order + 1 for order in (orders if options["order"] is None else [options["order"]])]
    return [[np.round(slowest * np.arange(1, n + 1) / n, 4) for n in counts] for slowest in SLOWEST_POLES]


def _demerit(candidate: Certificates) -> tuple[float, ...]:
    """Return a bank's faults, the worst first, and then its total delay and least reference."""
    need = candidate.least_reference / candidate.closed_loops.level
    if need > 1:
        return need, 0, need
    passages = candidate.passages.values()
    mistakes = sum(passage.mistaken_for is not None for passage in passages)
    delays = [passage.delay for passage in passages if passage.delay is not None]
    return 0, mistakes, max(need * HEADROOM - 1, 0), len(passages) - len(delays), sum(delays), need


def _filters(closed_loops: ClosedLoops, bank: Bank, measured: str) -> dict[str, Array]:
    """Return the numerators as taps on outputs and inputs, by controller and mode, and where they saturate."""
    filters = []
    for i, row in enumerate(closed_loops.loops):
        for j, loop in enumerate(row):
            (taps,), (bias,) = window_taps(loop, bank.b[i, j][None])
            on_outputs, on_inputs = np.hsplit(taps, [len(loop.C)])
            if measured == "none":
                on_inputs[:, closed_loops.driven] = 0
            else:  # u + K y is what drives the loop beside its feedback
                on_outputs += on_inputs @ closed_loops.gains[i]
            noise = np.linalg.norm(np.tensordot(bank.b[i, j], loop.forced_response(loop.W, loop.V, len(taps)), 1))
            usual = closed_loops.level * np.abs(bank.gains[i]).max() * np.prod(1 + np.abs(bank.poles)) + noise
            filters.append((taps, bias, SATURATION * usual))
    return dict(zip(("taps", "biases", "saturation"), map(np.array, zip(*filters, strict=True)), strict=True))


def _predictions(chosen: Certificates) -> dict[str, Any]:
    closed_loops, names = chosen.closed_loops, chosen.closed_loops.modes
    controllers = names if closed_loops.driven else ("open loop",)

    def by_switch(figure: Any) -> dict[str, dict[str, int]]:
        figures = {pair: figure(*pair) for pair in chosen.passages}
        return {
            name: {names[new]: value for (i, new), value in figures.items() if i == old and value is not None}
            for old, name in enumerate(names)
        }

    costs = chosen.bank.eta.sum(axis=2).tolist()
    return {
        "poles": chosen.bank.poles,
        "order": len(chosen.bank.poles) - 1,
        "reference": closed_loops.reference,
        "least_reference": _least_reference(chosen),
        "threshold": dict(zip(controllers, chosen.thresholds.tolist(), strict=True)),
        "cost": {name: dict(zip(names, row, strict=True)) for name, row in zip(controllers, costs, strict=True)},
        "delay": by_switch(lambda old, new: chosen.passages[old, new].delay),
        "matched_time": by_switch(chosen.matched_time),
        "waiting_time": {name: chosen.waiting_time(j) for j, name in enumerate(names) if closed_loops.driven},
    }


def _least_reference(chosen: Certificates) -> dict[str, float]:
    share = chosen.least_reference / chosen.closed_loops.level
    return {name: share * value for name, value in chosen.closed_loops.reference.items()}


def _listed(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.3g}" for name, value in values.items())


def _notes(chosen: Certificates, measured: str, options: Mapping[str, Any]) -> list[str]:
    poles = ", ".join(f"{pole:.3g}" for pole in chosen.bank.poles)
    notes = [
        f"The filters' poles are {poles}.",
        f"The modes separate once the loop rests at a reference of at least {_listed(_least_reference(chosen))}.",
    ]
    if measured == "all" and not options["measured"]:
        notes.append("No good filters decouple the reference, so these read it from the inputs.")
    return notes


def _warnings(chosen: Certificates) -> list[str]:
    closed_loops, names = chosen.closed_loops, chosen.closed_loops.modes
    if chosen.least_reference > closed_loops.level:
        return [
            (
                f"The reference {_listed(closed_loops.reference)} is too small to separate the modes, which takes "
                f"{_listed(_least_reference(chosen))}. Raise it, try slower `poles` or `measured: all`, or use imm."
            )
        ]
    return [
        f"A switch from '{names[old]}' to '{names[new]}' may be taken for '{names[passage.mistaken_for]}' on the way. "
        "Raise `confirm`, or try other `poles`."
        for (old, new), passage in chosen.passages.items()
        if passage.mistaken_for is not None
    ]
