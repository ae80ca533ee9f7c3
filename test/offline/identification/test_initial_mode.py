import numpy as np
import pytest

from mode_detector.api import Series
from mode_detector.offline.identification.initial_mode import initial_mode
from support.wheel import blank


@pytest.mark.parametrize(
    ("recordings", "listed", "mode", "reason"),
    [
        (["cut", "cut", "healthy", "tape"], [], "healthy", "means normal"),
        (["engine", "No_Failure"], [], "No_Failure", "means normal"),
        (["cut", "healthy", "tape"], ["absent", "tape", "cut"], "tape", "first under `modes`"),
        (["wet dry", "wet dry", "dry wet", "dry"], ["dry"], "wet", "start in it"),
        (["wet dry dry", "dry wet"], [], "dry", "most samples"),
        (["abnormal", "not_ok", "snow snow"], [], "snow", "most samples"),
    ],
)
def test_the_initial_mode_has_a_reason(recordings, listed, mode, reason):
    labels = [np.array(text.split()) for text in recordings]
    data = [Series(str(k), *[np.zeros((len(each), 1))] * 3, each) for k, each in enumerate(labels)]
    found, (note,) = initial_mode(blank(modes={name: {} for name in listed}), data)
    assert found == mode
    assert reason in note
    assert initial_mode(blank(supervisor={"initial_mode": "mine"}), data) == ("mine", [])
