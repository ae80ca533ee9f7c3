import math

import pytest

from mode_detector.base.errors import InputError
from mode_detector.offline.design.detector import design_detector
from mode_detector.plant.supervision import uneven_targets
from support.plants import two_modes
from support.supervising import GAINS, MODES, supervision


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"latched": ["fasst"]}, r"latched.*Did you mean 'fast'"),
        ({"transitions": {"slow": ["quick"]}}, r"transitions.*quick"),
        ({"fallback": {"stale": "safe"}}, r"fallback\.stale.*safe"),
        ({"controllers": {"modes": {"idle": []}}}, r"controllers\.modes.*idle"),
        ({"parameters": {"/pid": {"slow": {"a.p": 1, "a": {"p": 2}}}}}, r"sets a\.p twice"),
        ({"parameters": {"/pid": {"slow": {"p": math.nan}}}}, r"slow\.p"),
        ({"gains": {"slow": {"p": math.inf}}}, r"slow\.p"),
        ({"services": {"/set": {"modes": {"idle": {}}}}}, r"services./set\.modes.*idle"),
        ({"services": {"/set": {"type": "SetBool", "modes": {}}}}, r"type.*package/srv/Type"),
        ({"services": {"set load": {"modes": {}}}}, r"not a ROS 2 service name"),
        ({"detector_timeout": 0.01}, r"detector_timeout.*1\.5 times dt"),
        ({"min_dwell": 1e308}, r"min_dwell.*at most"),
    ],
)
def test_impossible_settings_are_refused_by_key(keys, cause):
    with pytest.raises(InputError, match=cause):
        design_detector(two_modes(supervisor=keys))


def test_nested_parameter_names_are_dotted():
    settings = supervision(parameters={"/pid": {"light": {"gains": {"elbow": {"p": 1, "i": 2}}}}})
    assert settings.parameters["/pid"]["light"] == {"gains.elbow.p": 1, "gains.elbow.i": 2}


def test_a_value_that_would_depend_on_the_mode_before_is_warned_of():
    assert not uneven_targets(supervision(gains=GAINS), MODES)
    lacking, absent = uneven_targets(supervision(gains={"light": {"p": 1, "i": 1}, "heavy": {"p": 2}}), MODES)
    assert "does not set i for the mode 'heavy'" in lacking
    assert "does not set anything for the mode 'broken'" in absent


@pytest.mark.parametrize(
    ("fast", "warned"),
    [
        ({"i": 0}, True),
        ({"i": 0, "i_clamp_max": 0}, True),
        ({"i": 0, "i_clamp_min": 0, "i_clamp_max": 0}, False),
        ({"i": 0, "i_clamp": 0}, False),
        ({"i": 1}, False),
    ],
)
def test_an_integral_term_that_would_go_on_pushing_is_warned_of(fast, warned):
    table = {"slow": {"gains.elbow.i": 8}, "fast": {"gains.elbow": fast}}
    warnings = design_detector(two_modes(supervisor={"parameters": {"/pid": table}})).warnings
    assert any("gains.elbow.i to 0 for the mode 'fast'" in warning for warning in warnings) == warned


def test_the_announced_gains_are_the_gains_or_else_the_numeric_parameters():
    table = {"light": {"p": 1, "on": True, "K": [1, 2]}}
    assert supervision(parameters={"/a": table}).gains_of("light") == {"p": 1}
    assert supervision(parameters={"/a": table, "/b": table}).gains_of("light") == {"/a:p": 1, "/b:p": 1}
    assert supervision(parameters={"/a": table}, gains=GAINS).gains_of("light") == GAINS["light"]
