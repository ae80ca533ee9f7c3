"""The HTML report: one page that needs no other file and runs no script."""

import base64
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
from markupsafe import Markup, escape

from mode_detector.base.errors import InputWarning
from mode_detector.base.files import PathLike, write_text
from mode_detector.offline.design.detector import design_detector
from mode_detector.offline.design.mode_tour import replayed_tour
from mode_detector.offline.replaying.readings import readings_of
from mode_detector.offline.replaying.replay import Replay, Replayer
from mode_detector.offline.replaying.scoring import Scores, score
from mode_detector.offline.switching.gains import with_gains
from mode_detector.offline.verdicts import Verdict
from mode_detector.pipeline.design_file import Design
from mode_detector.plant.plant_file import Plant
from mode_detector.report.plots import MOST_RECORDINGS, replay_svg
from mode_detector.report.responses import Gallery, simulated_responses, step_responses
from mode_detector.report.summary import Table, candidates_table, cell_text, design_tables, headline, radius_table
from mode_detector.report.verdicts import design_verdict, replay_verdict

if TYPE_CHECKING:
    from mode_detector.offline.identification import Identification

__all__ = ["Table", "write_design_report", "write_identification_report", "write_report"]

MOST_ROWS, MOST_ALARMS, MOST_LABELS = 300, 50, 64


def write_design_report(path: PathLike, plant: Plant, design: Design, allow_code: bool) -> None:
    """Write the report of a design, with its step responses and a simulated run, unless its models are in doubt."""
    replays, analysed = [], design.predictions.keys() & {"detection", "separation", "switching"}
    if "detection" in analysed:
        replays.append(replayed_tour(with_gains(plant.replace(identified=None)), design, allow_code))
    galleries = step_responses(plant) if analysed or not plant.doubts else []
    write_report(
        path, design, replays, title="Design", verdict=design_verdict(design), galleries=galleries, design_first=True
    )


def write_identification_report(path: PathLike, found: "Identification") -> None:
    """Write the report of `identify`. Its replays are the longest held-out series, by detectors fitted without them."""
    longest = sorted(found.held_out, key=lambda pair: -len(pair[1].Y))[:MOST_RECORDINGS]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # `identify` has said what is wrong with the data
        replays = [
            Replayer(design, traced=True).consume(f"Held out {number}: {series.name}", readings_of(series))
            for number, (design, series) in enumerate(found.held_out, 1)
            if any(series is chosen for _, chosen in longest)
        ]
    design, notes = design_detector(found.plant), list(found.notes)
    if len(found.held_out) > len(replays):
        notes.append(
            f"The scores cover {len(found.held_out)} held-out stretches; the {len(replays)} longest are drawn."
        )
    write_report(
        path,
        design,
        replays,
        title="Identification",
        verdict=found.verdict,
        cautions=found.warnings,
        notes=notes,
        tables=[candidates_table(found)],
        galleries=simulated_responses(found.plant, found.responses),
        scores=found.scores,
    )


def write_report(
    path: PathLike,
    design: Design,
    replays: Sequence[Replay],
    *,
    title: str = "Replay",
    verdict: Verdict | None = None,
    cautions: Sequence[str] = (),
    notes: Sequence[str] = (),
    tables: Sequence[Table] = (),
    galleries: Sequence[Gallery] = (),
    scores: Scores | None = None,
    design_first: bool = False,
) -> None:
    """Write a page on a design and its replays, of which the first few that have a trace are drawn.

    By default the verdict and the scores are those of the replays.
    """
    verdict, scores = verdict or replay_verdict(design, replays), scores or score(replay.track for replay in replays)
    cautions = [*cautions, *(f"In {replay.name}: {replay.misfit['text']}" for replay in replays if replay.misfit)]
    said = set(map(str, verdict.obstacles))
    drawn = [replay for replay in replays if replay.trace][:MOST_RECORDINGS]
    write_page(
        path,
        "page.html",
        title=title,
        headline=headline(design),
        design=design,
        verdict=verdict,
        cautions=[text for text in dict.fromkeys([*cautions, *design.warnings]) if text not in said],
        notes=[text for text in dict.fromkeys([*notes, *design.notes]) if text not in said],
        tables=tables,
        galleries=galleries,
        design_first=design_first,
        design_tables=list(_design_tables(design)),
        scores=scores and _score_tables(scores),
        confusion=scores and _confusion(scores, design.modes),
        overview=_overview(replays) if replays else None,
        pictures=[_picture(design, replay) for replay in drawn],
        undrawn=len(replays) - len(drawn),
    )


