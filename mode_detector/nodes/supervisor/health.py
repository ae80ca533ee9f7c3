"""What the active supervisor shows on /diagnostics."""

import json
import time

from mode_detector.nodes.common.diagnostics import ERROR, OK, WARN, Health
from mode_detector.pipeline.supervision.supervisor import Supervisor


class Traffic:
    """The rate of the estimates, and their longest wait in the queue, since the last report."""

    def __init__(self) -> None:
        self._since, self._count, self._longest = time.monotonic(), 0, 0

    def note(self, received: int) -> None:
        self._count += 1
        self._longest = max(self._longest, time.time_ns() - received)

    def take(self) -> dict[str, float]:
        now = time.monotonic()
        values = {"estimate_rate_hz": self._count / (now - self._since), "latency_max_ms": self._longest / 1e6}
        self._since, self._count, self._longest = now, 0, 0
        return values


def health_of(supervisor: Supervisor, traffic: Traffic) -> Health:
    now = supervisor.announcement()
    values = {
        "modes": json.dumps(supervisor.policy.modes, ensure_ascii=False),
        "applied_mode": now.applied,
        "requested_mode": now.requested,
        "reason": now.reason,
        "forced": now.forced,
        "latched": now.latched,
        "report_only": supervisor.report_only,
        "detector_status": "lost" if supervisor.detector_lost else supervisor.status,
        **traffic.take(),
    }
    for target in supervisor.targets:
        values[f"target {target.link.name}"] = target.problem or ("ok" if target.checked else "not read yet")
    return Health(*_verdict(supervisor), values)


def _verdict(supervisor: Supervisor) -> tuple[bytes, str]:
    now = supervisor.announcement()
    errors = [target.problem for target in supervisor.targets if target.problem]
    if supervisor.state_problem:
        errors.append(supervisor.state_problem)
    if supervisor.detector_lost:
        errors.append("The detector is silent.")
    if supervisor.foreign_mode:
        errors.append(
            f"The detector reports the mode {supervisor.foreign_mode}, which this design does not have. Start both "
            "nodes with the same design file."
        )
    if errors:
        return ERROR, " ".join(errors)
    if not supervisor.estimates:
        return WARN, "waiting for the detector"
    if supervisor.status in ("stale", "unknown"):
        return WARN, f"the detector's status is {supervisor.status}"
    if not now.requested:
        return OK, "no mode is confirmed yet"
    text = f"{now.requested}: {now.reason}{', latched' * now.latched}{', report only' * supervisor.report_only}"
    unusual = now.forced or now.latched or now.reason == "fallback"
    if not supervisor.report_only and now.applied != now.requested:
        return WARN, f"{text}, not yet applied"
    return (WARN if unusual else OK), text
