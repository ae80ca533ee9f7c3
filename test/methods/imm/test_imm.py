import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mode_detector.api import Plant, design, simulate
from mode_detector.detection.kalman_bank.slots import Bank
from support.plants import DT, SLOW, confirmed_modes, example, random_plant, schedule, two_modes
from support.textbook import filterpy_imm


def detector_for(plant, **options):
    return design(plant.replace(detector=options), analyse=False).detector()


def textbook_options(states, **more):
    return {"safeguards": False, "initial_state": np.zeros(states), "initial_covariance": np.eye(states), **more}


@given(st.integers(0, 10_000), st.integers(2, 6), st.sampled_from([1, 2, 7, 15]), st.integers(1, 3), st.integers(1, 4))
def test_without_safeguards_it_is_filterpy(seed, modes, states, inputs, outputs):
    plant = random_plant(seed, modes, states, inputs, outputs)
    random = np.random.default_rng(seed)
    transition = 0.9 * np.eye(modes) + 0.1 * random.dirichlet(np.ones(modes), modes)
    prior = random.dirichlet(np.ones(modes))
    # A small input, as filterpy's likelihoods underflow when a change of mode is too large.
    gentle = {name: {"amplitude": 0.1} for name in plant.wiring.input_names}
    run = simulate(plant, seed=seed, duration=30 * DT, inputs=gentle)
    ours = detector_for(plant, **textbook_options(states, transition=transition, prior=prior)).run(run.U, run.Y)
    theirs = filterpy_imm(plant, transition, prior, np.zeros(states), np.eye(states))
    for k, (u, y) in enumerate(zip(run.U, run.Y, strict=True)):
        theirs.update(y)
        np.testing.assert_allclose(ours.probabilities[k], theirs.mu, rtol=0, atol=1e-9)
        np.testing.assert_allclose(ours.state[k], theirs.x, rtol=0, atol=1e-9)
        np.testing.assert_allclose(ours.residuals[k], theirs.filters[ours.mode_index[k]].y, rtol=0, atol=1e-9)
        theirs.predict(u)


@given(st.integers(0, 10_000), st.integers(0, 2))
def test_a_missing_channel_is_a_plant_without_it(seed, lost):
    plant, kept = random_plant(seed, outputs=3), [k for k in range(3) if k != lost]
    modes = {m.name: {"A": m.A, "B": m.B, "C": m.C[kept], "Q": m.Q, "R": m.R[np.ix_(kept, kept)]} for m in plant.modes}
    run = simulate(plant, seed=seed, duration=40 * DT)
    run.Y[:, lost] = np.nan
    ours = detector_for(plant, **textbook_options(2)).run(run.U, run.Y)
    fewer = detector_for(plant.replace(outputs=["a", "b"], modes=modes), **textbook_options(2)).run(
        run.U, run.Y[:, kept]
    )
    np.testing.assert_allclose(ours.probabilities, fewer.probabilities, atol=1e-9)
    np.testing.assert_allclose(ours.state, fewer.state, atol=1e-9)


@pytest.mark.parametrize(("two_q", "accuracy", "volume_error"), [(False, 0.9896, 0.0749), (True, 0.9819, 0.175)])
def test_the_furnace_figures(two_q, accuracy, volume_error):
    truth = plant = example("furnace")
    if two_q:
        unlisted = {"input_std": [0.02, 2, 0.02, 2, 0.02, 2, 2]}
        plant = truth.replace(
            modes={"normal": truth.keys["modes"]["normal"]}, detector={"stay_probability": 0.99, "unlisted": unlisted}
        )
    designed = design(plant, analyse=False)
    runs = [simulate(truth, designed, seed=seed) for seed in range(30)]
    right = [
        run.result.mode[1:] == np.where(np.isin(run.labels, designed.modes), run.labels, "fault")[:-1] for run in runs
    ]
    assert np.mean(right) > accuracy - 0.003
    assert np.sqrt(np.mean([(run.result.state - run.X)[:, 1] ** 2 for run in runs])) < 1.07 * volume_error


def test_the_tests_for_no_fit_have_their_nominal_rate():
    plant = random_plant(3, modes=1)
    run = simulate(plant, duration=200_000 * DT)
    result = detector_for(plant, false_alarm=0.01, safeguards=False).run(run.U, run.Y)
    sample, window = np.mean(result.statistics > result.thresholds, axis=0)
    assert sample == pytest.approx(0.01, rel=0.1)
    assert 0.003 < window < 0.012  # single samples are clipped at their own limit, which lowers the sum


def test_an_unreachable_mode_stays_finite():
    plant = two_modes()
    run = simulate(plant)
    result = detector_for(plant, transition=np.eye(2), prior=[1, 0]).run(run.U, run.Y)
    np.testing.assert_array_equal(result.probabilities, np.tile([1, 0], (1000, 1)))
    assert np.isfinite(result.state).all()
    assert np.mean(result.status[510:] == "unknown") > 0.95


def test_without_leaks_between_modes_a_change_is_still_found():
    plant = two_modes()
    run = simulate(plant, schedule=schedule((0, "slow"), (20_000, "fast")))
    assert detector_for(plant, transition=np.eye(2)).run(run.U, run.Y).mode[-1] == "fast"


