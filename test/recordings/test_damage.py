"""A damaged file gives a result or one clear message, and takes little memory."""

import io
import tracemalloc
import warnings
from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mode_detector.api import InputError, InputWarning, Plant, ReadOptions, load_series
from mode_detector.recordings.reading import open_recording
from mode_detector.recordings.starter import starter_plant
from support import logged_run
from support.ulog import ulog_bytes

MOST_BYTES = 32 << 20
RUN = logged_run.run(rows=48).assign(mode=["a"] * 24 + ["b"] * 24)
PLANT = Plant(dt=logged_run.DT, inputs={"torque": "/motor.torque"}, outputs={"speed": "/wheel.speed"})
MICROSECONDS = RUN.index * 10**4


def text(table, **csv):
    return table.to_csv(index=False, **csv).encode()


def workbook(table):
    content = io.BytesIO()
    table.to_excel(content, index=False)
    return content.getvalue()


def case(files, recording="run.csv", label="mode", **options):
    """The first of the files is the one that is damaged."""
    return files if isinstance(files, dict) else {recording: files}, recording, label, ReadOptions(**options)


TOPICS = {
    ("motor", 0): (MICROSECONDS, {"float torque": RUN.torque, "float[1] spare": RUN.time}),
    ("wheel", 0): (MICROSECONDS, {"double speed": RUN.speed, "uint8_t mode": RUN.index // 24}),
}
CASES = {
    "bursts": case(text(RUN.assign(time=logged_run.in_bursts(RUN.time, 3)))),
    "newest first": case(text(RUN[::-1], sep=";", decimal=",")),
    "units": case(text(RUN.assign(time=RUN.time.map("{} s".format), speed=RUN.speed.map("{} rpm".format)))),
    "split time": case(text(RUN.assign(sec=7, nanosec=MICROSECONDS * 1000).drop(columns="time"))),
    "no header": case(text(RUN.assign(id=1), header=False), columns=(*RUN, "id"), where=("id=1",), hold_labels=True),
    "tags": case(text(RUN.melt("time"))),
    "own clocks": case(text(RUN.assign(time2=RUN.time + 0.001)[["time", "torque", "time2", "speed", "mode"]])),
    "folder": case({"a.csv": text(RUN[["time", "speed"]]), "b.csv": text(RUN.drop(columns="speed"))}, "."),
    "workbook": case(workbook(RUN), "run.xlsx"),
    "ulog": case(ulog_bytes(TOPICS), "run.ulg", "/wheel.mode"),
    "intervals": case(
        {"labels.csv": b"recording,start,end,mode\nrun.csv,0,0.24,a\nrun.csv,0.24,1e1,b\n", "run.csv": text(RUN)},
        label="labels.csv",
    ),
}
PATCHES = st.binary(max_size=6) | st.sampled_from([b"\n", b",", b'"', b"-", b"e999", b"nan", b"9" * 30, b"\xff" * 8])
EDITS = st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 4, 40, 10**6]), PATCHES), min_size=1, max_size=4)


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=15, derandomize=True, deadline=None)
@example(edits=[(0.6, 0, b"\n1e9999999999999999999,1,1\n")])
@given(edits=EDITS)
def test_damage_gives_a_result_or_a_message(tmp_path_factory, name, edits):
    files, recording, label, options = CASES[name]
    folder = tmp_path_factory.mktemp("damaged")
    for file, content in files.items():
        (folder / file).write_bytes(content)
    label = folder / label if label in files else label
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        assert len(load_series(PLANT, folder / recording, label, options)[0].times) == len(RUN)
        file, content = next(iter(files.items()))
        for place, removed, patch in edits:
            start = round(place**2 * len(content))  # the start of a file decides how the rest is read
            content = content[:start] + patch + content[start + removed :]
        (folder / file).write_bytes(content)
        tracemalloc.start()
        try:
            with suppress(InputError):
                load_series(PLANT, folder / recording, label, options)
            with suppress(InputError):
                starter_plant(open_recording(folder / recording, options).describe())
            assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
        finally:
            tracemalloc.stop()
