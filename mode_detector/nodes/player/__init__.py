"""Publishes a recording on topics."""