def test_the_covariance_stays_positive_definite_with_almost_exact_sensors():
    plant = two_modes({"C": [[1, 1], [0, 1]]}, outputs=["a", "b"], noise={"Q": 1e-2, "R": 1e-12})
    run, detector = simulate(plant, duration=10**6 * DT), detector_for(plant)
    for U, Y in zip(np.split(run.U, 1000), np.split(run.Y, 1000), strict=True):
        detector.run(U, Y)
        assert np.linalg.eigvalsh(np.moveaxis(detector._workspace[Bank.P][0], -1, 0)[:2], "U").min() > 1e-13


def test_after_one_outlier_the_next_sample_is_ok():
    plant = two_modes()
    run = simulate(plant, schedule=schedule((0, "slow")))
    run.Y[100] = 1e4
    assert list(detector_for(plant).run(run.U, run.Y).status[99:102]) == ["ok", "unknown", "ok"]


@pytest.mark.parametrize(("gain", "uncertainty"), [(-1, {}), (0.25, {}), (3, {}), (0.5, "none"), (1.05, "none")])
def test_an_unlisted_mode_is_unknown_and_confirms_nothing(gain, uncertainty):
    plant = two_modes(uncertainty=uncertainty)
    truth = plant.replace(modes={"slow": SLOW, "other": SLOW | {"B": gain * np.array(SLOW["B"])}})
    designed = design(plant, analyse=False)
    run = simulate(truth, designed, schedule=schedule((0, "slow"), (200, "other"), (2000, "slow")))
    assert np.mean(run.result.status[230:2000] == "unknown") > 0.95
    assert set(confirmed_modes(designed, run.result)) == {"slow"}
    assert set(run.result.status[2080:]) == {"ok"}


def test_it_finds_the_state_again_after_a_jump():
    plant = example("arm_joint")
    run = simulate(plant, schedule=schedule((0, "empty")))
    run.Y[200:, 1] += 1.5  # the encoder is zeroed
    result = detector_for(plant).run(run.U, run.Y)
    assert set(result.status[200:210]) == {"unknown"}
    assert (set(result.status[250:]), set(result.mode[250:])) == ({"ok"}, {"empty"})


def test_an_outlier_adds_no_turn_to_a_wrapped_angle():
    mode = {"A": 0.9, "B": 0.1, "C": 1, "Q": 1e-6, "R": 1e-4}
    plant = Plant(dt=DT, inputs=["u"], outputs={"angle": {"wrap": True}}, modes={"only": mode})
    Y = np.tile([0.001, -0.001], 50)
    Y[50] = np.pi + 0.0005
    Y[49], Y[51] = 0.002, -0.002
    assert set(detector_for(plant).run(np.zeros(100), Y).status[51:]) == {"ok"}


@pytest.mark.parametrize("process_noise", [1e-6, 1e-4])
def test_a_machine_without_any_noise_at_rest_does_not_drift_to_the_quieter_model(process_noise):
    modes = {"slow": {"A": 0.9, "B": 1, "C": 1}, "fast": {"A": 0.5, "B": 1, "C": 1}}
    designed = design(two_modes(modes=modes, noise={"Q": process_noise, "R": 1e-4}), analyse=False)
    assert set(confirmed_modes(designed, designed.detector().run(np.zeros(5000), np.zeros(5000)))) == {"slow"}


def test_modes_that_differ_only_in_noise_are_told_apart():
    plant = two_modes(modes={"smooth": SLOW, "rough": SLOW | {"Q": 1e-3}})
    designed = design(plant, analyse=False)
    run = simulate(plant, designed, schedule=schedule((0, "smooth"), (300, "rough"), (600, "smooth")))
    assert np.mean(confirmed_modes(designed, run.result) == run.labels) > 0.93


def test_tempering_and_heavy_tails_weaken_the_evidence():
    plant = two_modes()
    run = simulate(plant, duration=DT * 3, initial_state=[1, 1], schedule=schedule((0, "slow")))

    def odds(**options):
        start = {"initial_state": [1, 1], "initial_covariance": 1e-2, "safeguards": False, "stay_probability": 1}
        return np.log(np.divide(*detector_for(plant, **start, **options).run(run.U, run.Y).probabilities[1]))

    assert odds(temper=0.1) == pytest.approx(0.1 * odds())
    assert 0 < odds(student_t=3) < 0.5 * odds()


def test_any_array_like_input_gives_the_same_estimate():
    plant = random_plant(0)
    run, detector = simulate(plant, duration=20 * DT), detector_for(plant)
    U, Y = np.round(run.U), np.round(run.Y)
    expected = detector.run(U, Y).rows
    table = pd.DataFrame({"y1": Y[:, 1], "u0": U[:, 0], "y0": Y[:, 0]})
    for given_u, given_y in [
        (U.astype(int), Y.astype("f4")),
        (U.tolist(), np.asfortranarray(Y)),
        (U[:, 0], Y.astype(">f8")),
    ]:
        detector.reset()
        np.testing.assert_array_equal(detector.run(given_u, given_y).rows, expected)
        detector.reset()
        assert [detector.step(u, y).row for u, y in zip(given_u, given_y, strict=True)] == [
            row.tobytes() for row in expected
        ]
    detector.reset()
    np.testing.assert_array_equal(detector.run(table, table).rows, expected)
