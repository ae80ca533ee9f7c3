"""The data projection method beside its direct formula in numpy."""

from collections.abc import Iterator

import numpy as np

from measuring import Ratio, interleave
from mode_detector.api import design, load_plant, simulate
from mode_detector.base.resources import resource_path
from speed.works import stepping

PEER_SAMPLES = 200


def ratios() -> Iterator[Ratio]:
    example = load_plant(resource_path("config") / "dpm_example1.yaml")
    options, data = example.keys["detector"] | {"R": 0.15}, simulate(example)
    detector = design(example.replace(modes=None, detector=options), analyse=False).detector()
    lag, window = options["lag"], options["window"]
    Z = np.hstack([data.U[lag - age : len(data.U) - age] for age in range(lag + 1)])

    def peer() -> int:
        for k in range(PEER_SAMPLES):
            U, Y = Z[k : k + window].T, data.Y[lag + k : lag + k + window].T
            v = np.linalg.pinv(U @ U.T, hermitian=True) @ U[:, -1]
            eps = Y[:, -1] - Y @ (U.T @ v)
            float(eps @ eps / options["R"] / (1 - U[:, -1] @ v))
        return PEER_SAMPLES

    ours, theirs = interleave(stepping(detector, data), peer)
    yield Ratio(f"DPM step, p = {Z.shape[1]}, L = {window}", "the direct formula", ours, theirs, 15, 40)
