"""What has been released keeps working."""

import numpy as np
import pandas as pd
import pytest

from mode_detector.api import Result, load_design, load_plant
from mode_detector.detection.estimate import STATUSES
from mode_detector.methods.registry import BUILT_IN
from support.interface import FORMATS, interface
from support.plants import confirmed_modes, design_for

DESIGNS = sorted(FORMATS.glob("*/*.json"))
CHANGE = 150  # the sample at which each fixture's mode changes
LATER = 2  # samples by which a confirmation may come later than in the release that recorded it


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
def test_a_saved_design_confirms_the_same_modes_as_promptly(path):
    """The status of a single sample may differ from the recorded one. What a supervisor does with them may not."""
    table = pd.read_csv(path.with_suffix(".csv"))
    designed = load_design(path)
    result = designed.detector(allow_code=True).run(table, table)
    then = [[STATUSES.index(row.status), designed.modes.index(row.mode), row.confidence] for row in table.itertuples()]
    recorded, confirmed = (confirmed_modes(designed, Result(np.array(rows), None)) for rows in (then, result.rows))
    (was,), (change,) = (np.flatnonzero(modes[1:] != modes[:-1]) + 1 for modes in (recorded, confirmed))
    assert (confirmed[0], confirmed[-1]) == (recorded[0], recorded[-1]) == designed.modes[:2]
    assert CHANGE < change <= was + LATER
    assert np.mean(result.status == table.status) > 0.85


@pytest.mark.parametrize("path", DESIGNS, ids=name_of)
def test_a_saved_plant_still_means_its_design(path):
    plant, saved = load_plant(path.with_suffix(".yaml")), load_design(path)
    again = design_for(plant, plant.method)
    assert (again.wiring, again.modes, again.supervision) == (saved.wiring, saved.modes, saved.supervision)
