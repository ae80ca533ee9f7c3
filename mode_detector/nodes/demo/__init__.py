"""The demo: a simulated joint and a PI controller, beside the real detector and supervisor."""
