"""Plots and the HTML report. Internal."""
