"""A detector's two ways of working, for `interleave`."""

from collections.abc import Callable

from mode_detector.api import Detector, Simulation


def stepping(detector: Detector, data: Simulation) -> Callable[[], int]:
    rows = list(zip(data.U, data.Y, strict=True))

    def work() -> int:
        detector.reset()
        for u, y in rows:
            detector.step(u, y)
        return len(rows)

    return work


def running(detector: Detector, data: Simulation) -> Callable[[], int]:
    def work() -> int:
        detector.reset()
        return len(detector.run(data.U, data.Y))

    return work
