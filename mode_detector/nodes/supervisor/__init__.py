"""The `mode_supervisor` node."""
