"""What has been released keeps working."""

import numpy as np
import pandas as pd
import pytest

from mode_detector.api import load_design, load_plant
from mode_detector.methods.registry import BUILT_IN
from support.interface import FORMATS, interface
from support.plants import design_for

DESIGNS = sorted(FORMATS.glob("*/*.json"))


def name_of(path):
    return f"{path.parent.name}-{path.stem}"


def test_no_public_name_is_lost_and_every_new_one_is_listed():
    listed = set((FORMATS / "interface.txt").read_text().splitlines())
    assert sorted(listed - interface()) == []
    assert sorted(interface() - listed) == [], "Run: python test/record_formats.py"


def test_the_documented_attributes():
    designed = load_design(FORMATS / "1" / "glr.json")
    detector = designed.detector()
    assert (designed.method, designed.modes, detector.modes) == ("glr", ("slow", "fast"), ("slow", "fast"))
    assert {"predictions", "notes", "warnings"} <= set(vars(designed))
    assert {"residual_names", "test_names", "magnitude_names"} <= set(vars(detector))


def test_every_method_has_a_fixture():
    assert {load_design(path).method for path in DESIGNS} == set(BUILT_IN)


@pytest.mark.parametrize("path", DESIGNS, ids=name_of)
def test_a_saved_design_gives_its_recorded_results(path):
    table = pd.read_csv(path.with_suffix(".csv"))
    result = load_design(path).detector(allow_code=True).run(table, table)
    assert (list(result.status), list(result.mode)) == (list(table.status), list(table["mode"]))
    np.testing.assert_allclose(result.confidence, table.confidence, atol=1e-6)
    assert len(set(result.mode[result.status == "ok"])) == 2


@pytest.mark.parametrize("path", DESIGNS, ids=name_of)
def test_a_saved_plant_still_means_its_design(path):
    plant, saved = load_plant(path.with_suffix(".yaml")), load_design(path)
    again = design_for(plant, plant.method)
    assert (again.wiring, again.modes, again.supervision) == (saved.wiring, saved.modes, saved.supervision)