def write_page(path: PathLike, template: str, **values: Any) -> None:
    """Fill in one of this folder's templates."""
    loader = jinja2.FunctionLoader(lambda name: resources.files(__package__).joinpath(name).read_text(encoding="utf-8"))
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"cell": cell_text, "prose": _prose, "base64": lambda svg: base64.b64encode(svg).decode()}
    page = environment.get_template(template).render(most_rows=MOST_ROWS, **values)
    write_text(path, page.encode(errors="replace").decode())  # a file's name need not be valid text


def _prose(text: str) -> Markup:
    """Escape a sentence, and set what it has in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _design_tables(design: Design) -> Iterator[Table]:
    yield from design_tables(design)
    if "switching" in design.predictions:
        yield radius_table(design.predictions["switching"])
    if own := list(_flattened(design.predictions.get("method", {}))):
        yield Table(f"Figures that are particular to the method {design.method}", ["quantity", "value"], own)
    wiring = design.wiring
    kinds = ["input"] * len(wiring.inputs) + ["output"] * len(wiring.outputs)
    rows = [
        [s.name, kind, str(s.source) if s.explicit else None] for s, kind in zip(wiring.signals, kinds, strict=True)
    ]
    yield Table(f"Signals, sampled every {design.dt:g} s", ["name", "kind", "source"], rows)
    yield Table(
        "The supervisor's settings", ["setting", "value"], list(_flattened(design.document.get("supervisor", {})))
    )


def _flattened(value: Any, path: str = "") -> Iterator[list[Any]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from _flattened(item, f"{path} / {key}" if path else key)
    elif value != []:
        text = cell_text(value)
        yield [path, text if len(text) < 200 else f"{text[:200]} ..."]


def _score_tables(scores: Scores) -> list[Table]:
    header = ["balanced accuracy", "accuracy", "false switches", "a minute", "minutes scored"]
    figures = [f"{scores.balanced_accuracy:.3f}", f"{scores.accuracy:.3f}", scores.false_switches]
    tables = [Table("Scores", header, [[*figures, f"{scores.false_switches_per_minute:.3g}", f"{scores.minutes:.4g}"]])]
    if scores.switches:
        spread = np.percentile(scores.delays, [0, 50, 90, 100]) if scores.delays else [None] * 4
        row = [
            scores.switches,
            scores.missed_switches,
            *(delay if delay is None else f"{delay:.4g} s" for delay in spread),
        ]
        tables.append(
            Table(
                "Delays from a change of mode to its confirmation",
                ["true changes", "missed", "shortest", "median", "90 %", "longest"],
                [row],
            )
        )
    return tables


def _confusion(scores: Scores, modes: Sequence[str]) -> dict[str, Any]:
    labels = [name for name in dict.fromkeys([*modes, *scores.confusion]) if name in scores.confusion][:MOST_LABELS]
    counts = {label: [scores.confusion[label].get(mode, 0) for mode in modes] for label in labels}
    return {"modes": modes, "counts": counts}


def _overview(replays: Sequence[Replay]) -> Table:
    statuses = list(replays[0].statuses)
    rows = [
        [
            replay.name,
            replay.counters["samples"],
            *(f"{replay.statuses[status] / max(sum(replay.statuses.values()), 1):.1%}" for status in statuses),
            len(replay.switches),
            f"{scores.balanced_accuracy:.3f}" if (scores := replay.scores) else None,
        ]
        for replay in replays
    ]
    return Table("Recordings", ["name", "samples", *statuses, "confirmed changes", "balanced accuracy"], rows)


def _picture(design: Design, replay: Replay) -> dict[str, Any]:
    rows = [
        [f"{alarm.stamp / 1e9:.3f}", alarm.kind, alarm.severity, alarm.text] for alarm in replay.alarms[:MOST_ALARMS]
    ]
    total = replay.alarm_counts.total()
    footnotes = [f"The first {len(rows)} of {total}."] if total > len(rows) else []
    return {
        "name": replay.name,
        "svg": replay_svg(design, replay),
        "counts": ", ".join(f"{count} {kind}" for kind, count in replay.alarm_counts.items()),
        "alarms": Table("", ["time", "kind", "severity", "text"], rows, footnotes),
    }
