import json
import pickle

import pytest

from mode_detector.api import InputError, design, load_design, load_plant
from support.plants import two_modes


@pytest.fixture
def saved(tmp_path):
    design(two_modes(), analyse=False).save(tmp_path / "design.json")
    return tmp_path / "design.json"


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document, sort_keys=False, indent=1))


def test_the_supervisor_and_sources_may_be_edited(saved):
    edit(saved, lambda document: document.update(inputs={"u": "/a.data"}, supervisor={"min_dwell": 2}))
    loaded = load_design(saved)
    assert (loaded.supervision.min_dwell, loaded.wiring.inputs[0].source.topic) == (2, "/a")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document: document.update(format_version=3, new=1), "format_version 3, and this release reads up to 2"),
        (lambda document: document.pop("format_version"), "is not a design file"),
        (lambda document: document.pop("modes"), "the key 'modes' is missing"),
        (lambda document: document["detector"]["parameters"]["A"].pop(), "edited or is damaged"),
        (lambda document: document["outputs"].append("z"), "edited or is damaged"),
        (lambda document: document["supervisor"].update(initial_mode="slo"), "Did you mean 'slow'"),
    ],
)
def test_a_changed_file_is_refused(saved, change, message):
    edit(saved, change)
    with pytest.raises(InputError, match=f"design.json.*{message}"):
        load_design(saved)


def test_sorting_the_keys_cannot_swap_signals(tmp_path):
    plant = two_modes({"C": [[1, 0], [0, 1]]}, outputs={"speed": "/j.velocity[a]", "angle": "/j.position[a]"})
    (tmp_path / "sorted.json").write_text(json.dumps(design(plant, analyse=False).document, sort_keys=True))
    with pytest.raises(InputError, match="list of signals was edited"):
        load_design(tmp_path / "sorted.json")


def test_a_missing_or_short_or_mistaken_file_is_named(saved):
    with pytest.raises(InputError, match="is a design file"):
        load_plant(saved)
    saved.write_text(saved.read_text()[:300])
    with pytest.raises(InputError, match=r"design\.json: is cut short"):
        load_design(saved)
    saved.write_text("dt: 0.01\n")
    with pytest.raises(InputError, match="is not a design file"):
        load_design(saved)
    with pytest.raises(InputError, match=r"none\.json: cannot be read: No such file"):
        load_design(saved.with_name("none.json"))


def test_a_design_goes_to_another_process_but_a_detector_does_not(saved):
    loaded = load_design(saved)
    assert pickle.loads(pickle.dumps(loaded)).document == loaded.document
    with pytest.raises(TypeError, match="Make another from its design"):
        pickle.dumps(loaded.detector())
