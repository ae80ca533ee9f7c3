"""Simulated runs of a plant."""
