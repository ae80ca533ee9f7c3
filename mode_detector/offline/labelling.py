"""Where a recording's true modes come from: `MODE=RECORDING`, a column or topic, or a file of intervals."""

import os
from pathlib import Path

from mode_detector.base.files import PathLike
from mode_detector.base.text import label_name
from mode_detector.plant.wiring import Wiring
from mode_detector.recordings.intervals import Intervals, label_file
from mode_detector.recordings.reading import ReadOptions, open_recording


def split_mode(argument: PathLike) -> tuple[str | None, Path]:
    """Split `MODE=RECORDING`. A path that exists is taken whole, even with an equals sign in it."""
    mode, equals, path = str(argument).partition("=")
    if equals and mode and not Path(argument).exists():
        return label_name(mode), Path(path)
    return None, Path(argument)


def recorded_label(_stamp: int, label: str) -> str:
    """The true mode of a sample whose readings carry it."""
    return label


class LabelledRecording:
    """A recording's readings, and the true mode of each sample that is made of them."""

    def __init__(
        self, wiring: Wiring, recording: PathLike, label: PathLike | None, options: ReadOptions | None
    ) -> None:
        self._mode, path = split_mode(recording)
        self.name = str(path)
        file = None if self._mode else label_file(label)
        source = None if self._mode or file or label is None else os.fspath(label)
        self.readings = open_recording(path, options).blocks(wiring.signals, wiring.dt, source)
        self._intervals = Intervals(file, path, options or ReadOptions(), wiring.dt) if file else None

    def true_mode(self, stamp: int, label: str) -> str:
        """Take a sample's stamp and the label that its readings carried. The result is empty without a label."""
        return self._intervals.at(stamp) if self._intervals else self._mode or label

    def account(self) -> None:
        """After the last sample."""
        if self._intervals:
            self._intervals.account()
