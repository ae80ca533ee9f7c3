"""Signals, mode models, the plant file and its schema. Internal; the public names are in `api`."""
