"""Errors, atomic files and text rules that every layer shares. Internal."""
