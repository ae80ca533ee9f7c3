import datetime as dt
import math
import pickle
import warnings

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mode_detector.base.errors import InputError, InputWarning
from mode_detector.plant.signals import Signal, Source
from mode_detector.recordings.reading import ReadOptions, open_recording
from mode_detector.recordings.tables import cells
from support.recordings import read

pytestmark = pytest.mark.filterwarnings("error::mode_detector.base.errors.InputWarning")

CLEAN = "time,u,y,mode\n0.00,1.5,1200.25,empty\n0.01,-2.5,0.125,empty\n0.02,1.234,3,loaded\n"
VALUES = [[1.5, 1200.25], [-2.5, 0.125], [1.234, 3.0]]
EXPECTED = [
    (row * 10**7, row * 10**7, (0, 1), VALUES[row], label) for row, label in enumerate(["empty", "empty", "loaded"])
]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
NOON = 1706702400 * 10**9  # 2024-01-31 12:00:00 UTC


@pytest.fixture
def table(tmp_path):
    def write(content, name="run.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def times(table):
    def of(column, step=1.0, heading="time", **options):
        path = table(f"{heading};y\n" + "".join(f"{cell};0.5\n" for cell in column))
        return [reading[0] for reading in read(path, ["y"], step, **options)]

    return of


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "run.xlsx")
        return tmp_path / "run.xlsx"

    return write


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "zeros after a power loss": CLEAN + "\0" * 500,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces around": CLEAN.replace(",", " , "),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1200,25", "1.200,25"),
    "thousands spaces in cp1252": SEMICOLONS.replace("1200,25", "1\xa0200,25").encode("cp1252"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "quoted decimal commas": "".join('"' + line.replace(";", '","') + '"\n' for line in SEMICOLONS.splitlines()),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "accountant's minus": CLEAN.replace("-2.5", "(2.5)"),
    "separator line": "sep=;\n" + SEMICOLONS,
    "title": "Pump test, bench 3, run 4, shift B, line 2\n\n" + CLEAN,
    "export details": "Exported,2024-01-31\nTime,12:00\nRate,100\n" + CLEAN,
    "title in a code page": ("Prüfstand\n" + CLEAN).encode("cp1252"),
    "group names": "clock,drive,,state\n" + CLEAN,
    "units": CLEAN.replace("mode\n", "mode\ns,Nm,rad/s,-\n"),
    "units in the names": CLEAN.replace("time,u,y", "Time (s),u [Nm],y [rad/s]"),
    "capitals": CLEAN.replace("time,u,y,mode", "TIME,U,Y,Mode"),
    "numpy's header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n0.01", "\n\n  \n,,,\n0.01") + ",,,\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "joined files": CLEAN.replace("0.02", "time,u,y,mode\n0.02"),
    "a note with a line break": CLEAN.replace("mode", "mode,note").replace("25,empty", '25,empty,"a,\nb"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(table, form):
    assert read(table(FORMS[form]), "uy", label="mode") == EXPECTED


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "Total,0.234,1203.375,\n", "line 5: 'Total' is not a time"),
        (CLEAN + "0.03,1.2", "line 5: the last row is cut short"),
        (CLEAN.replace("\n0.01", "\n\n0.01") + "0.03,1.2", "line 6: the last row is cut short"),
        (CLEAN.replace("25,empty", "25,Empty", 1).replace("3,loaded", "3,loaded\n,,,empty"), "'Empty' is read as"),
    ],
)
def test_what_is_left_out_or_mended_is_reported(table, content, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert read(table(content), "uy", label="mode") == EXPECTED
    assert any(warning in str(item.message) for item in caught)


REFUSED = {
    "is empty": "",
    "no rows of numbers": "time,u,y,mode\n",
    "no row of column names.*--columns": "0,1,2\n1,2,3\n",
    "no column 'y'. Did you mean 'yy'": CLEAN.replace("y,", "yy,", 1),
    "columns 3 and 4 are both called 'y'": "time,u,y,y,mode\n0,1,2,3,a\n",
    "line 2: 7 cells for 4 column names": CLEAN.replace(".", ","),
    "line 2: a quotation mark is not closed": CLEAN.replace(",1.5", ',"1.5'),
    "line 2, column 'u': '1.234' may have .* --decimal": "time;u;y;mode\n0;1.234;2;a\n",
    "'u' has no numbers, only cells such as 'open'": "time,u,y,mode\n0,open,2,a\n0.01,shut,2,a\n",
    "label column 'mode' is empty": "time,u,y,mode\n0,1,2,\n",
    "line 3: '1.2 V' is not in the unit 'mV'": "time,u,y,mode\n0,900 mV,2,a\n0.01,1.2 V,2,a\n0.02,8 mV,2,a\n",
    "repeats from row to row": "time,u,y,mode\n" + "31.01.2024 12:00,1,2,a\n" * 9,
    "1 Hz, where dt = 0.01 means 100 Hz.*--time-unit": "time,u,y,mode\n0,1,2,a\n1,1,2,a\n2,1,2,a\n",
    "both 'time' and 'timestamp' could be": "time,timestamp,u,y,mode\n0,5,1,2,a\n0.01,6,1,2,a\n",
    "no known number or date": "time,u,y,mode\n2024-01-31 12:00:00 CET,1,2,a\n",
    "line 2: the label 'ge.ffnet' is not UTF-8.*--encoding": "u,y,mode\n1,2,geöffnet\n".encode("cp1252"),
    "a column per signal": "time,what,much\n0,u,1\n0,y,2\n",
    "neither a table": bytes(range(256)),
    "gzip": b"\x1f\x8b\x08\x00",
    "line longer than the limit": "a" * 2**21,
    "limit of 16384 columns": "a," * 20000 + "\n" + "1," * 20000,
    "not an .xlsx workbook": b"PK\x03\x04 cut short",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_table_that_cannot_be_read_names_the_cause(table, cause):
    with pytest.raises(InputError, match=f"run.csv.*{cause}"):
        read(table(REFUSED[cause]), "uy", label="mode")


@pytest.mark.parametrize(("mark", "value"), [(".", 1.234), (",", 1234.0)])
def test_the_decimal_mark_comes_from_the_option_or_from_any_row(table, mark, value):
    ambiguous = "u;y\n" + "1.234;2\n" * 1500
    assert read(table(ambiguous), "uy", decimal=mark)[0][3] == [value, 2]
    assert read(table(f"{ambiguous}1;0{mark}5\n"), "uy")[0][3] == [value, 2]


def test_a_column_that_changes_its_decimal_mark_is_not_misread(table):
    with pytest.raises(InputError, match=r"line 203.*--decimal"):
        read(table("u;y\n" + "0.5;2\n" * 200 + "0,5;2\n1,234;2\n"), "uy")


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.decimals(-(10**9), 10**9, places=3), st.sampled_from([".,", ",.", ", ", ".'"]), st.booleans())
def test_numbers_survive_any_locale(value, marks, grouped):
    text = format(value, ",f" if grouped else "f").translate(str.maketrans(".,", marks))
    assert cells.number(text, marks[0]) == float(value)
    assert cells.decimal_marks([text]) <= {marks[0]}


@pytest.mark.parametrize(("name", "page"), [("Drück", "cp1252"), ("Давление", "cp1251"), ("压力", "gbk")])
def test_a_signal_name_settles_the_code_page(table, name, page):
    assert read(table(f"{name},mode\n1,{name}\n".encode(page)), [name], label="mode")[0][3:] == ([1.0], name)


def test_the_encoding_option(table):
    path = table("y,mode\n1,открыт\n".encode("cp1251"))
    assert read(path, "y", label="mode", encoding="cp1251")[0][4] == "открыт"
    with pytest.raises(InputError, match="'klingon' is not an encoding"):
        read(path, "y", encoding="klingon")


def test_text_in_a_dense_table_is_missing_and_counted_once(table):
    path = table(CLEAN.replace("-2.5", "Bad") + "0.03,,4,\n0.04,1,#DIV/0!,1.0\n")
    with pytest.warns(InputWarning, match="missing: 3, the first being 'Bad' at line 3, column 'u'") as caught:
        readings = read(path, "uy", label="mode")
    assert len(caught) == 1
    assert {reading[2] for reading in readings} == {(0, 1)}
    assert [list(map(math.isnan, reading[3])) for reading in readings] == [[0, 0], [1, 0], [0, 0], [1, 0], [0, 1]]
    assert [reading[4] for reading in readings[2:]] == ["loaded", None, "1"]


def test_one_long_gap_does_not_make_a_table_sparse(table):
    with pytest.warns(InputWarning, match="missing: 10"):
        readings = read(table("u,y\n" + "1,2\n" * 3 + "1,\n" * 10 + "1,2\n" * 3), "uy")
    assert {reading[2] for reading in readings} == {(0, 1)}


def test_a_sparse_row_carries_only_its_filled_cells_and_the_label_in_force(table):
    rows = "".join(f"{row / 100},{'' if row % 3 else row},{row},{'' if row else 'idle'}\n" for row in range(9))
    readings = read(table("time,u,y,mode\n" + rows), "uy", label="mode")
    assert [reading[2:] for reading in readings[2:4]] == [((1,), [2], "idle"), ((0, 1), [3, 3], "idle")]


def test_rows_of_other_topics_are_not_missing_values(table):
    rows = "".join(f"{row / 100},{row},\n" + ("" if row % 8 else f"{row / 100 + 0.001},,7\n") for row in range(20))
    assert [reading[3] for reading in read(table("time,y,other\n" + rows), "y")] == [[row] for row in range(20)]


def test_plotjuggler_columns_are_found_by_source(table):
    path = table(
        "__time,/command/data[0],/joint_states/shoulder/velocity,/imu/orientation/yaw,/mode/data\n"
        "1700000000.000000001,1,,,up\n1700000000.01,,2,3,\n"
    )
    sources = ["/command.data[0]", "/joint_states.velocity[shoulder]", "/imu.orientation.yaw"]
    named = [Signal(name, Source.parse(source)) for name, source in zip("abc", sources, strict=True)]
    first, second = open_recording(path).readings(named, 0.01, "/mode")
    assert first == (1700000000000000001, 1700000000000000001, (0,), [1], "up")
    assert second[2:] == ((1, 2), [2, 3], None)


def test_names_that_differ_only_in_case_keep_their_own_columns(table):
    assert read(table("t,T,p,P\n0.5,1,2,3\n"), "PpT")[0][1:4] == (5 * 10**8, (0, 1, 2), [3, 2, 1])
    with pytest.raises(InputError, match="no column 'T'"):
        read(table("t,p\n0,1\n"), "T")


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-01-31 12:00:0{}",
        "2024-01-31T13:30:0{}+01:30",
        "2024-01-31T12:00:0{}.000000000Z",
        "2024/01/31 12:00:0{} UTC",
        "31/01/2024 12:00:0{}",
        "1/31/2024 12:00:0{} PM",
        "31.01.24 12:00:0{},000",
        "31-Jan-24 12:00:0{}",
        "Wed, 31 Jan 2024 12:00:0{} GMT",
        "January 31, 2024 07:00:0{} -0500",
        "170670240{}",
        "170670240{}000",
        "170670240{}000000",
        "170670240{}000000000",
        "1.70670240{}E+09",
    ],
)
def test_spellings_of_a_moment(times, spelling):
    assert times([spelling.format(second) for second in range(3)]) == [NOON, NOON + 10**9, NOON + 2 * 10**9]


