"""Lays out the nodes' state for a terminal. Whatever a node has said is shown as plain text, never as markup."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import ConsoleOptions, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

MOST_ALARMS = 6
LONGEST_BAR = 30
NARROW = 60  # columns, below which each heading gets a line of its own

_STYLES = {"ok": "green", "info": "", "warning": "yellow", "error": "red"}


def status_screen(status: Mapping[str, Any], terminal: ConsoleOptions) -> RenderableType:
    """Return the picture of a status document. What matters most is on top, as a low terminal cuts off the rest."""
    narrow = terminal.max_width < NARROW
    sections = {
        "applied": [_applied(status)],
        "detected": [
            _detected(status),
            *_bars(status, terminal.max_width - (1 if narrow else 12), terminal.ascii_only),
        ],
        **{role: [_node(status[role])] for role in ("supervisor", "detector")},
        "targets": [_target(name, state) for name, state in status["targets"].items()],
        "topics": [_topic(name, **timing) for name, timing in status["topics"].items()],
        "alarms": [_alarm(alarm) for alarm in status["alarms"][:MOST_ALARMS]],
    }
    rows = [(Text(heading, "bold"), Group(*lines)) for heading, lines in sections.items() if lines]
    if narrow:
        return Group(*(part for heading, body in rows for part in (heading, Padding(body, (0, 0, 0, 1)))))
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _applied(status: Mapping[str, Any]) -> Text:
    applied, requested = status["active_mode"], status["requested_mode"]
    if applied is None:
        return Text("not known", "red")
    notes = [f"{requested} is requested"] if requested and requested != applied else []
    notes += [status["reason"]] if requested else []
    notes += [flag.replace("_", " ") for flag in ("forced", "latched", "report_only") if status[flag]]
    usual = applied and notes in (["confirmed"], ["adopted"])
    remark = f" ({', '.join(dict.fromkeys(notes))})" if notes else ""
    return Text((applied or "none") + remark, "green" if usual else "yellow")


def _detected(status: Mapping[str, Any]) -> Text:
    if status["status"] is None:
        return Text("no estimate", "red")
    if status["status"] != "ok":
        return Text(status["status"], "yellow")
    return Text(f"{status['mode']} (ok, confidence {status['confidence'] or 0:.3f})", "green")


def _bars(status: Mapping[str, Any], width: int, ascii_only: bool) -> Iterator[Text]:
    known = {mode: share for mode, share in status["probabilities"].items() if share is not None}
    name_width = min(max((Text(mode).cell_len for mode in known), default=0), max(width // 2, 1))
    length = min(max(width - name_width - 6, 0), LONGEST_BAR)
    full, empty = "#." if ascii_only else "█░"
    for mode, share in known.items():
        name, filled = Text(mode), round(share * length)
        name.truncate(name_width, overflow="crop" if ascii_only else "ellipsis", pad=True)
        yield Text.assemble(name, f" {share:4.0%} ", (full * filled, "cyan"), (empty * (length - filled), "dim"))


def _node(node: Mapping[str, Any]) -> Text:
    return Text.assemble(f"{node['node']} ", (node["message"], _STYLES[node["level"]]))


def _target(name: str, state: str) -> Text:
    return Text.assemble(f"{name} ", (state.removeprefix(f"{name} "), "green" if state == "ok" else "red"))


def _topic(name: str, rate_hz: float, age_s: float | None) -> Text:
    age = "nothing usable yet" if age_s is None else f"{_duration(age_s)} old"
    return Text.assemble(f"{name} ", (f"{rate_hz:.4g} Hz, {age}", "" if rate_hz and age_s is not None else "yellow"))


def _alarm(alarm: Mapping[str, Any]) -> Text:
    age = _duration(max(alarm["age_s"], 1))
    return Text.assemble((f"{age} ago ", "dim"), (f"{alarm['kind']}: {alarm['text']}", _STYLES[alarm["severity"]]))


def _duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"
