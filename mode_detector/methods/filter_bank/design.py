"""Chooses the bank's order and poles, and turns its filters into taps on the measured signals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mode_detector.base.errors import NotApplicable
from mode_detector.methods.excitation import read_excitation
from mode_detector.methods.filter_bank import MOST_ORDER
from mode_detector.methods.filter_bank.certificates import Certificates
from mode_detector.methods.filter_bank.setting import Setting, read_setting
from mode_detector.methods.filter_bank.synthesis import Bank, design_bank, obstacle, solve_exactly
from mode_detector.methods.interface import Designed, Series
from mode_detector.methods.loops import window_taps
from mode_detector.plant.matrices import Array
from mode_detector.plant.plant_file import Plant

SLOWEST_POLES = (0.1, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95, 0.98)  # the others are spread evenly towards zero
EXTRA_ORDERS = 2
HEADROOM = 1.25  # by which the usual reference should exceed the least
SATURATION = 100.0  # times the largest usual value of a numerator


def design(plant: Plant, options: dict[str, Any], data: Sequence[Series]) -> Designed:
    """Return the bank's numbers."""
    setting = read_setting(plant, options)
    measured, least_order = _structure(plant, setting, options)

    def certify(poles: Array, solve: Any = solve_exactly) -> Certificates:
        bank = design_bank(setting, poles, measured != "all", solve)
        return Certificates(setting, bank, options["false_alarm"], options["margin"], options["confirm"])

    with np.errstate(over="ignore", invalid="ignore"):  # a mode may be unstable under another's controller
        chosen = min(map(certify, _pole_choices(options, least_order)), key=_demerit)
        if options["solver"] == "lmi":
            from mode_detector.methods.filter_bank.lmi import solve_lmi

            chosen = certify(chosen.bank.poles, solve_lmi)
        predictions = _predictions(chosen) | {"measured": measured, "least_order": least_order}
    if options["waiting_time"] is not None and setting.driven:
        predictions["waiting_time"] = dict.fromkeys(setting.modes, options["waiting_time"])
    parameters = {
        **_filters(setting, chosen.bank, measured),
        "denominator": np.poly(chosen.bank.poles)[:0:-1],
        "thresholds": chosen.thresholds,
        "waiting_times": list(predictions["waiting_time"].values()) or [0],
        "confirm": options["confirm"],
    }
    return Designed(
        setting.modes,
        parameters,
        feedthrough=any(mode.D.any() for mode in plant.modes),
        predictions=predictions,
        notes=_notes(chosen, measured, options),
        warnings=_warnings(chosen),
    )


def _structure(plant: Plant, setting: Setting, options: Mapping[str, Any]) -> tuple[str, int]:
    """Return what the filters read, and the least order at which they exist."""
    excitation, inputs = read_excitation(plant), len(plant.inputs)
    active = np.flatnonzero((excitation.mean != 0) | (excitation.amplitude != 0))
    for index in active if options["measured"] == "none" and setting.driven else ():
        if index in setting.driven or (index >= inputs and list(setting.reference) != [plant.signals[index].name]):
            raise NotApplicable(
                f"filter_bank with `measured: none` cannot see the excitation of '{plant.signals[index].name}'. "
                "Use `measured: control`."
            )
    given = options["order"] if options["poles"] is None else len(options["poles"]) - 1
    orders = range(min(max(mode.states for mode in plant.modes), MOST_ORDER) + 1)
    for measured in [options["measured"]] if options["measured"] else ["control", "all"]:
        obstacles = (obstacle(setting, order, measured != "all") for order in orders)
        if (least := next((order for order, found in enumerate(obstacles) if not found), None)) is None:
            continue
        if given is not None and given < least:
            raise NotApplicable(
                f"filter_bank needs an order of at least {least}, so {least + 1} poles. "
                f"At order {given}, {obstacle(setting, given, measured != 'all')}."
            )
        return measured, least
    advice = "Use parity" if measured == "all" else "Use `measured: all`, or parity"
    raise NotApplicable(
        f"filter_bank has no solution up to order {orders[-1]}: {obstacle(setting, orders[-1], measured != 'all')}. "
        f"{advice}, which also sees transients."
    )


