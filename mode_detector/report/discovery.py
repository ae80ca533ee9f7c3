"""What `discover` prints, and its report."""

from collections import Counter
from typing import TYPE_CHECKING

from mode_detector.base.files import PathLike
from mode_detector.offline.discovery.counting import FAR_APART, SEPARATED, STABLE
from mode_detector.offline.findings import listed
from mode_detector.report.summary import Table

if TYPE_CHECKING:
    from mode_detector.offline.discovery import Discovery

UNCHECKED = (
    "Nobody has checked these modes against the machine, so there is no accuracy to report. Compare the intervals "
    "with what you know, correct and name them, and give the file of labels to `identify --label`."
)


def discovery_text(found: "Discovery") -> str:
    """Return what `discover` prints."""
    lines = [f"{found.plant.name}: {_count(found)}. {_stability(found)}", *(t.as_text() for t in _tables(found))]
    return "\n".join([*lines, *found.notes, *(f"warning: {text}" for text in found.warnings), UNCHECKED])


def write_discovery_report(path: PathLike, found: "Discovery") -> None:
    """Write a page with the evidence, the differences, and the longest recordings with their modes as bands."""
    from mode_detector.report.mode_bands import recording_svg
    from mode_detector.report.pages import write_page
    from mode_detector.report.plots import MOST_RECORDINGS
    from mode_detector.report.responses import step_responses

    plant, samples = found.plant, Counter[str]()
    for series in found.series:
        samples[series.name] += len(series.Y)
    drawn = [name for name in samples if name in dict(samples.most_common(MOST_RECORDINGS))]
    rows = [[name, f"{start:.3f}", f"{end:.3f}", mode] for name, start, end, mode in found.intervals]
    write_page(
        path,
        "discovery.html",
        title="Discovery",
        design=plant,
        headline=f"{plant.name}: {samples.total() * plant.dt:,.0f} s in {listed(list(samples))}",
        verdict={
            "readiness": {"name": "unproven", "value": _count(found)},
            "grounds": f"{_stability(found)} {UNCHECKED}",
            "obstacles": (),
        },
        cautions=found.warnings,
        notes=found.notes,
        tables=(),
        findings=_tables(found),
        pictures={name: recording_svg(plant, [s for s in found.series if s.name == name]) for name in drawn},
        undrawn=len(samples) - len(drawn),
        galleries=[] if plant.doubts else step_responses(plant),
        intervals=Table("", ["recording", "start", "end", "mode"], rows),
    )


def _count(found: "Discovery") -> str:
    count = len(found.plant.modes)
    asked = "" if found.evidence[count - 1].supported else ", as asked for"
    return f"{count} modes{asked}" if count > 1 else "One mode"


def _stability(found: "Discovery") -> str:
    chosen = found.evidence[len(found.plant.modes) - 1]
    if chosen.stability is None:
        return "The data does not support more modes." if len(found.evidence) > 1 else "No other number was tried."
    return (
        f"When each half of the data is searched by itself, the two results agree on {chosen.stability:.0%} of the "
        "data."
    )


def _tables(found: "Discovery") -> list[Table]:
    count = len(found.plant.modes)
    rows = [
        [
            f"{each.modes}{' (chosen)' * (each.modes == count)}",
            None if each.separation is None else f"{each.separation:.1f}",
            None if each.stability is None else f"{each.stability:.0%}",
            "yes" if each.supported else "no",
            each.view.value if each.view else "no such split was found" if each.modes > 1 else None,
        ]
        for each in found.evidence
    ]
    rule = (
        "The separation says how distinct the two closest modes are; cutting a single mode in two gives about 1 or "
        f"less. A number of modes is supported from a separation of {FAR_APART:g}, or from {SEPARATED} if the halves "
        f"of the data agree on {STABLE:.0%}."
    )
    header = ["modes", "separation", "halves agree", "supported", "told apart by"]
    tables = [Table("The evidence for each number of modes", header, rows, [rule]), _stays(found)]
    return tables + [Table("How the modes differ from mode_1", [], [], found.differences)] * bool(found.differences)


def _stays(found: "Discovery") -> Table:
    total, rows = sum(len(series.Y) for series in found.series) * found.plant.dt, []
    for mode in found.plant.mode_names:
        stays = [interval for interval in found.intervals if interval.mode == mode]
        seconds = sum(stay.end - stay.start for stay in stays)
        rows.append(
            [mode, f"{seconds:,.1f} s", f"{seconds / total:.0%}", len(stays), len({s.recording for s in stays})]
        )
    blank = sum(int((series.labels == "").sum()) for series in found.series) * found.plant.dt
    remark = (
        f"{blank / total:.0%} of the time has no label: the machine is at rest and fits several modes, or data is "
        "missing."
    )
    return Table("The modes", ["mode", "time", "share", "intervals", "recordings"], rows, [remark] * bool(blank))
