"""Reading plain stretches of a table at once must change no result and no message."""

import warnings
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mode_detector.base.errors import InputError
from mode_detector.pipeline.sampling.block import Block
from mode_detector.recordings.reading import open_recording
from mode_detector.recordings.tables import text_file
from mode_detector.recordings.tables.grid import Grid
from support.recordings import signals

ROWS = 400
TIMES = {
    "time": lambda k: f"{k / 100:.2f}",
    "stamp": lambda k: f"{1_700_000_000 + k // 100}.{k % 100:02}0000007",
    "millis": lambda k: str((63_000 + 10 * k) % 2**16),
    "Time": lambda k: "{:02}:{:02}:{:02}.{:02}".format(
        *((23, 59, 58 + k // 100) if k < 200 else (0, 0, k // 100 - 2)), k % 100
    ),
    "row": str,
}
CELLS = (
    *(
        "",
        " ",
        "nan",
        "NaN",
        "inf",
        "-0",
        "-0.0",
        " -0",
        "1e400",
        "1e-400",
        "007",
        "+1",
        "1.",
        ".5",
        "1_0",
        "1,5",
        "1.234",
    ),
    *(
        "true",
        "null",
        "[1]",
        "{}",
        "0x10",
        "2" * 25,
        '"1.5"',
        '"',
        '"a\nb"',
        "\0",
        "é",
        "Total",
        "LIGHT",
        "time",
        " 2 ",
    ),
)
LINES = ("", "   ", "1", "header", "repeat", "back")


def table(path, time="time", separator=",", ending="\n", encoding="utf-8", cells=(), lines=(), last="\n"):
    header = [time, "u", "y", "mode"]
    rows = [
        [TIMES[time](k), repr(k % 7 / 3), repr(1e-5 * k * k), "light" if k % 90 < 50 else "heavy"] for k in range(ROWS)
    ]
    for row, column, text in cells:
        rows[row][column] = text
    for row, kind in lines:
        rows.insert(row, {"header": header, "repeat": rows[row], "back": rows[row - 50]}.get(kind, [kind]))
    text = "\n".join(separator.join(row) for row in [header, *rows]) + last
    path.write_bytes(text.replace("\n", ending).encode(encoding, "replace"))
    return path


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = [repr(reading) for reading in open_recording(path).readings(signals("u", "y"), 0.01, "mode")]
        except InputError as error:
            found = str(error)
    return found, [str(each.message) for each in caught]


@settings(max_examples=40)
@given(
    size=st.sampled_from([1, 300, 3000]),
    time=st.sampled_from(list(TIMES)),
    separator=st.sampled_from([",", ", ", ";", "\t"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    cells=st.lists(st.tuples(st.integers(100, ROWS - 1), st.integers(0, 3), st.sampled_from(CELLS)), max_size=4),
    lines=st.lists(st.tuples(st.integers(100, ROWS - 1), st.sampled_from(LINES)), max_size=2),
    last=st.sampled_from(["\n", "", "\n4.0", "\n\0\0\0"]),
)
def test_an_odd_table_reads_the_same_with_and_without_grids(tmp_path_factory, size, **keys):
    path = table(tmp_path_factory.getbasetemp() / "odd.csv", **keys)
    with patch.object(Grid, "of", lambda *_: None):
        expected = outcome(path)
    with patch.object(text_file, "_GRID_CHARACTERS", size + 100):
        assert outcome(path) == expected


@pytest.mark.parametrize("time", TIMES)
def test_the_plain_rows_of_a_table_come_in_blocks(tmp_path, monkeypatch, time):
    monkeypatch.setattr(text_file, "_GRID_CHARACTERS", 1000)
    path = table(tmp_path / "run.csv", time, cells=[(200, 1, "")])
    with pytest.warns(UserWarning, match="line 202, column 'u'"):
        items = list(open_recording(path).blocks(signals("u", "y"), 0.01, "mode"))
    assert sum(len(item) for item in items if isinstance(item, Block)) > ROWS / 2
