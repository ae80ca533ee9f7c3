import control
import numpy as np
import pytest
import scipy.io
import scipy.signal

from mode_detector.api import InputError, Plant, design, load_plant
from mode_detector.plant.signals import ByName, Source

BASE = """\
dt: 0.01
inputs: [u]
outputs: [y1, y2]
modes:
  a:
    A: [[0.9, 0], [0.1, 1]]
    B: [1, 0.5]
    C: [[1, 0], [0, 1]]
    Q: 1e-9
    R: [1e-4, 1e-6]
  b: {extends: a, B: [2, 0]}
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "plant.yaml").write_bytes(text.encode(encoding))
        return load_plant(tmp_path / "plant.yaml")

    return write_and_load


def test_numbers_are_floats_and_short_forms_expand(load):
    a, b = load(BASE).modes
    np.testing.assert_array_equal(a.Q, 1e-9 * np.eye(2))
    np.testing.assert_array_equal(a.R, np.diag([1e-4, 1e-6]))
    np.testing.assert_array_equal(a.B, [[1.0], [0.5]])
    np.testing.assert_array_equal(b.B, [[2.0], [0.0]])
    np.testing.assert_array_equal(b.A, a.A)


def test_names_stay_as_typed_through_saving_and_design(load, tmp_path):
    names = ("on", "off", "no", "1", "010", "1e3", "null", "true")
    text = BASE + "".join(f"  {name}: {{extends: a}}\n" for name in names)
    text += "supervisor:\n  initial_mode: off\n  latched: [no, 1, null]\n"
    text += "  parameters: {/pid: {on: {p: 10, enabled: true, law: off, gains: {hip: {i: 1e-2}}}}}\n"
    load(text).save(tmp_path / "again.yaml")
    designed = design(load_plant(tmp_path / "again.yaml"), analyse=False)
    assert designed.modes == ("a", "b", *names)
    assert (designed.supervision.initial_mode, designed.supervision.latched) == ("off", ["no", "1", "null"])
    values = designed.supervision.parameters["/pid"]["on"]
    assert values == {"p": 10.0, "enabled": True, "law": "off", "gains.hip.i": 0.01}
    assert type(values["p"]) is float


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dt:", "td:", r"plant.yaml:1: td: is not a known key"),
        ("outputs:", "Output:", r"Did you mean 'outputs'\?"),
        ("dt: 0.01", "dt: 0,01", r"dt: must be a number, but is '0,01'. Write decimals with a point"),
        ("dt: 0.01", "dt: -1", r"dt: must be at least 1e-06"),
        ("dt: 0.01", "dt: .nan", r"dt: must be a number"),
        ("dt: 0.01", "dt: 1e999", r"dt: must be a finite number"),
        ("dt: 0.01", "name: x", r"the key 'dt' is missing"),
        ("dt: 0.01", "dt: 0.01\ndt: 0.02", r"plant.yaml:2: dt: is given twice"),
        ("dt: 0.01", "dt: 0.01\nformat_version: 2\nnew_key: 1", r"format_version 2, and this release reads up to 1"),
        ("R: [1e-4, 1e-6]", "R: 0", r"plant.yaml:10: modes.a.R: must be positive definite"),
        ("R: [1e-4, 1e-6]", "R: [[1, 2], [2, 1]]", r"modes.a.R: must be positive definite"),
        ("R: [1e-4, 1e-6]", "R: [[1, 0.5], [0, 1]]", r"modes.a.R: must be symmetric"),
        ("Q: 1e-9", "Q: [1, -1]", r"modes.a.Q: has the negative variance -1"),
        ("Q: 1e-9", "Q: [1, 1, 1]", r"modes.a.Q: must have 2 numbers, one per state"),
        ("Q: 1e-9", "Q: [1, x]", r"modes.a.Q\[1\]: must be a number, but is 'x'"),
        ("    Q: 1e-9\n", "", r"modes.a: the matrix Q is missing"),
        ("B: [1, 0.5]", "B: [[1, 0.5]]", r"modes.a.B: must be 2 x 1 \(states x inputs\), but is 1 x 2"),
        ("[0.1, 1]]", "[0.1]]", r"modes.a.A: must be numbers in rows of equal length"),
        ("extends: a", "extends: aa", r"modes.b.extends: there is no mode 'aa'. Did you mean 'a'"),
        ("extends: a", "extends: b", r"goes in a circle: b -> b"),
        ("[y1, y2]", "[y1, y1]", r"outputs: names 'y1' twice"),
        ("[y1, y2]", "[y1, u]", r"outputs.u: is also the name of an input"),
        ("[u]", "{u: /command}", r"inputs.u: '/command' is not a source"),
        ("[u]", "{u: /command.data[0]}", r"put quotes around a source"),
        ("  a:", "\ta:", r"Indent with spaces"),
        ("dt: 0.01", "dt: !!python/object/apply:os.getcwd []", r"tag .* is not supported"),
        (
            "modes:",
            "detector: {method: immm}\nmodes:",
            r"detector.method: there is no method 'immm'. Did you mean 'imm'",
        ),
        ("modes:", "detector: {windw: 3}\nmodes:", r"detector.windw: is not a known key. Did you mean 'window'"),
        (
            "modes:",
            "detector: {transition: [[1, 0], [0.5, 0.4]]}\nmodes:",
            r"transition.b: must sum to 1, but sums to 0.9",
        ),
        ("modes:", "topics: {/x: {type: a/B}}\nmodes:", r"topics: there is no signal on the topic '/x'"),
    ],
)
def test_bad_files_are_refused_by_file_key_and_cause(load, old, new, message):
    assert old in BASE
    with pytest.raises(InputError, match=message):
        load(BASE.replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_windows_line_ends(load, encoding):
    plant = load(("# 20 \u00b0C\n" + BASE).replace("\n", "\r\n"), encoding)
    assert plant.keys == load(BASE).keys


def test_a_name_in_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(InputError, match="Save the file as UTF-8"):
        load(BASE.replace("y1", "Tür"), "cp1252")


def test_anchors_and_merges(load):
    plant = load(BASE.replace("  a:", "  a: &base").replace("extends: a", "<<: *base"))
    np.testing.assert_array_equal(plant.modes[1].B, [[2.0], [0.0]])
    np.testing.assert_array_equal(plant.modes[1].A, plant.modes[0].A)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("dt: 1\n---\ndt: 2\n", "several YAML documents"),
        ("- 1\n", "is not a plant file"),
        ("\x00\x01\x02", "not"),
        ("a: " + "[" * 100_000, "nested deeper than the limit"),
        ("a: &a [*a]", "stands inside what it refers to"),
        ("a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}1]\n" for k in range(12)), "aliases"),
        ("dt: 1\noutputs: [" + ", ".join(f"y{k}" for k in range(200)) + "]", "the limit is 128"),
    ],
    ids=lambda value: value[:20],
)
def test_limits(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_continuous_modes_are_sampled_with_a_hold():
    mode = {"A": -2, "B": 3, "C": 1, "state_offset": 6, "continuous": True, "Q": 1, "R": 1}
    (sampled,) = Plant(dt=0.1, inputs=["u"], outputs=["y"], modes={"m": mode}).modes
    decay = np.exp(-0.2)
    np.testing.assert_allclose(
        [sampled.A[0, 0], sampled.B[0, 0], sampled.state_offset[0]], [decay, 1.5 * (1 - decay), 3 * (1 - decay)]
    )


def test_matrices_from_files_are_saved_as_numbers(load, tmp_path):
    np.savez(tmp_path / "a.npz", A=[[0.5]], B=[[2.0]], C=[[1.0]])
    scipy.io.savemat(tmp_path / "b.mat", {"fast": [[0.25]]})
    text = "dt: 1\ninputs: [u]\noutputs: [y]\nnoise: {Q: 1, R: 1}\nmodes:\n  a: {file: a.npz}\n"
    load(text + "  b: {extends: a, A: 'b.mat:fast'}\n").save(tmp_path / "saved.yaml")
    with pytest.raises(InputError, match=r"modes.b.A: there is no variable in b.mat called 'A'. Valid names: fast"):
        load(text + "  b: {extends: a, A: b.mat}\n")
    (tmp_path / "a.npz").write_text("damaged")
    with pytest.raises(InputError, match=r"modes.a.file: .*a.npz cannot be read"):
        load(text)
    assert [(mode.A.item(), mode.B.item()) for mode in load_plant(tmp_path / "saved.yaml").modes] == [
        (0.5, 2),
        (0.25, 2),
    ]


def test_state_space_objects_are_modes():
    modes = {
        "control": control.ss(-2, 3, 1, 0),
        "scipy": scipy.signal.StateSpace(-2, 3, 1, 0),
        "discrete": {"model": control.c2d(control.ss(-2, 3, 1, 0), 0.1), "R": 5},
    }
    plant = Plant(dt=0.1, inputs=["u"], outputs=["y"], modes=modes, noise={"Q": 1, "R": 1})
    np.testing.assert_allclose([mode.A.item() for mode in plant.modes], np.exp(-0.2))
    assert [mode.R.item() for mode in plant.modes] == [1, 1, 5]
    with pytest.raises(InputError, match=r"modes.discrete: the model's sample time is 0.1 s, but dt is 0.2 s"):
        Plant(dt=0.2, inputs=["u"], outputs=["y"], modes=modes, noise={"Q": 1, "R": 1})


def test_labelled_signals_of_a_state_space_object_go_by_name():
    model = control.ss(-1, [[1, 2]], [[3], [4]], [[5, 6], [7, 8]], 1, inputs=["a", "b"], outputs=["speed", "angle"])
    keys = {"dt": 1, "modes": {"only": model}, "noise": {"Q": 1, "R": 1}}
    (mode,) = Plant(**keys, inputs=["b", "a"], outputs=["angle", "speed"]).modes
    assert (mode.B.tolist(), mode.C.tolist(), mode.D.tolist()) == ([[2, 1]], [[4], [3]], [[8, 7], [6, 5]])
    assert Plant(**keys, inputs=["a", "b"], outputs=["speed", "y"]).modes[0].C.tolist() == [[3], [4]]
    with pytest.raises(InputError, match="speed, angle do not match the plant's y, speed"):
        Plant(**keys, inputs=["a", "b"], outputs=["y", "speed"])


@pytest.mark.parametrize(
    ("text", "topic", "path"),
    [
        ("/a/b.twist.linear.x", "/a/b", ("twist", "linear", "x")),
        ("command.data[10]", "command", ("data", 10)),
        ("/j.velocity[left wheel.1]", "/j", ("velocity", ByName("left wheel.1"))),
        ("/j.velocity['3']", "/j", ("velocity", ByName("3"))),
    ],
)
def test_sources(text, topic, path):
    assert Source.parse(text) == Source(topic, path)
    assert str(Source.parse(text)) == text
