import pytest

from mode_detector.api import InputError
from mode_detector.base.files import atomic_path, check_outputs, write_text
from mode_detector.base.text import label_name, spreadsheet_safe


def write_half(path):
    with atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt


def write_bag(path):
    with atomic_path(path) as temporary:
        temporary.mkdir()
        (temporary / "metadata.yaml").write_text("written_by: mode_detector")


def test_an_interrupted_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    write_text(tmp_path / "a", "earlier")
    with pytest.raises(KeyboardInterrupt):
        write_half(tmp_path / "a")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "earlier"}


def test_only_a_bag_is_replaced_by_a_bag(tmp_path):
    write_bag(tmp_path / "bag")
    write_bag(tmp_path / "bag")
    (tmp_path / "bag" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not just a bag that mode-detector wrote"):
        write_bag(tmp_path / "bag")
    assert (tmp_path / "bag" / "notes.txt").read_text() == "mine"


def test_outputs_that_would_destroy_something_are_refused(tmp_path):
    write_bag(tmp_path / "bag")
    for outputs, message in [
        ([tmp_path / "bag" / ".." / "bag"], "would overwrite an input"),
        ([tmp_path / "bag" / "metadata.yaml"], "would overwrite an input"),
        ([tmp_path / "x", tmp_path / "x"], "would overwrite another output"),
        ([tmp_path / "none" / "x"], "does not exist"),
    ]:
        with pytest.raises(InputError, match=message):
            check_outputs(outputs, [tmp_path / "bag"])


def test_names():
    assert [label_name(value) for value in (1.0, "2.00", " ice ", "1.5", "007")] == ["1", "2", "ice", "1.5", "007"]
    assert [spreadsheet_safe(text) for text in ("=1+1", "-1", "@a", "a=b")] == ["'=1+1", "-1", "'@a", "a=b"]
