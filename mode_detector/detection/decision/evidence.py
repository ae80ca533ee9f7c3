"""Running measures of whether the data can tell the modes apart. `standstill` designs their thresholds."""

from mode_detector.detection.jit.compiling import inlined
from mode_detector.plant.parsing.matrices import Array

STOPPING = 0.25  # the rate of the inputs' means: a stop must be known before the outputs have died down
TINY = 1e-200  # keeps a fading mean from becoming subnormal, which is slow


@inlined
def follow_separation(separation: Array, log_likelihoods: Array, rate: float) -> None:
    """Keep a mean of half each pair's squared log-likelihood ratio. For close models, that is their divergence.

    A sample counts for at most 1, so that it is soon forgotten.
    """
    for i in range(len(separation)):
        for j in range(i):
            evidence = min(0.5 * (log_likelihoods[i] - log_likelihoods[j]) ** 2, 1.0) + TINY
            separation[j, i] = separation[i, j] = separation[i, j] + rate * (evidence - separation[i, j])


@inlined
def follow_stillness(means: Array, u: Array, scales: Array) -> float:
    """Return 1 for steady inputs, and 0 for ones that vary by 1 / `scales` or more.

    `means` holds the mean of each input, and then that of their scaled variation.
    """
    variation = TINY
    for i in range(len(u)):
        variation += (scales[i] * (u[i] - means[i])) ** 2
        means[i] += STOPPING * (u[i] - means[i] + TINY)
    means[len(u)] += STOPPING * (min(variation, 1.0) - means[len(u)])
    return float(1 - means[len(u)])
