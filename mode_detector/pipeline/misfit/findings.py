"""What a diagnosis finds, in numbers and in words, and what many of them find together."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from mode_detector.plant.wiring import Wiring

ALIKE = 0.25  # the share by which two sizes of one cause may differ
NEAR_UNIT = 0.15  # the share by which a scale may differ from a ratio of units, as the models' gain has errors too
SUPPORT = 0.4  # the share of the samples that a cause must explain; many stretches span a change of mode, and fit none
FEW = 100  # samples, below which the text says how few they were
PLAIN = 5.0  # standard deviations; over few samples, almost any cause can explain a smaller misfit
EVERY_INPUT = "every input"
_UNITS = (
    (math.degrees(1), "degrees", "radians"),
    (60 / math.tau, "rpm", "rad/s"),
    (math.tau, "radians", "turns"),
    (1000, "a milli-unit", "the unit"),
)


@dataclass(frozen=True)
class Cause:
    """A fault of one signal, on the assumption that the machine is in `mode`.

    | `kind` | `size` |
    | scale, sign | the outputs' response as a multiple of the models' |
    | offset | what is recorded less what the models need, in the signal's unit |
    | delay | seconds, beyond any that are stated |
    | noise | a multiple of the stated standard deviation |
    | saturation, spike, stuck | the limit, the height, or the value, in the signal's unit |
    """

    kind: str
    signal: str
    size: float
    mode: str

    def resembles(self, other: "Cause") -> bool:
        """Say whether two causes are one fault, measured twice."""
        if (self.kind, self.signal) != (other.kind, other.signal):
            return False
        if self.kind in ("spike", "stuck"):
            return True
        return math.isclose(self.size, other.size, rel_tol=ALIKE)

    @property
    def familiar(self) -> bool:
        """Whether the size is that of a common mistake: a sign alone, or a ratio of units."""
        return self.kind in ("scale", "sign") and (_plain_sign(self.size) or bool(_units(abs(self.size))))


@dataclass(frozen=True)
class Misfit:
    """Why no mode fitted some samples. `output` is furthest from the models, by `excess` standard deviations.

    `causes` explain it about equally well, the likeliest first. Without any, `nearest` may explain a good part of it.
    """

    output: str
    excess: float
    samples: int
    causes: tuple[Cause, ...] = ()
    nearest: Cause | None = None

    @property
    def clear(self) -> bool:
        """Whether the kind of cause is known."""
        return len({cause.kind for cause in self.causes}) == 1 and (self.samples >= FEW or self.excess >= PLAIN)

    @property
    def alternatives(self) -> list[Cause]:
        """The best of the causes for each other kind or signal."""
        firsts: dict[tuple[str, str], Cause] = {}
        for cause in self.causes:
            firsts.setdefault((cause.kind, cause.signal), cause)
        return list(firsts.values())[1:]

    def describe(self, wiring: Wiring) -> str:
        """Return the finding in a few sentences."""
        text = f"'{self.output}' is furthest from the models, by {_number(self.excess, 2)} standard deviations."
        if not self.causes:
            nearest = f" The closest explanation is that {_wording(self.nearest, wiring)}." if self.nearest else ""
            so_far = f" so far, after {self.samples} samples" if self.samples < FEW else ""
            return f"{text} No single cause explains it{so_far}.{nearest}"
        first, *others = (_wording(cause, wiring) for cause in [self.causes[0], *self.alternatives[:2]])
        if not self.clear:
            return f"{text} The data does not show yet whether {', or '.join([first, *others])}."
        few = f"from only {self.samples} samples and " if self.samples < FEW else ""
        basis = f"{few}if the mode is {self.causes[0].mode}"
        equally = f" It would look the same if {', or '.join(others)}." if others else ""
        return f"{text} Likely cause, {basis}: {first}.{equally}"

    def as_dict(self, wiring: Wiring) -> dict[str, Any]:
        """Return the finding as JSON data. `cause` is None unless its kind is clear."""
        cause = self.causes[0] if self.clear else None
        return {
            "signal": cause.signal if cause else self.output,
            "cause": cause and cause.kind,
            "size": cause and cause.size,
            "mode": cause and cause.mode,
            "alternatives": [asdict(other) for other in (self.alternatives if cause else self.causes)],
            "output": self.output,
            "excess": self.excess,
            "text": self.describe(wiring),
        }


def consensus(misfits: Sequence[Misfit]) -> Misfit | None:
    """Return what most of the samples of these findings agree on."""
    if not misfits:
        return None
    outputs: Counter[str] = Counter()
    for misfit in misfits:
        outputs[misfit.output] += misfit.samples
    output, samples = outputs.most_common(1)[0][0], outputs.total()
    excess = statistics.median(misfit.excess for misfit in misfits if misfit.output == output)
    causes = _agreed([(misfit.samples, misfit.causes) for misfit in misfits], SUPPORT * samples)
    partial = [(misfit.samples, (misfit.nearest,) if misfit.nearest else misfit.causes) for misfit in misfits]
    nearest = () if causes else _agreed(partial, SUPPORT * samples)
    return Misfit(output, excess, samples, causes, nearest[0] if nearest else None)


def _agreed(votes: Sequence[tuple[int, Sequence[Cause]]], least: float) -> tuple[Cause, ...]:
    """Return the causes with about the most samples behind them, each with its median size."""
    tallies = []
    for cause in (cause for _, causes in votes for cause in causes):
        like = [(samples, next(filter(cause.resembles, causes), None), causes[:1]) for samples, causes in votes]
        support = sum(samples for samples, other, _ in like if other)
        first_places = sum(samples for samples, other, first in like if other in first)
        size = statistics.median(other.size for _, other, _ in like if other)
        tallies.append((support, first_places, replace(cause, size=size)))
    most = max((support for support, _, _ in tallies), default=0)
    best = [tally for tally in tallies if tally[0] >= max(least, (1 - ALIKE) * most)]
    return tuple(dict.fromkeys(cause for *_, cause in sorted(best, key=lambda tally: -tally[0] - tally[1])))


def _number(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"


def _plain_sign(size: float) -> bool:
    return math.isclose(size, -1, rel_tol=NEAR_UNIT)


def _units(ratio: float) -> str:
    """Return the mix-up that makes a recorded value so many times too large, if there is a common one."""
    for factor, small, large in _UNITS:
        if math.isclose(ratio, factor, rel_tol=NEAR_UNIT):
            return f", like {small} in place of {large}"
        if math.isclose(ratio * factor, 1, rel_tol=NEAR_UNIT):
            return f", like {large} in place of {small}"
    return ""


def _wording(cause: Cause, wiring: Wiring) -> str:
    name, size = cause.signal if cause.signal == EVERY_INPUT else f"'{cause.signal}'", cause.size
    is_input = cause.signal not in wiring.output_names
    if cause.kind == "scale" and not size:
        return f"{name} has next to no effect (a scale near 0)"
    if cause.kind in ("scale", "sign"):
        sign = "the wrong sign" if cause.kind == "sign" else "the wrong scale or unit"
        if is_input:
            return f"{name} has {sign} (its effect is {_number(size)} times the models'{_units(1 / abs(size))})"
        return f"{name} has {sign} (it reads {_number(size)} times what the models expect{_units(abs(size))})"
    if cause.kind == "delay":
        stated = next((signal.delay for signal in wiring.inputs if signal.name == cause.signal), 0.0)
        advice = f"; try `delay: {_number(stated + size, 2)}`" if cause.signal in wiring.input_names else ""
        return f"{name} has a delay of {_number(size, 2)} s ({_number(size / wiring.dt, 2)} samples{advice})"
    return {
        "offset": f"{name} has an offset of {_number(size)}",
        "noise": f"{name} has {_number(size, 2)} times the noise that R states",
        "saturation": f"{name} saturates at a size of {_number(size, 2)} (state its `limits`)",
        "spike": f"{name} has spikes of up to {_number(size)}",
        "stuck": f"{name} is stuck at {_number(size)}",
    }[cause.kind]
