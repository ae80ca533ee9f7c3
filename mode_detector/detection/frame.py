"""What every detector is built with."""

from dataclasses import dataclass

from mode_detector.plant.wiring import Wiring


@dataclass(frozen=True)
class Frame:
    """What a detector knows beside its method's parameters. `initial_mode` is an index into `modes`."""

    wiring: Wiring
    modes: tuple[str, ...]
    initial_mode: int
    allow_code: bool = False
    feedthrough: bool = False