def test_a_spreadsheet_day_number(times):
    assert times([f"{45322.5 + second / 86400:.10f}" for second in range(3)]) == [NOON + n * 10**9 for n in range(3)]


def test_day_and_month_are_settled_by_midnight_or_the_option_and_never_guessed(times):
    february, january = NOON + 86400 * 10**9, NOON - 29 * 86400 * 10**9
    assert times(["01/02/2024 12:00", "02/02/2024 12:00"])[0] == february
    assert times(["01/02/2024 12:00", "01/03/2024 12:00"])[0] == january
    assert times(["01/02/2024 12:00"], day_first=True) == [february]
    assert times(["01/02/2024 12:00"], day_first=False) == [january]
    with pytest.raises(InputError, match=r"line 2: '01/02/2024 12:00' may have .* --day-first or --month-first"):
        times(["01/02/2024 12:00"])


def test_date_and_time_in_two_columns(table):
    assert read(table("Date,Time,y\n2024-01-31,12:00:00.5,1\n"), "y")[0][0] == NOON + 5 * 10**8


def test_a_time_of_day_passes_midnight_and_minutes_pass_the_hour(times):
    assert times(["23:59:59", "00:00:00", "00:00:01"]) == [second * 10**9 for second in (86399, 86400, 86401)]
    assert times(["59:59.5", "00:00.5"]) == [3599_500_000_000, 3600_500_000_000]