def _pole_choices(options: Mapping[str, Any], least_order: int) -> list[Array]:
    if options["poles"] is not None:
        return [np.array(options["poles"], dtype=float)]
    orders = range(least_order, min(least_order + EXTRA_ORDERS, MOST_ORDER) + 1)
    return [
        np.round(slowest * np.arange(1, order + 2) / (order + 1), 4)
        for order in (orders if options["order"] is None else [options["order"]])
        for slowest in SLOWEST_POLES
    ]


def _demerit(candidate: Certificates) -> tuple[float, ...]:
    """Rank first by separating the modes, then by passing through no wrong one, then by speed."""
    shortfall = max(candidate.least_reference * HEADROOM / candidate.setting.level, 1.0)
    if shortfall > 1:
        return (shortfall,)
    passages = candidate.passages.values()
    delays = [math.inf if passage.delay is None else passage.delay for passage in passages]
    mistakes = sum(passage.mistaken_for is not None for passage in passages)
    return shortfall, mistakes, delays.count(math.inf), sum(filter(math.isfinite, delays)), candidate.least_reference


def _filters(setting: Setting, bank: Bank, measured: str) -> dict[str, Array]:
    """Return the numerators as taps on outputs and inputs, by controller and mode, and where they saturate."""
    filters = []
    for i, row in enumerate(setting.loops):
        for j, loop in enumerate(row):
            (taps,), (bias,) = window_taps(loop, bank.b[i, j][None])
            on_outputs, on_inputs = np.hsplit(taps, [len(loop.C)])
            if measured == "none":
                on_inputs[:, setting.driven] = 0
            else:  # u + K y is what drives the loop beside its feedback
                on_outputs += on_inputs @ setting.gains[i]
            noise = np.linalg.norm(np.tensordot(bank.b[i, j], loop.forced_response(loop.W, loop.V, len(taps)), 1))
            usual = setting.level * np.abs(bank.gains[i]).max() * np.prod(1 + np.abs(bank.poles)) + noise
            filters.append((taps, bias, SATURATION * usual))
    return dict(zip(("taps", "biases", "saturation"), map(np.array, zip(*filters, strict=True)), strict=True))


def _predictions(chosen: Certificates) -> dict[str, Any]:
    setting, names = chosen.setting, chosen.setting.modes
    controllers = names if setting.driven else ("open loop",)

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
        "reference": setting.reference,
        "least_reference": _least_reference(chosen),
        "threshold": dict(zip(controllers, chosen.thresholds.tolist(), strict=True)),
        "cost": {name: dict(zip(names, row, strict=True)) for name, row in zip(controllers, costs, strict=True)},
        "delay": by_switch(lambda old, new: chosen.passages[old, new].delay),
        "matched_time": by_switch(chosen.matched_time),
        "waiting_time": {name: chosen.waiting_time(j) for j, name in enumerate(names) if setting.driven},
    }


def _least_reference(chosen: Certificates) -> dict[str, float]:
    share = chosen.least_reference / chosen.setting.level
    return {name: share * value for name, value in chosen.setting.reference.items()}


def _listed(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.3g}" for name, value in values.items())


def _notes(chosen: Certificates, measured: str, options: Mapping[str, Any]) -> list[str]:
    poles = ", ".join(f"{pole:.3g}" for pole in chosen.bank.poles)
    notes = [
        f"The filters' poles are {poles}.",
        f"The modes separate once the loop rests at a reference of at least {_listed(_least_reference(chosen))}.",
    ]
    if measured == "all" and not options["measured"]:
        notes.append("The outputs do not suffice to decouple the reference, so the filters read it from the inputs.")
    return notes


def _warnings(chosen: Certificates) -> list[str]:
    setting, names = chosen.setting, chosen.setting.modes
    if chosen.least_reference > setting.level:
        return [
            (
                f"The reference {_listed(setting.reference)} is too small to separate the modes, which takes "
                f"{_listed(_least_reference(chosen))}. Raise it, try slower `poles` or `measured: all`, or use imm."
            )
        ]
    return [
        f"A switch from '{names[old]}' to '{names[new]}' may be taken for '{names[passage.mistaken_for]}' on the way. "
        "Raise `confirm`, or try other `poles`."
        for (old, new), passage in chosen.passages.items()
        if passage.mistaken_for is not None
    ]
