"""The `uncertainty` section: how far the machine may differ from its models."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.validation import with_defaults

UNMODELLED = 0.3  # of an error's effect, the share that no constant parameter describes, as when a lag is no pure delay

_SECTION = schema.section(
    "How far the machine may differ from its models, or `none` for exact models. The defaults suit numbers from a "
    "data sheet. If errors of that size would make two modes look alike, `design` assumes smaller ones for the keys "
    "that you have not given, and says so.",
    {
        "gain": schema.number("The relative error of each input's gain: 0.1 means 10 %.", 0.1, minimum=0, maximum=1),
        "time_constants": schema.number("The relative error of the time constants.", 0.15, minimum=0, maximum=1),
        "delay_samples": schema.number(
            "The number of samples by which an input may act later or earlier than its `delay` says.", 1.0, minimum=0
        ),
        "load": schema.number(
            "The size of friction and unmeasured load, as a fraction of the range in which each input works.",
            0.1,
            minimum=0,
        ),
        "sensor_offset": schema.number(
            "The constant error that each output may have, in standard deviations of its noise.", 5.0, minimum=0
        ),
        "noise": schema.number(
            "The factor by which the outputs' noise may be larger or smaller than R says.", 3.0, minimum=1
        ),
    },
)
UNCERTAINTY_SCHEMA = schema.either(_SECTION, schema.text(""))


@dataclass(frozen=True)
class Uncertainty:
    """The section's keys. Without arguments, the models are exact."""

    gain: float = 0.0
    time_constants: float = 0.0
    delay_samples: float = 0.0
    load: float = 0.0
    sensor_offset: float = 0.0
    noise: float = 1.0

    @property
    def exact(self) -> bool:
        """Whether no error is allowed for."""
        return self == Uncertainty()

    def scaled(self, share: float) -> "Uncertainty":
        """Return this share of every error."""
        errors = {key: round(share * value, 12) for key, value in asdict(self).items()}
        return Uncertainty(**errors | {"noise": 1 + share * (self.noise - 1)})


def read_uncertainty(section: Mapping[str, Any] | str, where: Location) -> Uncertainty:
    """Return a validated section with its defaults."""
    if not isinstance(section, str):
        return Uncertainty(**with_defaults(section, _SECTION))
    if section != "none":
        raise where.error(f"must be `none`, or have keys such as `gain: 0.1`, but is '{section}'.")
    return Uncertainty()
