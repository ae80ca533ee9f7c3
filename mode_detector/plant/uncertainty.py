"""The `uncertainty` section: how far the machine may differ from its models."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from mode_detector.plant.parsing import schema
from mode_detector.plant.parsing.location import Location
from mode_detector.plant.parsing.validation import with_defaults

UNMODELLED = 0.3  # of an error's effect, the share that no constant parameter describes, as when a lag is no pure delay

_SECTION = schema.section(
    "How far the machine may differ from its models, or `none` for exact models. The defaults suit numbers from a data "
    "sheet. Where the modes are too close for them, `design` narrows those that are not given.",
    {
        "gain": schema.number("The error of each input's gain, as a share.", 0.1, minimum=0, maximum=1),
        "time_constants": schema.number("The error of the time constants, as a share.", 0.15, minimum=0, maximum=1),
        "delay_samples": schema.number("The samples by which an input may act late or early.", 1.0, minimum=0),
        "load": schema.number(
            "Friction and unmeasured load, as a share of the range in which each input works.", 0.1, minimum=0
        ),
        "sensor_offset": schema.number("Each output's offset, in standard deviations of its noise.", 5.0, minimum=0),
        "noise": schema.number("The factor by which the outputs' noise may be larger or smaller.", 3.0, minimum=1),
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
