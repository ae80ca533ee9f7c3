"""From unlabelled series to labelled ones."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from mode_detector.base.errors import InputError
from mode_detector.detection.method import Series
from mode_detector.offline.discovery.counting import MOST_FOUND, SEPARATED, STABLE, Evidence, View, choose_modes
from mode_detector.offline.discovery.decoding import UNLABELLED, decode
from mode_detector.offline.discovery.rest import Rest
from mode_detector.offline.discovery.search import LEAST_IN_MODE
from mode_detector.offline.discovery.signals import LEAST_WINDOWS, prepare
from mode_detector.offline.discovery.windows import cut_windows, driven_outputs
from mode_detector.offline.identification.plant_keys import check_settings
from mode_detector.offline.series import check_arguments
from mode_detector.plant.modes import MAX_MODES
from mode_detector.plant.plant_file import Plant


@dataclass(frozen=True)
class Segmentation:
    """The series with the labels that were found, and the evidence for each count. `window` is in seconds."""

    modes: Sequence[str]
    series: Sequence[Series]
    evidence: Sequence[Evidence]
    window: float
    warnings: Sequence[str]

    @property
    def chosen(self) -> Evidence:
        """The evidence for the number of modes that the labels have."""
        return self.evidence[len(self.modes) - 1]


def segment(
    plant: Plant, data: Sequence[Series], modes: int | None = None, progress: Callable[[str], object] = lambda _: None
) -> Segmentation:
    """Label the series with `mode_1`, `mode_2` and so on, in order of appearance. Their own labels are not read."""
    check_arguments(plant, data)
    if modes is not None and not (isinstance(modes, Integral) and 1 <= modes <= MAX_MODES):
        raise InputError(f"The number of modes must be a whole number from 1 to {MAX_MODES}, not {modes!r}.")
    if plant.arm:
        raise InputError(
            "An arm's modes are its payloads, which need no search. List their masses, and use `identify`."
        )
    possible = [f"mode_{number + 1}" for number in range(modes or MOST_FOUND)]
    check_settings(plant, possible, "`discover` names the modes itself, so remove that key until you rename them.")
    progress("cutting the recordings into windows")
    signals = prepare(plant.wiring, data)
    driven, seconds = driven_outputs(signals), signals.width * signals.stride * plant.dt
    windows = cut_windows(signals, driven)
    rest = Rest(windows)
    windows = windows[windows.present & ~rest(windows)]
    if len(windows) < (needed := max(LEAST_WINDOWS // 2, LEAST_IN_MODE * (modes or 1))):
        raise InputError(
            f"The machine is at work for only {len(windows) * seconds:g} s of the recordings, and finding "
            f"{f'{modes} modes' if (modes or 1) > 1 else 'modes'} takes at least {needed * seconds:g} s. Record more."
        )
    choice = choose_modes(windows, modes, progress)
    del windows
    progress("placing the changes of mode")
    paths = decode(signals, driven, rest, choice, [len(series.Y) for series in data])
    found, first = np.unique(np.concatenate(paths), return_index=True)
    order = [mode for mode in found[first.argsort()] if mode != UNLABELLED]
    names = np.full(len(choice.models) + 1, "", f"U{len(f'mode_{len(order)}')}")  # the last is for `UNLABELLED`
    names[order] = possible[: len(order)]
    warnings = [*signals.warnings, *_cautions(choice.evidence, len(choice.models), len(order))]
    series = [dataclasses.replace(each, labels=names[path]) for each, path in zip(data, paths, strict=True)]
    return Segmentation(names[order].tolist(), series, choice.evidence, seconds, warnings)


def _cautions(evidence: Sequence[Evidence], count: int, kept: int) -> list[str]:
    chosen, cautions = evidence[count - 1], []
    if not chosen.supported:
        supported = max(each.modes for each in evidence if each.supported)
        cautions.append(
            f"The recordings do not clearly hold {count} modes; they support {supported}. The separation is "
            f"{chosen.separation:.1f} and the halves agree on {chosen.stability:.0%}, where {SEPARATED} and "
            f"{STABLE:.0%} are needed. Some of these modes may be one and the same. Ask for fewer, or leave out "
            "--modes."
        )
    if kept < count:
        cautions.append(f"Only {kept} of the {count} modes last long enough to be labelled anywhere in the recordings.")
    if chosen.view is View.RELATIVE:
        cautions.append(
            "The recordings also differ from each other in level or vibration. The modes are the changes that recur "
            "within them, so a detector may not recognise them under conditions that were not recorded."
        )
    return cautions
