"""What the active detector shows on /diagnostics."""

import time

from mode_detector.nodes.common.diagnostics import ERROR, OK, WARN, Health
from mode_detector.nodes.detector.active import ActiveDetector
from mode_detector.pipeline.monitor import Monitor
from mode_detector.pipeline.outputs import Output

OVERLOAD = 0.25  # the share of the design's timeout from which a delay is reported


class HealthReport:
    """Rates and delays cover the time since the previous report; counts, the time since configure."""

    def __init__(self, monitor: Monitor, active: ActiveDetector) -> None:
        self._monitor, self._active = monitor, active
        self._since = time.monotonic()
        self._samples = monitor.samples

    def next(self, last: Output | None) -> Health:
        values: dict[str, object] = {"method": self._monitor.design.method}
        if last:
            values |= {"status": last.estimate.status, "mode": last.estimate.mode, "confidence": last.confidence}
            shares = zip(self._monitor.design.modes, last.estimate.probabilities, strict=True)
            values |= {f"probability {mode}": float(share) for mode, share in shares}
        level, message = self._verdict(last)
        return Health(level, message, values | self._take_measurements() | self._monitor.counters)

    def _verdict(self, last: Output | None) -> tuple[bytes, str]:
        active = self._active
        if causes := active.causes():
            return ERROR, f"stale: {'; '.join(causes.values())}"
        if active.simulated and not active.now:
            return WARN, "use_sim_time is set, but nothing has come on /clock"
        if active.worst_delay / 1e9 > OVERLOAD * self._monitor.design.wiring.timeout:
            return WARN, f"overloaded: estimates are up to {active.worst_delay / 1e9:.3g} s behind the data"
        if self._monitor.rate_problem:
            return WARN, self._monitor.rate_problem
        if last is None:
            return WARN, "waiting for data"
        status = last.estimate.status
        if status == "unknown":
            return WARN, "unknown: no mode fits"
        return (WARN if status == "stale" else OK), f"{status}: {last.estimate.mode}"

    def _take_measurements(self) -> dict[str, float]:
        active, now, samples = self._active, time.monotonic(), self._monitor.samples
        seconds = now - self._since
        values = {"sample_rate_hz": (samples - self._samples) / seconds}
        values |= {f"rate_hz {reader.subscription.resolved}": reader.count / seconds for reader in active.readers}
        for reader in active.readers:
            if ages := reader.ages(active.now):
                values[f"age_s {reader.subscription.resolved}"] = max(ages.values())
        values["latency_mean_ms"] = active.total_delay / max(active.delays, 1) / 1e6
        values["latency_max_ms"] = active.worst_delay / 1e6
        self._since, self._samples = now, samples
        active.worst_delay = active.total_delay = active.delays = 0
        for reader in active.readers:
            reader.count = 0
        return values