@pytest.mark.parametrize(
    ("heading", "options"),
    [("time_ms", {}), ("Time [ms]", {}), ("millis", {}), ("time (s)", {"time_unit": "ms"}), ("elapsed_time/ms", {})],
)
def test_a_stated_unit(times, heading, options):
    assert times([0, 20, 40], 1.0, heading, **options) == [0, 2 * 10**7, 4 * 10**7]


def test_a_unit_that_only_dt_shows_is_reported(times):
    with pytest.warns(InputWarning, match="read as ms"):
        assert times([0, 10, 20], 0.01) == [0, 10**7, 2 * 10**7]


def test_times_are_exact(times):
    assert times(["-0.01", "0.29999999999999999", "1e0"]) == [-(10**7), 3 * 10**8, 10**9]
    assert times(["1700000000,123456789"]) == [1700000000123456789]


def test_rows_are_numbered_without_a_time_column(times, table):
    assert times([7, 3, 9], 0.1, "other") == times([7, 8, 9], 0.1, time_column="none") == [0, 10**8, 2 * 10**8]
    assert times([7, 8, 9], 1.0, "other", time_column="Other")[0] == 7 * 10**9
    with pytest.warns(InputWarning, match="'Total' is left out"):
        assert len(read(table("u,y\n1,2\n3,4\nTotal,6\n"), "y")) == 2


