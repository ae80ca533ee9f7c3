"""Chooses the mode that the supervisor assumes until it has confirmed one."""

import re
from collections import Counter
from collections.abc import Sequence

from mode_detector.detection.method import Series
from mode_detector.plant.plant_file import Plant

_NORMAL = re.compile(
    r"(normal|nominal|healthy|ok|good|baseline|default|empty|unloaded|intact|undamaged|none|0|false)([\W_][a-z]+)?"
    r"|(no|non|without)[\W_]?(fault|faulty|failure|anomaly|damage|load|payload|leak|leakage|contact)s?|fault[\W_]?free",
    re.IGNORECASE,
)


def initial_mode(plant: Plant, data: Sequence[Series]) -> tuple[str, list[str]]:
    """Return the mode, and a note on why it was taken, unless the user named it."""
    given = plant.keys.get("supervisor", {}).get("initial_mode")
    labels: dict[str, list[str]] = {}
    for series in data:
        labels.setdefault(series.name, []).extend(series.labels[series.labels != ""].tolist())
    samples = Counter(label for recording in labels.values() for label in recording)
    if given or len(samples) < 2:
        return given or next(iter(samples), ""), []
    # A recording of one mode says nothing of how the machine starts.
    starts = [recording[0] for recording in labels.values() if len(set(recording)) > 1]
    choices = {
        "most recordings that change mode start in it": [m for m in samples if starts.count(m) > len(starts) / 2],
        "it is the first under `modes`": [mode for mode in plant.mode_names if mode in samples],
        "its name means normal": sorted(filter(_NORMAL.fullmatch, samples), key=len),
        "it has the most samples, and nothing else settles it": [samples.most_common(1)[0][0]],
    }
    reason, modes = next(choice for choice in choices.items() if choice[1])
    return modes[0], [f"The initial mode is '{modes[0]}', as {reason}. Set `supervisor.initial_mode` for another."]
