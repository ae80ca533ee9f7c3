"""The alarms that the detector and the supervisor raise."""

from dataclasses import dataclass

INFO, WARNING, ERROR = "info", "warning", "error"


@dataclass(frozen=True)
class Alarm:
    """An event. `stamp` and `onset`, its estimated beginning, are nanoseconds on the data's clock."""

    kind: str
    severity: str
    stamp: int
    onset: int
    text: str
    magnitude: tuple[float, ...] = ()
    magnitude_std: tuple[float, ...] = ()
