"""Redraws the manual's pictures, and prints the quoted output that is out of date: python docs/draw.py [GUIDE...].

The pictures of "How it works" show the real detector on a simulated wheel. A guide's pictures come from its commands.
"""

import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mode_detector.api import InputWarning, Plant, design, replay
from mode_detector.report.style import PALETTE, styled
from walkthrough import follow, misquoted, pictures

DOCS = Path(__file__).parent
DT, CONFIRM_FOR, NOISE = 0.01, 0.2, 0.01
WHEELS = {"empty": (0.98, 0.2), "loaded": (0.995, 0.05), "braked": (0.5, 0.02)}  # speed+ = a speed + b torque
LISTED = {"empty": PALETTE[0], "loaded": PALETTE[1]}
STATUSES = ("warming_up", "ok", "ambiguous", "unknown", "stale")


def run_wheel(*stretches: tuple[float, str, float]) -> dict[str, Any]:
    """Replay stretches of (seconds, mode, torque's amplitude), where a NaN amplitude silences the speed's sensor."""
    random, rows, speed = np.random.default_rng(0), [], 0.0
    for seconds, mode, amplitude in stretches:
        for k in range(round(seconds / DT)):
            torque = (0.5 if np.isnan(amplitude) else amplitude) * (-1) ** (k // 25)
            rows.append((len(rows) * DT, torque, speed + NOISE * random.normal() + 0 * amplitude))
            speed = WHEELS[mode][0] * speed + WHEELS[mode][1] * torque
    modes = {mode: {"A": WHEELS[mode][0], "B": WHEELS[mode][1], "C": 1} for mode in LISTED}
    settings = {"noise": {"Q": 1e-5, "R": NOISE**2}, "supervisor": {"confirm_for": CONFIRM_FOR}}
    designed = design(Plant(dt=DT, inputs=["torque"], outputs=["speed"], modes=modes, **settings), analyse=False)
    with tempfile.TemporaryDirectory() as folder:
        recording, output = Path(folder, "run.csv"), Path(folder, "result.csv")
        np.savetxt(recording, rows, "%.6f", ",", header="time,torque,speed", comments="")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # of the silent sensor
            replay(designed, recording, output=output)
        result = np.genfromtxt(output, delimiter=",", names=True, dtype=None, encoding="utf-8")
    return dict(zip(("time", "torque", "speed"), np.transpose(rows), strict=True)) | {"result": result}


def panels(height: float, *labels: str) -> tuple[Figure, Any]:
    figure = Figure((8, height), layout="constrained")
    axes = figure.subplots(len(labels), sharex=True)
    for ax, label in zip(axes, labels, strict=True):
        ax.set_ylabel(label)
    axes[-1].set_xlabel("seconds")
    return figure, axes


def mark(axes: Any, events: dict[float, str]) -> None:
    for time, text in events.items():
        axes[0].text(time, 1.06, text, transform=axes[0].get_xaxis_transform(), ha="center")
        for ax in axes:
            ax.axvline(time, color="#999", linewidth=0.8, linestyle=":")


def loop() -> Figure:
    figure = Figure((8, 2), layout="constrained")
    ax = figure.subplots()
    ax.set(xlim=(-0.4, 3.4), ylim=(-0.95, 0.45))
    ax.axis("off")
    for place, name in enumerate(("your\ncontroller", "your\nmachine", "detector\nnode", "supervisor\nnode")):
        box = {"boxstyle": "round,pad=0.8", "facecolor": "#d6e9f5" if "node" in name else "#eee", "edgecolor": "#555"}
        ax.text(place, 0, name, ha="center", va="center", bbox=box, fontsize=10)
    for place, text in enumerate(("commands", "inputs and\noutputs", "mode, status,\nconfidence")):
        ax.annotate("", (place + 0.76, 0), (place + 0.23, 0), arrowprops={"arrowstyle": "->"})
        ax.text(place + 0.49, 0.06, text, ha="center")
    ax.plot([3, 3, 0], [-0.25, -0.75, -0.75], color="black", linewidth=1)
    ax.annotate("", (0, -0.25), (0, -0.77), arrowprops={"arrowstyle": "->"})
    ax.text(1.5, -0.69, "the gains of the confirmed mode", ha="center")
    return figure


def residuals() -> Figure:
    run = run_wheel((2, "empty", 0.5), (2, "loaded", 0.5))
    figure, axes = panels(4, "input: torque", "output: speed", "residuals")
    for ax, signal in zip(axes, ("torque", "speed"), strict=False):
        ax.plot(run["time"], run[signal], color="#444")
    for mode, colour in LISTED.items():
        predicted = WHEELS[mode][0] * run["speed"][:-1] + WHEELS[mode][1] * run["torque"][:-1]
        axes[2].plot(run["time"][1:], run["speed"][1:] - predicted, color=colour, label=f"of the model {mode}")
    axes[2].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    mark(axes, {2: "a load is added"})
    return figure


def statuses() -> Figure:
    rest = (4, "empty", 0), (1.5, "loaded", 0)
    trouble = (2, "braked", 0.5), (3, "loaded", 0.5), (2.5, "loaded", np.nan)
    run = run_wheel((2, "empty", 0.5), *rest, (2.5, "loaded", 0.5), *trouble, (1.5, "loaded", 0.5))
    figure, axes = panels(4.6, "torque", "speed", "", "confirmed")
    for ax, signal in zip(axes, ("torque", "speed"), strict=False):
        ax.plot(run["time"], run[signal], color="#444", linewidth=1)
    result = run["result"]
    axes[2].eventplot([result["time"][result["status"] == status] for status in STATUSES], linelengths=0.7)
    axes[2].set_yticks(range(len(STATUSES)), STATUSES)
    axes[3].plot(result["time"], result["confirmed_mode"], color=PALETTE[2])
    mark(axes, {2: "rest", 6: "load added", 10: "a brake drags", 15: "sensor silent"})
    return figure


def confirmation() -> Figure:
    result = run_wheel((2, "empty", 0.5), (0.6, "loaded", 0.5))["result"][185:]
    figure, axes = panels(2.8, "probability\nof loaded", "confirmed")
    axes[0].plot(result["time"], result["p_loaded"], ".-", color=LISTED["loaded"])
    axes[1].plot(result["time"], result["confirmed_mode"], color=PALETTE[2], drawstyle="steps-post")
    confirmed = result["time"][result["confirmed_mode"] == "loaded"][0]
    axes[1].annotate("", (confirmed, 0.5), (confirmed - CONFIRM_FOR + DT, 0.5), arrowprops={"arrowstyle": "<->"})
    axes[1].text(confirmed - CONFIRM_FOR / 2, 0.58, "confirm_for", ha="center")
    mark(axes, {2: "a load is added", confirmed: "the gains switch"})
    return figure


def redraw_guide(page: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        printed = follow(page, Path(folder))
        for shown, made in pictures(page, Path(folder)).items():
            shutil.copyfile(made, shown)
    if outdated := list(misquoted(page, printed, numbers=True)):
        print(f"{page} quotes:", *outdated, "Its commands printed:", printed, sep="\n")


if __name__ == "__main__":
    with styled():
        for draw in (loop, residuals, statuses, confirmation):
            draw().savefig(DOCS / "pictures" / f"{draw.__name__}.png", dpi=110)
    for guide in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted(DOCS.glob("guides/*.md")):
        redraw_guide(guide)
