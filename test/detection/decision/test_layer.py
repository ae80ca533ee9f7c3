"""The three steps of the decision layer, driven with evidence that no method made."""

import numpy as np
import pytest

from mode_detector.api import Plant
from mode_detector.detection.decision.layer import decide_in_python
from mode_detector.detection.decision.rules import Rules, decision_arrays, rare_changes
from mode_detector.detection.decision.slots import (
    INCONCLUSIVE,
    MISSING,
    NO_EVIDENCE,
    OUTLIER,
    STARTING,
    TESTED,
    Decision,
)
from mode_detector.detection.detector import PythonDetector
from mode_detector.detection.frame import Frame

FRAME = Frame(Plant(dt=0.01, inputs=["u"], outputs=["y"]).wiring, ("a", "b", "c"), 0)
A, B, C = (-2.0 * (np.arange(3) != mode) for mode in range(3))
STILL = {"input_size": [1.0], "input_reach": [100.0], "output_noise": [1e-4]}


class Layer:
    def __init__(self, **rules):
        def kernel(w):
            w[Decision.evidence] = self.sample[0]
            decide_in_python(w, *self.sample[1:])

        rules = Rules(**{"transition": rare_changes(3), "allowance": 0.05, "window": 10, "distrust": 200} | rules)
        self.detector = PythonDetector(FRAME, kernel, decision_arrays(FRAME, rules), residuals=(), tests=())

    def feed(self, evidence, count, phase=TESTED, misfit=0.0, u=0.0, y=0.0):
        """Return each sample's status, or its mode where that is `ok`."""
        self.sample = evidence, phase, misfit
        self.result = self.detector.run(np.broadcast_to(u, count), np.broadcast_to(y, count))
        return np.where(self.result.status == "ok", self.result.mode, self.result.status).tolist()


def settled(**rules):
    layer = Layer(**rules)
    assert layer.feed(A, 30, u=np.linspace(1, -1, 30), y=np.arange(30))[-1] == "a"
    return layer


@pytest.mark.parametrize(
    ("phase", "status"),
    [(STARTING, "warming_up"), (MISSING, "stale"), (OUTLIER, "unknown"), (NO_EVIDENCE, "ambiguous")],
)
def test_validity_a_sample_without_evidence_changes_only_its_own_status(phase, status):
    layer = settled()
    assert layer.feed(B, 1, phase) + layer.feed(A, 1) == [status, "a"]


def test_validity_a_misfit_outlasts_itself_by_at_most_a_window():
    layer = settled()
    assert set(layer.feed(A, 100, misfit=1.1)) == {"unknown"}
    after = layer.feed(A, 20)
    assert (after.count("unknown"), after[-1]) == (9, "a")


def test_validity_a_machine_that_fits_every_other_sample_is_no_mode():
    layer = settled()
    assert {status for k in range(100) for status in layer.feed(B, 1, misfit=2.0 * (k % 2 == 0))} == {"unknown"}


def test_validity_after_a_lasting_misfit_another_mode_must_fit_for_longer():
    layer = settled()
    layer.feed(B, 30, misfit=5.0)
    assert 60 <= layer.feed(B, 200).index("b") <= 90


def test_excitation_evidence_within_the_allowance_never_adds_up():
    layer = settled()
    assert set(layer.feed(0.02 * B, 5000)[50:]) == {"ambiguous"}
    assert layer.result.probabilities[-1, 0] > 0.99


@pytest.mark.parametrize("u", [0.0, 0.5 + 0.05 * np.random.default_rng(0).standard_normal(1000)], ids=["idle", "noise"])
def test_excitation_no_evidence_counts_at_a_standstill(u):
    layer = settled(standstill=STILL)
    layer.feed(A, 100, u=u if np.isscalar(u) else u[:100])
    assert set(layer.feed(B, 1000, u=u)) == {"ambiguous"}


def test_excitation_a_steady_push_that_moves_nothing_is_evidence():
    assert settled(standstill=STILL).feed(B, 100, u=0.5)[-1] == "b"


def test_excitation_under_idle_inputs_only_a_louder_mode_can_win():
    shaking = np.random.default_rng(0).standard_normal(300)
    assert "b" not in settled(standstill=STILL | {"noisiness": [2.5, 0, 5]}).feed(B, 300, y=shaking)
    assert "c" in settled(standstill=STILL | {"noisiness": [2.5, 0, 5]}).feed(C, 300, y=shaking)


def test_accumulation_a_change_takes_the_same_evidence_after_any_stay_and_at_the_start():
    long = settled()
    long.feed(A, 5000)
    assert settled().feed(B, 20).index("b") == long.feed(B, 20).index("b") == 6
    assert Layer().feed(B, 20).index("b") == 5


def test_accumulation_inconclusive_evidence_counts_and_decides_nothing():
    layer = settled()
    assert set(layer.feed(B, 20, INCONCLUSIVE)) == {"ambiguous"}
    assert layer.feed(B, 1) == ["b"]


def test_accumulation_confidence_grows_as_a_window_leaves_a_change_behind():
    layer = Layer(transition=None, span=10)
    assert layer.feed(100 * A, 5)[-1] == "a"
    assert set(layer.feed(100 * C, 12)) == {"c"}
    np.testing.assert_allclose(layer.result.confidence, np.minimum(np.arange(1, 13) / 10, 1))
