"""Says in words how each mode differs from the first."""

from collections.abc import Iterator, Sequence

import numpy as np

from mode_detector.detection.method import Series
from mode_detector.offline.design.step_response import settling_samples, step_response
from mode_detector.offline.identification import Identification
from mode_detector.plant.modes import Mode
from mode_detector.plant.parsing.matrices import Array

NOTABLE = 1.2  # the ratio from which a difference is mentioned
NOTABLE_VIBRATION = 1.5
FOLLOWED = 0.5  # the fit of a simulated output from which its linear model is believed
RELEVANT = 0.25  # of the largest effect that any input has on the output
OVERSHOOT = 0.15  # the difference in overshoot that is mentioned
RINGING = 0.3  # the damping ratio below which poles are said to ring
MOST_PHRASES = 5  # for one mode

Phrase = tuple[float, str]  # with its weight, the logarithm of the ratio that it states


def describe(found: Identification, data: Sequence[Series]) -> list[str]:
    """Return a sentence for each mode but the first. `data` is what the plant was fitted to."""
    plant, labels = found.plant, np.concatenate([series.labels for series in data])
    U, Y = np.concatenate([series.U for series in data]), np.concatenate([series.Y for series in data])
    modes = {mode.name: mode for mode in plant.modes}
    fits = {response.mode: response.fit for response in found.responses}
    base, *others = dict.fromkeys(labels[labels != ""].tolist())
    sentences = []
    for name in others:
        followed = np.minimum(*(fits.get(each, np.zeros(Y.shape[1])) for each in (base, name))) >= FOLLOWED
        phrases: list[Phrase] = []
        if followed.any() and plant.inputs:
            samples = settling_samples([modes[base], modes[name]])
            steps = np.array([step_response(modes[each], samples) for each in (base, name)])
            effects = np.abs(steps).max(axis=(0, 1)) * np.nanstd(U, axis=0)
            relevant = followed[:, None] & (effects > RELEVANT * effects.max(axis=1, keepdims=True))
            for output, source in np.argwhere(relevant):
                subject = f"{plant.outputs[output].name} answers {plant.inputs[source].name}"
                phrases += _answers(subject, *steps[:, :, output, source])
            if ringing := _ringing(modes[base]):
                phrases += _ratio(
                    _ringing(modes[name]) / ringing, "the machine rings at a frequency", "higher", "lower"
                )
        for output in np.flatnonzero(~followed) if phrases else range(Y.shape[1]):
            phrases += _looks(plant.outputs[output].name, Y[labels == base, output], Y[labels == name, output])
        said = [text for _, text in sorted(phrases, reverse=True)[:MOST_PHRASES]]
        sentences.append(f"In {name}, {'; '.join(said)}." if said else f"In {name}, no single signal differs by much.")
    return sentences


def _ratio(ratio: float, form: str, more: str, less: str, least: float = NOTABLE) -> Iterator[Phrase]:
    if 0 < ratio < np.inf and (factor := max(ratio, 1 / ratio)) >= least:
        yield float(np.log(factor)), f"{form} {factor:.{int(factor < 10)}f} times {more if ratio > 1 else less}"


def _answers(subject: str, base: Array, other: Array) -> Iterator[Phrase]:
    """Compare two step responses. One that has not settled, as an integrator's, has a strength but no rise time."""
    peaks = [step[np.abs(step).argmax()] for step in (base, other)]
    if abs(peaks[0]) * 1e3 < abs(peaks[1]) or abs(peaks[1]) * 1e3 < abs(peaks[0]):
        yield np.inf, f"{subject} {'only here' if abs(peaks[1]) > abs(peaks[0]) else 'hardly at all'}"
        return
    shapes = [base / peaks[0], other / peaks[1]]
    if peaks[0] * peaks[1] < 0:
        yield np.inf, f"{subject} in the opposite direction"
    lasting = all(shape[-1] > 1 / 3 for shape in shapes)
    sizes = [base[-1], other[-1]] if lasting else peaks
    yield from _ratio(abs(sizes[1] / sizes[0]), subject, "more strongly", "more weakly")
    if all(abs(shape[-1] - shape[len(shape) * 4 // 5]) < 0.1 for shape in shapes):
        yield from _ratio(_rise(shapes[1]) / _rise(shapes[0]), subject, "more slowly", "faster")
        overshoots = [1 / shape[-1] - 1 for shape in shapes] if lasting else [0, 0]
        if (gap := abs(overshoots[1] - overshoots[0])) >= OVERSHOOT:
            yield gap, f"{subject} with an overshoot of {overshoots[1]:.0%} in place of {overshoots[0]:.0%}"


def _rise(shape: Array) -> float:
    """Return the samples in which a response reaches 63 % of its peak, as in one time constant."""
    return max(float(np.interp(1 - np.exp(-1), np.maximum.accumulate(shape), np.arange(len(shape)))), 1.0)


def _ringing(mode: Mode) -> float:
    """Return the frequency of the least damped poles, or 0 if none ring."""
    poles = np.linalg.eigvals(mode.A)
    poles = np.log(poles[(poles.imag > 0) & (poles.real > 0)].astype(complex))
    damping = -poles.real / np.abs(poles)
    return float(poles[damping.argmin()].imag) if (damping < RINGING).any() else 0.0


def _looks(name: str, base: Array, other: Array) -> Iterator[Phrase]:
    base, other = base[np.isfinite(base)], other[np.isfinite(other)]
    shift, spread = abs(other.mean() - base.mean()), np.hypot(base.std(), other.std())
    if shift > spread / 10 and spread:
        digits = int(np.clip(2 + np.log10(max(abs(base.mean()), abs(other.mean())) / shift), 2, 8)) + 1
        text = f"{name} averages {other.mean():.{digits}g} in place of {base.mean():.{digits}g}"
        yield float(np.log1p(shift / spread)), text
    with np.errstate(all="ignore"):
        ratio = np.abs(np.diff(other)).mean() / np.abs(np.diff(base)).mean()
    yield from _ratio(ratio, f"{name} fluctuates", "more", "less", NOTABLE_VIBRATION)
