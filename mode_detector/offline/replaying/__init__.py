"""Replaying and scoring recordings."""
