"""A design's predictions in words and tables, for the terminal and the report alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mode_detector.offline.findings import listed, rounded
from mode_detector.offline.switching.assessment import EDGE
from mode_detector.offline.verdicts import Verdict
from mode_detector.pipeline.design_file import Design
from mode_detector.report.verdicts import design_verdict

if TYPE_CHECKING:
    from mode_detector.offline.comparing import Comparison
    from mode_detector.offline.identification import Identification

ROWS_PRINTED = 6


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers. The `footnotes` are sentences that follow them."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    footnotes: Sequence[str] = ()

    def as_text(self, most: int | None = None) -> str:
        """Return the table in aligned columns, cut to `most` rows."""
        rows = [[cell_text(cell) for cell in row] for row in [self.header, *self.rows[:most]] if row and self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        if most and len(self.rows) > most:
            lines.append(f"and {len(self.rows) - most} more, which --report shows")
        return "\n  ".join([self.caption, *lines, *self.footnotes])


def cell_text(value: Any) -> str:
    """Return a table's cell as text."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(cell_text, value))}]"
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def headline(design: Design) -> str:
    """Return what the design is."""
    return f"{design.name}: {design.method} for the mode{'s' * (len(design.modes) > 1)} {', '.join(design.modes)}"


def design_text(design: Design) -> str:
    """Return the summary that `design` prints."""
    parts = [headline(design), *(table.as_text(ROWS_PRINTED) for table in design_tables(design))]
    parts += ["\n".join(design.notes), "\n".join(f"warning: {warning}" for warning in design.warnings)]
    parts.append(verdict_text(design_verdict(design), design.warnings))
    return "\n\n".join(filter(None, parts))


def verdict_text(verdict: Verdict, said: Sequence[str]) -> str:
    """Return the verdict, with those of its obstacles that have not been `said` already."""
    return "\n  ".join([str(verdict), *(text for text in map(str, verdict.obstacles) if text not in said)])


def design_tables(design: Design) -> list[Table]:
    """Return the tables of whatever the design predicts."""
    predictions, tables = design.predictions, []
    if figures := predictions.get("identified", {}).get("held_out"):
        tables.append(_held_out(figures))
    if "separation" in predictions:
        tables.append(_separation(predictions["separation"]))
    if "detection" in predictions:
        tables.append(_detection(predictions["detection"]))
    if "switching" in predictions:
        tables.append(_gains(predictions["switching"]))
        if "least_dwell" in predictions["switching"]:
            tables.append(_certificates(predictions["switching"]))
    return tables


def radius_table(switching: Mapping[str, Any]) -> Table:
    """Return the spectral radius of every pairing."""
    radii = switching["spectral_radius"]
    rows = [[mode, *row.values()] for mode, row in radii.items()]
    return Table(
        "Largest closed-loop pole of each mode under each mode's gains (a magnitude under 1 is stable)",
        ["plant \\ gains of", *radii],
        rows,
    )


def _seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g} s"


def _held_out(figures: Mapping[str, Any]) -> Table:
    rows = [[mode, f"{share:.1%}"] for mode, share in figures["recognised"].items()]
    return Table("Measured by `identify` on held-out data", ["mode", "recognised"], rows)


def _separation(separation: Mapping[str, Any]) -> Table:
    pairs = sorted(separation["pairs"], key=lambda pair: pair["at_rest"])
    rows = [[", ".join(pair["modes"]), _excitation(pair, separation["clear"])] for pair in pairs]
    return Table(
        "The excitation that it takes to tell the modes apart within about 100 samples", ["modes", "it takes"], rows
    )


def _excitation(pair: Mapping[str, Any], clear: float) -> str:
    if pair["noise"] >= clear:
        return "no input: the noise alone shows the difference"
    if pair["at_rest"] >= clear:
        return "no extra input: the offsets or mean inputs show the difference"
    ways = [
        wording.format(listed([f"{name} {size:.2g}" for name, size in pair[kind].items()], 3))
        for kind, wording in (("varying", "a varying input ({} rms)"), ("constant", "a constant input ({})"))
        if pair[kind]
    ]
    if ways:
        return " or ".join(ways) + ("" if pair["constant"] else "; a constant input is not enough")
    if pair["at_rest"] < 1e-6:
        return "more than any input gives: they behave alike"
    return f"about {100 * clear / pair['at_rest']:,.0f} samples; no input helps"


def _detection(detection: Mapping[str, Any]) -> Table:
    changes = sorted(detection["changes"], key=lambda change: (-change["missed"], -(change["longest"] or 0)))
    rows = [
        [f"{c['from']} -> {c['to']}", _seconds(c["median"]), _seconds(c["longest"]), f"{c['missed']} of {c['tried']}"]
        for c in changes
    ]
    rates = ("false_switches", "false_alarms")
    footnotes = [f"{key.replace('_', ' ').capitalize()}: {_rate(detection[key])}." for key in rates]
    if untried := detection["untried_changes"]:
        footnotes.insert(0, f"Changes of mode that the simulation was too short to try: {untried}.")
    loop = "closed" if detection["closed_loop"] else "open"
    caption = f"In {rounded(detection['seconds'], 3):g} s of {loop}-loop simulation"
    if machines := detection.get("machines"):
        caption += f", on {1 + machines['drawn']} machines with model errors within the `uncertainty`"
    if rows:
        caption += f" (delays include {detection['confirm_for']:g} s of confirmation)"
    return Table(caption, ["change", "median delay", "longest", "missed"], rows, footnotes)


