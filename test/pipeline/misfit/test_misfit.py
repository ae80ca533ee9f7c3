"""Why no mode fits, on machines that scipy simulates and that differ a little from their models."""

import functools
import json

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter, lsim

from mode_detector.api import Design, InputError, Plant, design, simulate
from mode_detector.offline.replaying.replay import Replayer
from mode_detector.pipeline.misfit.diagnosis import Diagnoser
from mode_detector.pipeline.misfit.findings import consensus
from mode_detector.pipeline.monitor import Monitor
from support.cli import run_cli
from support.designs import first_order
from support.plants import DT, random_plant, schedule

pytestmark = pytest.mark.filterwarnings("ignore::mode_detector.base.errors.InputWarning", "error::RuntimeWarning")

NOISE, SAMPLES, ONSET = 0.01, 1200, 400
MACHINES = {  # inputs, outputs, and the continuous A, B, C and D for an inertia
    "wheel": (["torque"], ["speed"], lambda j: ([[-8 / j]], [[16 / j]], [[1]], [[0]])),
    "rover": (
        ["left", "right"],
        ["speed", "turn"],
        lambda j: ([[-6 / j, 1], [0, -9 / j]], [[5 / j, 4 / j], [-7 / j, 9 / j]], np.eye(2), [[0, 0], [0.1, 0]]),
    ),
    "joint": (
        ["torque"],
        ["angle", "speed"],
        lambda j: ([[0, 1], [0, -5 / j]], [[0], [12 / j]], np.eye(2), [[0], [0]]),
    ),
}


@functools.cache
def designed(machine, method="imm"):
    inputs, outputs, model = MACHINES[machine]
    modes = {
        name: {"continuous": True, **dict(zip("ABCD", model(inertia), strict=True))}
        for name, inertia in (("empty", 1), ("loaded", 4))
    }
    plant = Plant(dt=DT, inputs=inputs, outputs=outputs, modes=modes, noise={"Q": 1e-6, "R": NOISE**2})
    return design(plant, method, analyse=False)


