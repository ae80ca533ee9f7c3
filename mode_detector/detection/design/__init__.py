"""Offline maths that several methods share."""