def _rate(rate: Mapping[str, Any]) -> str:
    if rate["per_hour"] is None:
        return "not measured, as the right mode was never `ok`"
    seen = f"{rate['count']}, or {rate['per_hour']:g} an hour; at most" if rate["count"] else "none, so at most"
    return f"{seen} {rate['at_most_per_hour']:g} an hour (with 95 % confidence)"


def _gains(switching: Mapping[str, Any]) -> Table:
    gains, radii = switching["gains"], switching["spectral_radius"]
    keys = [key for key in "Kpid" if any(np.any(entry.get(key, 0)) for entry in gains.values())]
    rows = [
        [
            mode,
            *(entry[key] if np.size(entry[key]) <= 8 else f"{np.size(entry[key])} numbers" for key in keys),
            listed([plant for plant, row in radii.items() if row[mode] >= 1 - EDGE]) or "no mode",
        ]
        for mode, entry in gains.items()
    ]
    return Table(f"Gains ({switching['law']})", ["mode", *keys, "unstable in the model of"], rows)


def _certificates(switching: Mapping[str, Any]) -> Table:
    if switching["least_dwell"]:
        footnotes = [
            (
                f"If the gains followed at once, a dwell time of {switching['least_dwell']:g} s between changes would "
                "keep the loop stable."
            )
        ]
    else:
        proof = "a common Lyapunov function" if switching["common_lyapunov"] else "a Lyapunov function per mode"
        footnotes = [
            (
                "If the gains followed at once, the loop would be stable however often the mode changes (proved by "
                f"{proof})."
            )
        ]
    delays = switching.get("delays", [])
    rows = [
        [
            f"{row['from']} -> {row['to']}",
            "any" if row["tolerable"] is None else _seconds(row["tolerable"]),
            "at least " * row["at_least"] + _seconds(row["needed"]),
        ]
        for row in sorted(
            delays, key=lambda row: np.inf if row["tolerable"] is None else row["tolerable"] - row["needed"]
        )
    ]
    if rows:
        footnotes.insert(
            0,
            f"The tolerable delays assume that the right gains then act for {switching['recovery']:g} s before the "
            "next change.",
        )
    footnotes.append("All of this holds for the linear models only, and not for a machine that departs from them.")
    return Table(
        "Stability of the switching", ["change", "tolerable delay", "detection + confirmation + ramp"], rows, footnotes
    )


def candidates_table(found: "Identification") -> Table:
    """Return each method's best scores on held-out data."""
    rows = [
        [
            name,
            f"{scores.balanced_accuracy:.3f}",
            f"{scores.false_switches_per_minute:.3f}",
            _seconds(scores.median_delay),
            f"{scores.missed_switches} of {scores.switches}",
        ]
        for name, scores in found.candidates.items()
    ]
    header = ["method", "balanced accuracy", "false switches a minute", "median delay", "missed"]
    remark = f"With {found.plant.method}, no mode fitted {found.unknown_share:.2%} of the samples."
    return Table(
        "On held-out data, which each detector was not fitted to",
        header,
        rows if len(found.plant.mode_names) > 1 else [],
        [remark],
    )


def identification_text(found: "Identification") -> str:
    """Return what `identify` prints."""
    plant = found.plant
    lines = [f"{plant.name}: {plant.method} for the modes {', '.join(plant.mode_names)}"]
    lines += [candidates_table(found).as_text(), *found.notes, *(f"warning: {text}" for text in found.warnings)]
    return "\n".join([*lines, *([verdict_text(found.verdict, found.warnings)] if found.verdict else [])])


def comparison_text(comparison: "Comparison", recorded: bool) -> str:
    """Return what `compare` prints."""
    header = ["method", "merit", "balanced accuracy", "false/min", "median delay", "missed", "unknown", "us/sample"]
    rows = [
        [
            entry.method,
            f"{entry.merit:.3f}",
            f"{entry.scores.balanced_accuracy:.3f}",
            f"{entry.scores.false_switches_per_minute:.3g}",
            _seconds(entry.delay),
            f"{entry.scores.missed_switches} of {entry.scores.switches}",
            f"{entry.unknown:.1%}",
            f"{entry.microseconds:,.1f}",
        ]
        for entry in comparison.ranking
    ]
    legend = [
        "The merit is the balanced accuracy, less penalties for false switches and for delay.",
        "`unknown` is the share of samples that no mode fitted, and us/sample the processor time in microseconds.",
    ]
    tables = [Table(f"Best first, {'on the recordings' if recorded else 'in simulation'}", header, rows, legend)]
    by_reason: dict[str, list[str]] = {}
    for method, reason in comparison.left_out.items():
        by_reason.setdefault(reason.removeprefix(f"{method} "), []).append(method)
    if by_reason:
        tables.append(
            Table(
                "Left out, with the reason", [], [], [f"{', '.join(names)}: {why}" for why, names in by_reason.items()]
            )
        )
    return "\n\n".join(table.as_text() for table in tables)
