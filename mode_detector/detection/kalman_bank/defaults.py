"""What the bank assumes where a method has no option for it. Importable without numba."""

MIN_SEPARATION = 0.01  # nats per sample: with less, a decision would take over a thousand samples