def test_a_first_column_that_may_be_the_time_is_used_or_pointed_out(times):
    assert times([0, 20], 0.01, "tijd [ms]") == [0, 2 * 10**7]
    with pytest.warns(InputWarning, match="'tijd' rises steadily"):
        assert times(range(0, 200, 20), 0.01, "tijd")[1] == 10**7


def test_times_that_stop_being_readable_are_an_error(times):
    with pytest.raises(InputError, match="line 52: 'soon' is not a time"):
        times([*range(50), *["soon"] * 30])


def test_a_workbook_with_notes_a_title_dates_and_numbers_as_text(workbook):
    noon = dt.datetime(2024, 1, 31, 12)
    rows = [[None, noon + dt.timedelta(seconds=row / 100), *values, 1.0] for row, values in enumerate(VALUES)]
    rows[1][2] = "-2,5"
    path = workbook(notes=[["Read me"]], data=[["Bench 3"], [], [None, "Time", "u", "y", "mode"], *rows])
    assert read(path, "uy", label="mode") == [
        (NOON + row * 10**7, NOON + row * 10**7, (0, 1), VALUES[row], "1") for row in range(3)
    ]


def test_two_sheets_with_the_signals_need_a_choice(workbook):
    path = workbook(first=[["y"], [1]], second=[["y"], [2]])
    with pytest.raises(InputError, match=r"both hold the signals. Choose with --sheet"):
        read(path, "y")
    assert read(path, "y", sheet="Second")[0][3] == [2]
    with pytest.raises(InputError, match=r"no sheet 'secnd'. Did you mean 'second'"):
        read(path, "y", sheet="secnd")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.csv: no such recording"):
        open_recording(tmp_path / "gone.csv")


def test_a_recording_can_be_sent_to_another_process(table):
    recording = open_recording(table(CLEAN), ReadOptions(decimal="."))
    assert pickle.loads(pickle.dumps(recording)).describe() == recording.describe()
