"""Gathers what the two nodes report into one document. Importable without ROS 2."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple


class Report(NamedTuple):
    """A node's line on /diagnostics, `age` seconds after it came."""

    level: str
    message: str
    values: Mapping[str, str]
    age: float = 0.0

    def named(self, prefix: str) -> dict[str, str]:
        """The values of the keys `PREFIX NAME`, by name."""
        start = f"{prefix} "
        return {key.removeprefix(start): value for key, value in self.values.items() if key.startswith(start)}


_SILENT = Report("error", "does not answer", {})


def status_document(reports: Mapping[str, Report | None], names: Mapping[str, str], active: Any, estimate: Any) -> dict:
    """Return what `status --json` prints. What is not known is None.

    `reports` and `names` have the keys `detector` and `supervisor`. `active` and `estimate` are the newest ActiveMode
    and ModeEstimate, if any; they are fresher than the reports.
    """
    nodes = {role: report or _SILENT for role, report in reports.items()}
    detector, supervisor = nodes["detector"], nodes["supervisor"]
    ages = detector.named("age_s")
    return {
        **_decision(supervisor.values, active if reports["supervisor"] else None),
        **_estimate(detector, estimate),
        **{
            role: {"node": names[role], "state": each.values.get("state"), "level": each.level, "message": each.message}
            for role, each in nodes.items()
        },
        "topics": {
            topic: {"rate_hz": _number(rate), "age_s": _number(ages.get(topic))}
            for topic, rate in detector.named("rate_hz").items()
        },
        "targets": supervisor.named("target"),
        "alarms": sorted(
            (_alarm(role, text, each.age) for role, each in nodes.items() for text in each.named("alarm").values()),
            key=lambda alarm: alarm["age_s"],
        ),
    }


def _decision(values: Mapping[str, str], active: Any) -> dict[str, Any]:
    def flag(key: str) -> bool | None:
        return values[key] == "True" if key in values else None

    return {
        "active_mode": active.mode_name if active else values.get("applied_mode"),
        "requested_mode": active.requested_mode_name if active else values.get("requested_mode"),
        "reason": active.reason if active else values.get("reason"),
        "forced": active.forced if active else flag("forced"),
        "latched": active.latched if active else flag("latched"),
        "report_only": flag("report_only"),
    }


def _estimate(detector: Report, estimate: Any) -> dict[str, Any]:
    values, probabilities = detector.values, dict[str, Any](detector.named("probability"))
    if estimate and len(estimate.probabilities) == len(probabilities):
        probabilities = dict(zip(probabilities, estimate.probabilities, strict=True))
    return {
        "status": estimate.status if estimate else values.get("status"),
        "mode": estimate.mode_name if estimate else values.get("mode"),
        "confidence": _number(estimate.confidence if estimate else values.get("confidence")),
        "probabilities": {mode: _number(value) for mode, value in probabilities.items()},
    }


def _alarm(role: str, text: str, since_report: float) -> dict[str, Any]:
    """The reverse of `AlarmPublisher.recent`."""
    age, _, _, severity, kind, sentence = text.split(" ", 5)
    seconds = round(float(age) + since_report, 1)
    return {"node": role, "age_s": seconds, "severity": severity, "kind": kind.rstrip(":"), "text": sentence}


def _number(value: str | float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(float(value)) else None