def recording(machine, signal=None, fault=None, onset=ONSET):
    """A run in which one signal has a fault from `onset` on: an input as it acts, or an output as it is read."""
    inputs, outputs, model = MACHINES[machine]
    random, times = np.random.default_rng(3), np.arange(SAMPLES) * DT

    def faulty(table):
        if signal in table:
            table.loc[onset:, signal] = fault(table[signal].to_numpy())[onset:]
        return table

    U = pd.DataFrame(np.repeat(random.uniform(-1, 1, (SAMPLES // 15, len(inputs))), 15, axis=0), columns=inputs)
    system = [np.array(matrix, dtype=float) for matrix in model(1.02)]
    Y = lsim(system, 1.01 * faulty(U.copy()).to_numpy(), times, interp=False)[1].reshape(SAMPLES, -1)
    return U.join(faulty(pd.DataFrame(Y + NOISE * random.normal(size=Y.shape), columns=outputs)))


def readings(table):
    indices = tuple(range(table.shape[1]))
    return [(k * 10**7, k * 10**7, indices, row, None) for k, row in enumerate(table.to_numpy().tolist())]


def replayed(designed, table):
    replay = Replayer(designed).consume("run", readings(table))
    return replay.misfit, [alarm for alarm in replay.alarms if alarm.kind == "no_fit"]


def noisy(size):
    return lambda x: x + size * np.random.default_rng(1).normal(size=len(x))


@pytest.mark.parametrize(
    ("machine", "signal", "fault", "cause", "size", "words"),
    [
        ("wheel", "speed", lambda y: y * 30 / np.pi, "scale", 9.55, "like rpm in place of rad/s"),
        ("wheel", "torque", lambda u: np.roll(u, 7), "delay", 0.07, "try `delay: 0.07"),
        ("wheel", "torque", lambda u: u.clip(-0.2, 0.2), "saturation", 0.2, "state its `limits`"),
        ("wheel", "speed", noisy(0.2), "noise", 20, "times the noise that R states"),
        ("rover", "turn", np.negative, "sign", -1, "'turn' has the wrong sign"),
        ("rover", "left", np.negative, "sign", -1, "'left' has the wrong sign"),
        ("rover", "right", lambda u: 3 * u, "scale", 3, "'right' has the wrong scale"),
        ("rover", "right", np.zeros_like, "scale", 0, "'right' has next to no effect"),
        ("rover", "left", lambda u: u + 1.5, "offset", -1.5, "'left' has an offset of -1."),
        ("rover", "speed", lambda y: y + 2, "offset", 2, "'speed' has an offset of"),
        ("rover", "turn", lambda y: np.roll(y, 12), "delay", 0.12, "'turn' has a delay"),
        ("rover", "left", lambda u: np.roll(u, -9), "delay", -0.09, "'left' has a delay of -0.0"),
        ("rover", "turn", noisy(0.3), "noise", 30, "times the noise"),
        ("joint", "angle", np.degrees, "scale", 57.3, "like degrees in place of radians"),
        ("joint", "speed", lambda y: np.full_like(y, 0.5), "stuck", 0.5, "'speed' is stuck at 0.5"),
        ("joint", "speed", lambda y: y + 5 * (np.arange(len(y)) % 12 < 2), "spike", 5, "'speed' has spikes"),
    ],
)
def test_the_summary_and_an_alarm_name_the_signal_the_cause_and_its_size(machine, signal, fault, cause, size, words):
    misfit, alarms = replayed(designed(machine), recording(machine, signal, fault))
    assert (misfit["signal"], misfit["cause"], misfit["mode"]) == (signal, cause, "empty")
    assert misfit["size"] == pytest.approx(size, rel=0.15)
    assert words in misfit["text"]
    assert any(words in alarm.text for alarm in alarms)
    assert len(alarms) <= 4
    assert alarms[0].stamp - alarms[0].onset == 0.2e9


@pytest.mark.parametrize(
    ("signal", "fault"),
    [
        ("speed", lambda y: y + np.sin(0.25 * np.arange(len(y)))),
        ("left", lambda u: 3 * lfilter([0.04], [1, -1.92, 0.96], u)),
    ],
    ids=["hum", "resonance"],
)
def test_a_fault_of_another_kind_is_given_no_cause(signal, fault):
    misfit, alarms = replayed(designed("rover"), recording("rover", signal, fault))
    assert (misfit["cause"], misfit["size"]) == (None, None)
    assert "No single cause explains it." in misfit["text"]
    assert "No single cause explains it." in alarms[-1].text


def test_a_change_of_mode_does_not_take_the_cause_back():
    plant = first_order({"empty": (0.9, 0.2), "loaded": (0.98, 0.04)}, noise=1e-4)
    run = simulate(plant, schedule=schedule((0, "empty"), (450, "loaded")), duration=12)
    misfit, alarms = replayed(design(plant, analyse=False), pd.DataFrame(np.hstack([run.U, run.Y + 30])))
    assert misfit["cause"] == "offset"
    assert all("has an offset" in alarm.text for alarm in alarms)


def test_two_faults_at_once_are_no_single_cause():
    table = recording("rover", "turn", np.negative, onset=0)
    misfit, _ = replayed(designed("rover"), table.assign(speed=-table["speed"].shift(25, fill_value=0)))
    assert misfit["cause"] is None


def test_one_input_and_one_output_cannot_say_whose_sign_is_wrong():
    misfit, _ = replayed(designed("wheel"), recording("wheel", "speed", np.negative))
    assert {misfit["signal"], *(other["signal"] for other in misfit["alternatives"])} == {"torque", "speed"}
    assert "It would look the same if" in misfit["text"]


@pytest.mark.parametrize("method", ["parity", "ukf", "glr"])
def test_other_methods_lost_samples_and_huge_values(method):
    table = recording("rover", "turn", lambda y: 1000 * y, onset=0)
    table.loc[::37, "speed"], table.loc[600, "turn"], table.loc[900, "left"] = np.nan, 1e200, 1e90
    misfit, _ = replayed(designed("rover", method), table)
    assert (misfit["signal"], misfit["cause"], misfit["size"]) == ("turn", "scale", pytest.approx(1000, rel=0.05))


def test_a_stated_delay_and_a_wrapped_angle_are_allowed_for():
    keys = {"inputs": {"torque": {"delay": 0.3}}, "outputs": {"angle": {"wrap": 0.5}, "speed": {}}}
    table = recording("joint", "torque", lambda u: np.roll(u, 45), onset=0)
    misfit, _ = replayed(Design.assemble(designed("joint").document | keys), table.assign(angle=table["angle"] % 0.5))
    assert "try `delay: 0.45`" in misfit["text"]


def statuses_through_episodes(monkeypatch, statuses):
    """Return the alarms, and how often a cause was looked for."""
    looks = []
    monkeypatch.setattr(Diagnoser, "diagnose", lambda *_: looks.append(1) or iter(()))
    monitor = Monitor(designed("wheel"))
    monitor.push(readings(recording("wheel"))[0])
    episodes, alarms = monitor._misfits, []
    for k, status in enumerate(statuses):
        episodes.recent[0].stamp = k * 10**7
        alarms += episodes.observe(k * 10**7, status, "empty")
    return alarms, len(looks)


def test_a_flickering_status_is_one_episode_with_few_looks(monkeypatch):
    alarms, looks = statuses_through_episodes(monkeypatch, (["unknown"] + ["ok"] * 9) * 5000)
    assert len(alarms) == 1
    assert 16 < looks < 40
    alarms, looks = statuses_through_episodes(monkeypatch, (["unknown"] + ["ok"] * 100) * 5)
    assert (len(alarms), looks) == (5, 5)


@pytest.mark.parametrize("ending", ["flush", "silence", "restart"])
def test_an_alarm_that_still_waits_is_not_lost(ending):
    monitor, rows = Monitor(designed("wheel")), readings(recording("wheel", "speed", lambda y: y + 50))
    outputs = [output for reading in rows[: ONSET + 15] for output in monitor.push(reading)]
    assert "no_fit" not in [alarm.kind for output in outputs for alarm in output.alarms]
    if ending == "restart":
        outputs = [output for reading in rows[:10] for output in monitor.push(reading)]
    else:
        outputs = monitor.flush() if ending == "flush" else monitor.silence(2.0, ["signals"])
    alarms = [*(alarm for output in outputs for alarm in output.alarms), *monitor.take_notices()]
    assert [alarm.kind for alarm in alarms].count("no_fit") == 1


def test_a_design_without_the_section_alarms_at_once_and_an_edited_section_is_refused():
    document = designed("wheel").document
    plain = Design.assemble({key: value for key, value in document.items() if key != "misfit"})
    misfit, (alarm,) = replayed(plain, recording("wheel", "speed", np.negative))
    assert (misfit, alarm.text, alarm.stamp) == (None, "No mode fits the data.", alarm.onset)
    with pytest.raises(InputError, match="edited or is damaged"):
        Design(document | {"misfit": {}})
    assert "misfit" not in design(random_plant(0, inputs=4, outputs=20), analyse=False).document


def test_a_large_plant_alarms_at_once_and_its_diagnosis_is_spread_over_samples():
    plant = random_plant(0, inputs=2, outputs=4)
    run = simulate(plant, schedule=[{"at": 0, "mode": "m0"}], duration=7)
    run.Y[:, 2] += 40 * (run.times >= 1)
    misfit, alarms = replayed(design(plant, analyse=False), pd.DataFrame(np.hstack([run.U, run.Y])))
    assert (misfit["signal"], misfit["cause"], misfit["size"]) == ("y2", "offset", pytest.approx(40, rel=0.02))
    assert (alarms[0].text, alarms[0].stamp) == ("No mode fits the data.", alarms[0].onset)
    assert "'y2' has an offset" in alarms[1].text
    assert alarms[1].stamp - alarms[1].onset > 0.6e9


@pytest.mark.parametrize("pole", [0.0, 1.0, 1.05])
@pytest.mark.parametrize(("inputs", "outputs"), [(0, 1), (1, 1), (2, 2)])
def test_no_data_breaks_a_diagnosis(inputs, outputs, pole):
    mode = {"A": pole * np.eye(outputs), "C": np.eye(outputs), "Q": 1e-6 * (pole != 1), "R": 1e-4}
    mode |= {"B": np.ones((outputs, inputs))} if inputs else {}
    plant = Plant(dt=DT, inputs=list("uv"[:inputs]), outputs=list("xy"[:outputs]), modes={"only": mode})
    diagnoser = Diagnoser(design(plant, analyse=False).document["misfit"], plant.wiring)
    random, found = np.random.default_rng(0), []
    for _ in range(25):
        noise = random.normal(size=random.choice([3, 13, 80]))
        shapes = [0 * noise, 1 + 0 * noise, noise, noise.cumsum(), noise > 1.5]
        columns = [shapes[random.integers(5)] * random.choice([1e-200, 1, 1e29, 1e300]) for _ in plant.signals]
        U, Y = np.hsplit(np.column_stack(columns), [inputs])
        Y[random.random(Y.shape) < random.choice([0, 0.5])] = np.nan
        steps = diagnoser.diagnose(U, Y, range(len(Y)), "only")
        with pytest.raises(StopIteration) as done:
            [next(steps) for _ in range(1000)]
        found += filter(None, [done.value.value])
    for misfit in [*found, consensus(found)]:
        json.dumps(misfit.as_dict(plant.wiring), allow_nan=False)


def test_the_command_prints_the_cause(tmp_path):
    designed("rover").save(tmp_path / "design.json")
    recording("rover", "turn", np.negative).assign(time=np.arange(SAMPLES) * DT).to_csv(tmp_path / "run.csv")
    arguments = "replay", tmp_path / "design.json", tmp_path / "run.csv"
    misfit = json.loads(run_cli(*arguments, "--json").stdout)["recordings"][0]["misfit"]
    assert (misfit["signal"], misfit["cause"]) == ("turn", "sign")
    assert f"  misfit:    {misfit['text']}" in run_cli(*arguments).stdout
